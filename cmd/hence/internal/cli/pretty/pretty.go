// Package pretty prints records as they are, or with the flag -pretty in columns.
package pretty

import (
	"bytes"
	"cmp"
	"fmt"
	"os"
	"strconv"
	"time"
	"unicode/utf8"

	"github.com/hence/hence/cmd/hence/internal/cli/session"
	"github.com/hence/hence/cmd/hence/internal/logs"
	"github.com/hence/hence/cmd/hence/internal/logs/field"
	"github.com/hence/hence/cmd/hence/internal/logs/syntax"
	"github.com/hence/hence/cmd/hence/internal/logs/text"
	"github.com/hence/hence/cmd/hence/internal/logs/vocab"
	"github.com/hence/hence/internal/logstamp"
)

// A Layout turns entries into lines.
type Layout struct {
	columns, coloured bool
	options           *logs.Options
	colours           map[string]string // of the services, in the order in which they came
	width             int               // of the longest service so far
	b                 []byte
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

// New returns a Layout, and defines its flag.
func New(s *session.Session) *Layout {
	l := &Layout{options: &s.Options, colours: map[string]string{}}
	l.coloured = session.IsTerminal(s.Stdout) && os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb"
	s.Flags.BoolVar(&l.columns, "pretty", false, "print time, service, level and message in columns; on a terminal in colour, unless NO_COLOR is set")
	return l
}

// Render returns an entry's lines with their ends, for Align to finish. They are empty if there is
// nothing to show, and valid until the next call of either. lane is the service that its file's name suggests.
func (l *Layout) Render(e *logs.Entry, lane string) []byte {
	switch l.b = l.b[:0]; {
	case !l.columns:
		l.b = append(append(l.b, e.Raw...), '\n')
	case e.Stamped():
		l.addRecord(e, lane)
	case !e.Header && len(syntax.SkipSpace(e.Text)) > 0:
		l.addIndented(e.Text)
	}
	return l.b
}

func (l *Layout) addRecord(e *logs.Entry, lane string) {
	d := e.Details()
	service := session.Printable(cmp.Or(string(d.Service), string(e.Source), lane))
	if service == "" {
		service = e.Stamp.Node().String()
	} else if utf8.RuneCountInString(service) > maxServiceWidth { // pods differ at the end of their names
		runes := []rune(service)
		service = string(runes[:maxServiceWidth/2-1]) + "…" + string(runes[len(runes)-maxServiceWidth/2:])
	}
	if l.width = max(l.width, utf8.RuneCountInString(service)); l.coloured && l.colours[service] == "" && len(l.colours) < maxColoured {
		l.colours[service] = serviceColours[len(l.colours)%len(serviceColours)]
	}
	level := (d.Severity.String() + indent + " ")[:5]
	if d.Severity == vocab.NoLevel {
		level = fmt.Sprintf("%-5.5s", cmp.Or(session.Printable(string(d.Level)), "-"))
	}
	when, _ := e.Stamp.AppendText(make([]byte, 0, syntax.StampLen))
	when[len(time.DateOnly)] = ' '

	l.addCell(faint, append(when[:len(time.DateTime+".000")], 'Z'))
	l.addCell(l.colours[service], []byte(serviceStart+service+serviceEnd))
	l.addCell(levelColours[d.Severity], []byte(level))
	first, more, _ := bytes.Cut(d.Message, []byte("\n"))
	l.addLine(first)
	long := l.addFields(e, &d)
	l.b = append(l.b, '\n')
	l.addIndented(more)
	l.addIndented(long)
	l.addIndented(d.After)
}

// addFields adds the fields that no column shows, as logfmt. It returns those of several lines, such as a stack trace.
func (l *Layout) addFields(e *logs.Entry, d *logs.Details) (long []byte) {
	l.paint(faint)
	defer l.paint("0")
	gap := "  "
	for _, f := range e.Fields() {
		if f.In.Depth < e.Home.Depth && e.Home.Has.Message {
			break // the rest is what a collector has put around the record
		} else if text := f.Text(); l.isShown(f, text, d) {
			continue
		} else if bytes.IndexByte(text, '\n') >= 0 {
			long = append(append(append(append(long, f.Name...), ": "...), text...), '\n')
		} else if l.b, gap = append(appendPrintable(append(l.b, gap...), f.Name), '='), " "; len(text) == 0 || max(bytes.IndexByte(text, ' '), bytes.IndexByte(text, '=')) >= 0 && text[0] != '{' {
			l.b = strconv.AppendQuote(l.b, string(text))
		} else {
			l.b = appendPrintable(l.b, text)
		}
	}
	return long
}

func (l *Layout) isShown(f *field.Field, text []byte, d *logs.Details) bool {
	return d.Shows(f, text) || f.IsStamp() || string(f.Name) == l.options.Time || string(f.Name) == l.options.Service || string(f.Name) == logstamp.ShiftField ||
		f.Colon && bytes.Contains(d.Message, fmt.Appendf(nil, "%s: %s", f.Name, text))
}

func (l *Layout) addIndented(lines []byte) {
	for line := range bytes.Lines(lines) {
		l.b = append(l.b, indent...)
		l.addLine(line)
		l.b = append(l.b, '\n')
	}
}

func (l *Layout) addLine(line []byte) {
	if line = text.TrimEnd(line); bytes.IndexByte(line, '\t') >= 0 {
		line = bytes.ReplaceAll(line, []byte("\t"), []byte(indent))
	}
	l.b = appendPrintable(l.b, line)
}

func appendPrintable(b, text []byte) []byte {
	for _, c := range text {
		if c < ' ' || c > '~' {
			return append(b, session.Printable(string(text))...)
		}
	}
	return append(b, text...)
}

func (l *Layout) addCell(colour string, text []byte) {
	l.paint(colour)
	l.b = append(l.b, text...)
	l.paint("0")
	l.b = append(l.b, "  "...)
}

func (l *Layout) paint(colour string) {
	if l.coloured && colour != "" {
		l.b = append(l.b, "\x1b["+colour+"m"...)
	}
}

// Align pads the service in some text from Render to the width of its column.
func (l *Layout) Align(text []byte) []byte {
	if !l.columns || bytes.IndexByte(text, serviceStart[0]) < 0 {
		return text
	}
	before, rest, _ := bytes.Cut(text, []byte(serviceStart))
	service, after, _ := bytes.Cut(rest, []byte(serviceEnd))
	l.b = append(append(l.b[:0], before...), service...)
	for range l.width - utf8.RuneCount(service) {
		l.b = append(l.b, ' ')
	}
	l.b = append(l.b, after...)
	return l.b
}
