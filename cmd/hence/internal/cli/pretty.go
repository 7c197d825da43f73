package cli

import (
	"bytes"
	"cmp"
	"flag"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/hence/hence/cmd/hence/internal/logs"
	"github.com/hence/hence/cmd/hence/internal/logs/syntax"
	"github.com/hence/hence/cmd/hence/internal/logs/vocab"
	"github.com/hence/hence/internal/logstamp"
)

func prettyFlag(flags *flag.FlagSet, pretty *bool) {
	flags.BoolVar(pretty, "pretty", false, "print time, service, level and message in columns; on a terminal in colour, unless NO_COLOR is set")
}

// A layout prints records in columns, for -pretty.
type layout struct {
	coloured bool
	colours  map[string]string // of the services, in the order in which they came
	width    int               // of the longest service so far
	shown    []string          // the fields that the options name, which need no repeating
}

const (
	maxServiceWidth = 32
	maxColoured     = 1 << 10 // services

	// These stand around the service until its column's width is known. All other control characters are escaped.
	serviceStart, serviceEnd = "\x01", "\x02"

	faint  = "2"
	indent = "    "
)

var (
	serviceColours = [...]string{"36", "32", "35", "34", "33", "96", "92", "95", "94", "93"}
	levelColours   = [...]string{vocab.Trace: faint, vocab.Debug: faint, vocab.Warn: "1;33", vocab.Error: "1;31", vocab.Fatal: "1;31"}
)

// newLayout returns nil unless pretty is set.
func (s *session) newLayout(pretty bool, o logs.Options) *layout {
	if !pretty {
		return nil
	}
	return &layout{
		coloured: isTerminal(s.Stdout) && os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb",
		colours:  map[string]string{}, shown: []string{o.Time, o.Service, logstamp.ShiftField},
	}
}

// render returns an entry's lines, for align to finish. They are empty if there is nothing to show.
func (l *layout) render(f file, e *logs.Entry) []byte {
	if e.Header || len(syntax.SkipSpace(e.Text)) == 0 {
		return nil
	}
	if !e.Stamped() {
		return appendIndented(nil, e.Text)[1:]
	}
	d := e.Details()
	service := printable(cmp.Or(string(d.Service), string(e.Source), f.lane, e.Stamp.Node().String()))
	if runes := []rune(service); len(runes) > maxServiceWidth { // pods differ at the end of their names
		service = string(runes[:maxServiceWidth/2-1]) + "…" + string(runes[len(runes)-maxServiceWidth/2:])
	}
	l.width = max(l.width, utf8.RuneCountInString(service))
	level := fmt.Sprintf("%-5.5s", cmp.Or(d.Severity.String(), printable(string(d.Level)), "-"))
	first, more, _ := bytes.Cut(d.Message, []byte("\n"))
	fields, long := l.otherFields(e, d)

	b := fmt.Appendf(nil, "%s  %s  %s  %s%s", l.paint(faint, e.Stamp.Time().Format("2006-01-02 15:04:05.000Z")),
		l.paint(l.colourOf(service), serviceStart+service+serviceEnd), l.paint(levelColours[d.Severity], level), printableLine(first), l.paint(faint, fields))
	for _, lines := range [][]byte{more, long, d.After} {
		b = appendIndented(b, lines)
	}
	return b
}

// otherFields returns the fields that no column shows, as logfmt. Those of several lines, such as a stack trace, are in long.
func (l *layout) otherFields(e *logs.Entry, d logs.Details) (fields string, long []byte) {
	var b strings.Builder
	for name, text := range e.OwnFields() {
		switch {
		case l.isShown(name, text, d):
		case bytes.IndexByte(text, '\n') >= 0:
			long = fmt.Appendf(long, "%s: %s\n", name, text)
		case len(text) == 0 || bytes.ContainsAny(text, " =") && text[0] != '{':
			fmt.Fprintf(&b, " %s=%s", printable(string(name)), strconv.Quote(string(text)))
		default:
			fmt.Fprintf(&b, " %s=%s", printable(string(name)), printable(string(text)))
		}
	}
	if b.Len() == 0 {
		return "", long
	}
	return " " + b.String(), long
}

func (l *layout) isShown(name, text []byte, d logs.Details) bool {
	_, last := vocab.CutGroup(name)
	switch vocab.RoleOf(last) {
	case vocab.TimeRole:
		return !vocab.ParseWall(text).IsZero()
	case vocab.LevelRole, vocab.LevelNumber:
		return bytes.Equal(text, d.Level)
	case vocab.Message, vocab.Line, vocab.Title:
		return bytes.Equal(text, d.Message)
	case vocab.Service, vocab.App, vocab.Container:
		return bytes.Equal(text, d.Service)
	}
	return syntax.Value{Raw: text}.IsStamp() || slices.Contains(l.shown, string(name)) || bytes.Contains(d.Message, fmt.Appendf(nil, "%s: %s", name, text))
}

// appendIndented appends each of the lines after a line end.
func appendIndented(b, lines []byte) []byte {
	for line := range bytes.Lines(lines) {
		b = append(append(b, "\n"+indent...), printableLine(line)...)
	}
	return b
}

func printableLine(line []byte) string {
	return printable(strings.ReplaceAll(strings.TrimRight(string(line), "\r\n"), "\t", indent))
}

func (l *layout) colourOf(service string) string {
	colour, ok := l.colours[service]
	if !ok {
		if colour = serviceColours[len(l.colours)%len(serviceColours)]; len(l.colours) < maxColoured {
			l.colours[service] = colour
		}
	}
	return colour
}

func (l *layout) paint(colour, text string) string {
	if !l.coloured || colour == "" || text == "" {
		return text
	}
	return "\x1b[" + colour + "m" + text + "\x1b[0m"
}

// align pads the service in some text from render to the width of its column. Without a layout it changes nothing.
func (l *layout) align(text []byte) []byte {
	if l == nil {
		return text
	}
	before, rest, ok := bytes.Cut(text, []byte(serviceStart))
	if !ok {
		return text
	}
	service, after, _ := bytes.Cut(rest, []byte(serviceEnd))
	return fmt.Appendf(nil, "%s%-*s%s", before, l.width, service, after)
}
