// Package logs reads logs in the shapes that people have them in. It finds each
// record's own stamp, and says which record every other line belongs to.
//
// It works in layers, none of which knows a vendor:
//
//   - Decoding turns the bytes into UTF-8 text (decode.go).
//   - Framing cuts the text into entries: lines, rows of CSV (table.go, rows.go), or the
//     values of a stream of JSON (envelope.go, walk.go). It parts records that
//     share a line (seams.go) and joins those of several (split.go, held.go).
//   - Parsing reads an entry's outermost fields (record.go). For most logs that is all.
//   - If the stamp is not among them, a search grades every stamp in the entry,
//     at any depth (search.go, text.go), and the input's habits decide between
//     the doubtful ones (habits.go).
//   - What holds a stamp and was not read is reported (summary.go).
package logs

import (
	"bytes"
	"errors"
	"fmt"
	"io"
)

// An Entry is one record, or one line that belongs to a record. Its slices are
// valid until the function that it was passed to returns.
type Entry struct {
	record

	// Raw is the entry as it stands in the input, as UTF-8 and without its line
	// end. The pieces of a line that Docker split, and the lines of a message
	// that its stamp follows, are joined by LF. JSON or CSV of several lines is
	// made one line.
	Raw []byte

	Line   int64  // where Raw starts, from 1
	Source []byte // the container or pod named by the line's prefix
	Header bool   // the line names the columns of a table

	InBinary bool // the input starts like binary data

	// Owner is the entry itself if it has a stamp, and otherwise the record
	// before it. It is zero before an input's first record, and for a Header.
	Owner Owner

	outerTime       []byte // from the prefix or wrapper
	envelopeService []byte
	parser          *parser
}

// Stamped reports whether the entry has a stamp of its own.
func (e *Entry) Stamped() bool { return e.stamped() }

// A Reader reads one input after another.
type Reader struct {
	parser parser
	seq    uint64
	buf    []byte // the last input's, for the next
}

// NewReader returns a Reader with the given options.
func NewReader(o Options) *Reader { return &Reader{parser: newParser(o)} }

// An input is the state of one call of Read.
type input struct {
	*Reader
	window  window
	visit   func(*Entry) error
	summary Summary
	owners  owners

	table *table       // nil unless the input is CSV
	split [2]splitLine // of stdout and stderr
	held  heldRecord

	lineRecords     int64 // records that were lines in the input
	amongValues     bool  // the latest entry was a JSON value, and no line
	linesUntil      int64 // no JSON of many lines starts before this line
	dumpEnd         int64 // the line after JSON of many lines that is no record
	envelopeService []byte
	enclosures      int // how many calls of takeEnclosed are under way

	head           []byte // the start of the input, until it has been surveyed
	surveying      bool
	binary         bool
	habits         habits // of the lines without a source
	habitsBySource map[string]*habits

	// Reused from line to line.
	entry                                         Entry
	value, uncoloured, unwrapped, uncolouredInner []byte
}

func (r *Reader) newInput(text io.Reader, visit func(*Entry) error) *input {
	return &input{
		Reader: r, visit: visit,
		window:         window{src: text, buf: r.buf[:0], limit: r.parser.MaxRecord, line: 1},
		owners:         owners{bySource: map[string]*Owner{}},
		habitsBySource: map[string]*habits{},
	}
}

// Read calls visit for every entry of src, and returns visit's first error.
// If src fails or has a record over the limit, visit still gets all that came
// before, and the failure is in the Summary.
func (r *Reader) Read(src io.Reader, visit func(*Entry) error) (Summary, error) {
	text, head := decode(src)
	in := r.newInput(text, visit)
	in.head, in.table = head, r.parser.findTable(head)
	in.binary = bytes.IndexByte(bytes.TrimLeft(head, "\x00"), 0) >= 0 && !holdsTimestamp(head)
	err := in.run()
	if failure := in.window.err; failure != nil && !errors.Is(failure, io.EOF) {
		in.summary.Err = failure // which also explains any JSON that it cut off
	}
	r.buf = in.window.buf
	return in.summary, err
}

// errStop ends an input whose Summary says why.
var errStop = errors.New("stop reading")

// tooLong refuses the record that starts on a line.
func (in *input) tooLong(line int64) error {
	in.summary.Err = &TooLongError{Line: line, Limit: in.window.limit}
	return errStop
}

// A TooLongError reports a record over Options.MaxRecord.
type TooLongError struct {
	Line  int64
	Limit int
}

func (e *TooLongError) Error() string {
	return fmt.Sprintf("the record is longer than %d MiB", e.Limit>>20)
}

func (in *input) run() (err error) {
	for line := in.window.peekLine(); len(line) > 0 && err == nil; {
		if err = in.take(line); err == nil {
			line = in.window.peekLine()
		}
	}
	if err != nil && !errors.Is(err, errStop) {
		return err
	}
	if err := in.flushAll(); err != nil {
		return err
	}
	return in.release()
}

const byteOrderMark = "\ufeff"

// take consumes at least the start of the window, which is line.
func (in *input) take(line []byte) error {
	w := &in.window
	if line[0] != '{' {
		in.noticeTable(line)
		line = w.bytes()[:len(line)]
	}
	if in.table != nil {
		if taken, err := in.takeRow(line); taken {
			return err
		}
		line = w.bytes()[:len(line)]
	}
	size, e := len(line), &in.entry
	line = bytes.TrimPrefix(line, []byte(byteOrderMark)) // in any line, since files get concatenated
	if raw := trimLineEnd(line); len(raw) > 0 && len(raw) <= w.limit && raw[0] == '{' && bytes.IndexByte(raw, escape) < 0 {
		// The way of nearly every line.
		if in.parser.parse(&e.record, raw); e.stamped() && e.whole && len(e.after) == 0 {
			e.Raw, e.Line, e.Source, e.Header, e.outerTime = raw, w.line, nil, false, nil
			in.summary.Lines, in.amongValues = w.line, false
			in.habits.sure++
			w.skipLine(w.bytes()[:size])
			return in.emit(e)
		}
	}
	if taken, err := in.takeValues(w.bytes()[:size]); taken {
		return err
	}
	line, number := bytes.TrimPrefix(w.bytes()[:size], []byte(byteOrderMark)), w.line
	if len(trimLineEnd(line)) > w.limit {
		return in.tooLong(number)
	}
	if w.skipLine(w.bytes()[:size]); len(line) == 0 {
		return nil
	}
	in.summary.Lines, in.amongValues = number, false
	return in.add(trimLineEnd(line), number)
}

// trimLineEnd removes LF and any CR before it: a terminal adds a second one.
func trimLineEnd(line []byte) []byte {
	for len(line) > 0 && (line[len(line)-1] == '\n' || line[len(line)-1] == '\r') {
		line = line[:len(line)-1]
	}
	return line
}

// emit hands on e, after any lines that were held back before it.
func (in *input) emit(e *Entry) error {
	if len(in.held.lines) > 0 {
		if err := in.release(); err != nil {
			return err
		}
	}
	return in.pass(e)
}

// pass gives e its owner and hands it on.
func (in *input) pass(e *Entry) error {
	switch {
	case e.Header:
		e.Owner = Owner{} // so that it stands above all rows
	case e.stamped():
		in.seq++
		in.lineRecords++
		e.Owner = Owner{e.Stamp, in.seq}
		in.owners.record(e, e.Owner)
	default:
		e.Owner = in.owners.of(e)
	}
	e.parser, e.envelopeService, e.InBinary = &in.parser, in.envelopeService, in.binary
	in.summary.add(e)
	return in.visit(e)
}
