// Package record is the reader's second stage. It cuts text into records, by
// their form alone, and takes off what container runtimes put around them.
//
// A row of CSV (table.go) is a record as it stands. A line, or a value of JSON
// that has been made one (envelope.go), goes through these steps:
//
//   - wrappers.go takes off its prefix, names its source, and joins the pieces
//     into which a container runtime or the journal split it.
//   - lines.go parts records that share it, and adds it to the record above, if it continues that.
//
// Most records need none of that, and plain.go spares them the next stages too.
package record

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/hence/hence/cmd/hence/internal/logs/syntax"
	"github.com/hence/hence/cmd/hence/internal/logs/text"
	"github.com/hence/hence/cmd/hence/internal/logs/vocab"
	"github.com/hence/hence/hlc"
)

// A Record is what a program logged at once, or a line that is no part of such
// a thing. Its slices are valid until the function that it was passed to returns.
type Record struct {
	// Raw is the record as it stands in the input, as UTF-8. Its lines are joined
	// by LF, and the last has no end. JSON or CSV of several lines is made one line.
	Raw []byte

	// Text is the record as the program wrote it, less its colours. A row of CSV is a JSON object.
	Text []byte

	Line   int64      // where Raw starts, from 1
	Source []byte     // the container, pod or file that its prefix names
	When   []byte     // the time in its prefix or wrapper
	Labels []byte     // a JSON object of what its envelope says about it
	Head   vocab.Head // of a console line; later stages ask only which parts it has
	Lone   bool       // Text is one JSON object, and lists no stamp
	Header bool       // it names the columns of a table
	Glued  bool       // it is two records, which could not be parted

	Prefixed bool // Text is what followed a prefix or stood in a wrapper
	Gapped   bool // it came in numbered pieces, of which some are missing

	Plain struct{ Stamp, Cause hlc.Timestamp } // if these are known without reading its fields

	open bool // lines may still be added
}

// A Flaw says why an input could not be read past a line, and what to do.
type Flaw struct {
	Line int64
	Text string
}

func (f *Flaw) Error() string { return f.Text }

// brokenJSON is the text of the Flaw of an envelope that does not end. What follows the break is read as lines.
const brokenJSON = "the JSON is cut off or broken here, so records may be missing; export or copy it again"

// A splitter is the state of one call of Split.
type splitter struct {
	*text.Window
	names *vocab.Names
	visit func(*Record) error

	failure error // of visit, which is not called again
	flaw    error // of the input
	refused bool  // the flaw is a record over the limit

	// What tells a pretty-printed record from a dump.
	amongLines  bool  // some record was a line of the input
	amongValues bool  // the latest record was a JSON value, and no line
	linesUntil  int64 // no JSON of many lines starts before this line
	enclosures  int   // how many records stand around this text

	table       *table            // nil unless the input is CSV
	prefixes    map[string][]byte // the sources that sourceOf has seen
	begun       []*longLine       // those that lack a piece
	held, spare []*Record         // the queue keeps the order of the input, where sources take turns
	current     Record
	strings     strings.Builder
}

func (s *splitter) stopped() bool { return s.failure != nil || s.refused }

// Split calls visit for every record in w, and returns visit's first error as
// failure. If the input has a flaw, visit still gets all that came before it.
func Split(w *text.Window, names *vocab.Names, visit func(*Record) error) (flaw, failure error) {
	s := &splitter{Window: w, names: names, visit: visit, prefixes: map[string][]byte{}}
	for more := true; more; more = !s.stopped() && s.Resume() {
		for !s.stopped() && len(s.Line()) > 0 {
			s.take()
		}
		s.flush()
	}
	if w.Err != nil && !errors.Is(w.Err, io.EOF) && !errors.Is(w.Err, text.ErrPause) {
		s.flaw = w.Err // which also explains any JSON that it cut off
	}
	return s.flaw, s.failure
}

const byteOrderMark = "\ufeff"

// take consumes the first line of the window, or more.
func (s *splitter) take() {
	line := text.TrimEnd(s.Line())
	switch lone := isLoneObject(line); {
	case s.takePlain(line, lone):
	case bytes.HasPrefix(line, []byte(byteOrderMark)): // in any line, since files get concatenated
		s.Skip(len(byteOrderMark))
	case len(syntax.SkipSpace(line)) == 0:
		s.takeBlankLines()
	case !lone && (s.takeRow() || s.takeValues()):
	case len(line) > s.Limit:
		s.tooLong(s.Number)
	default:
		line = text.TrimEnd(s.Line()) // the window may have moved
		s.amongLines, s.amongValues = s.amongLines || !syntax.Starts(line, ' ') && syntax.HoldsStamp(line), false
		s.addLine(line, nil)
		s.SkipLine()
	}
}

// isLoneObject spares nearly every line of JSON further work: it is one object, and lists no stamp.
func isLoneObject(line []byte) bool {
	if !syntax.Starts(line, '{') || line[len(line)-1] != '}' {
		return false
	}
	if i := bytes.IndexByte(line, '['); i >= 0 && syntax.IndexStamp(line[i:max(i, bytes.LastIndexByte(line, ']'))]) >= 0 {
		return false
	}
	for opened, rest := 1, line[1:]; ; opened++ {
		i := bytes.IndexByte(rest, '{')
		if i < 0 || !bytes.HasSuffix(rest[:i], []byte(`":`)) {
			return i < 0 && (opened == 1 || opened == bytes.Count(line, []byte("}")))
		}
		rest = rest[i+1:]
	}
}

// start returns a record for the first line of the window.
func (s *splitter) start(raw, text []byte) *Record {
	s.current = Record{Raw: raw, Text: text, Line: s.Number}
	return &s.current
}

// takeBlankLines makes one record of all the blank lines in view, since there may be a billion. It has no Text.
func (s *splitter) takeBlankLines() {
	b := s.Bytes()
	n := max(bytes.LastIndexByte(b[:len(b)-len(syntax.SkipSpace(b))], '\n')+1, len(s.Line()))
	s.join(s.start(bytes.TrimSuffix(bytes.ReplaceAll(b[:n], []byte("\r"), nil), []byte("\n")), nil))
	s.Skip(n)
}

// addLine passes a line through the steps that the package comment lists.
func (s *splitter) addLine(raw, labels []byte) {
	for text := text.Uncolour(unescapeSyslog(raw)); len(raw) > 0; text = raw {
		r := s.start(raw, text)
		r.Labels, raw = labels, nil
		if cutPrefix(r); !s.unwrap(r) {
			raw = s.cutSeam(r)
			s.join(r)
		}
	}
}

// flush passes on all that waits for further lines.
func (s *splitter) flush() {
	for len(s.begun) > 0 {
		s.endLine(0)
	}
	s.release(0)
}

// tooLong refuses the record that starts on a line, and with it the rest of the input.
func (s *splitter) tooLong(line int64) {
	s.flaw, s.refused = &Flaw{line, fmt.Sprintf("the record is longer than %d MiB, so reading stops here; "+
		"raise the limit, as in -max-record-mib %d, if there is memory for a few times that", s.Limit>>20, s.Limit>>20*4)}, true
}
