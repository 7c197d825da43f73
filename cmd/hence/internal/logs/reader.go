// Package logs reads log files as people have them: JSON lines and logfmt,
// behind the prefixes and inside the wrappers of Docker and Kubernetes,
// coloured, compressed, in UTF-16 or damaged. It finds each record's own stamp
// and says which record every other line belongs to.
package logs

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"slices"

	"github.com/hence/hence/hlc"
)

// An Entry is one line as a program wrote it. Its slices are valid until the
// function that it was passed to returns.
type Entry struct {
	record

	// Raw is the line as it stands in the input, as UTF-8 and without its line
	// end. Where Docker split a long line, it is all the pieces, joined by LF.
	Raw []byte

	Line   int64  // where Raw starts, from 1
	Source []byte // the container or pod named by the line's prefix

	// Owner is the entry itself if it has a stamp, and otherwise the record
	// before it. It is zero before an input's first record.
	Owner Owner

	outerTime []byte // from the prefix or wrapper
	parser    *parser
}

// An Owner identifies a stamped record.
type Owner struct {
	Stamp hlc.Timestamp
	Seq   uint64 // counts the records of all inputs, from 1
}

// Stamped reports whether the entry has a stamp of its own.
func (e *Entry) Stamped() bool { return e.stamped() }

// A Reader reads one input after another.
type Reader struct {
	parser parser
	seq    uint64
}

// NewReader returns a Reader that looks for the given fields.
func NewReader(f Fields) *Reader { return &Reader{parser: newParser(f)} }

// maxSources bounds the memory that an input with endless prefixes can take.
const maxSources = 1 << 16

// An input is the state of one call of Read.
type input struct {
	*Reader
	visit    func(*Entry) error
	summary  Summary
	last     Owner
	bySource map[string]*Owner
	split    [2]splitLine // of stdout and stderr

	// Reused from line to line.
	entry                                        Entry
	long, uncoloured, unwrapped, uncolouredInner []byte
}

// Read calls visit for every line of src, and returns visit's first error.
// If src itself fails, visit still gets all that came before, and the failure
// is in the Summary.
func (r *Reader) Read(src io.Reader, visit func(*Entry) error) (Summary, error) {
	in := input{Reader: r, visit: visit, bySource: map[string]*Owner{}}
	text, failure := decode(src)
	for failure == nil {
		var line []byte
		if line, failure = in.readLine(text); len(line) == 0 {
			break
		}
		line = bytes.TrimPrefix(line, []byte("\ufeff")) // in any line, since files get concatenated
		if len(line) == 0 {
			continue
		}
		in.summary.Lines++
		if err := in.add(trimLineEnd(line)); err != nil {
			return in.summary, err
		}
	}
	if !errors.Is(failure, io.EOF) {
		in.summary.Err = failure
	}
	err := in.flushAll()
	return in.summary, err
}

// readLine returns the next line with its end, however long it is.
func (in *input) readLine(r *bufio.Reader) ([]byte, error) {
	line, err := r.ReadSlice('\n')
	if err == nil {
		return line, nil
	}
	// What does not fit the last long line's buffer is joined once, since
	// growing a slice step by step would take more memory.
	pieces := [][]byte{in.long[:0]}
	for ; ; line, err = r.ReadSlice('\n') {
		if len(pieces) == 1 && len(pieces[0])+len(line) <= cap(in.long) {
			pieces[0] = append(pieces[0], line...)
		} else {
			pieces = append(pieces, bytes.Clone(line))
		}
		if !errors.Is(err, bufio.ErrBufferFull) {
			break
		}
	}
	if in.long = pieces[0]; len(pieces) > 1 {
		in.long = slices.Concat(pieces...)
	}
	return in.long, err
}

// trimLineEnd removes LF and any CR before it: a terminal adds a second one.
func trimLineEnd(line []byte) []byte {
	for len(line) > 0 && (line[len(line)-1] == '\n' || line[len(line)-1] == '\r') {
		line = line[:len(line)-1]
	}
	return line
}

// uncolour returns line without control sequences, using buf if it has any.
func uncolour(buf *[]byte, line []byte) []byte {
	if bytes.IndexByte(line, escape) < 0 {
		return line
	}
	*buf = appendUncoloured((*buf)[:0], line)
	return *buf
}

// add peels one physical line.
func (in *input) add(raw []byte) error {
	e := &in.entry
	e.Raw, e.Line = raw, in.summary.Lines

	// Compose returns the cursor to the margin before its prefix.
	text := bytes.TrimLeft(uncolour(&in.uncoloured, raw), "\r")
	e.Source, text = cutSource(text)
	if e.outerTime, text = cutTime(text); e.outerTime != nil {
		if stream, partial, rest := cutCRI(text); stream != nil {
			return in.addPiece(stream, rest, partial, false)
		}
	}
	in.parser.parse(&e.record, text)
	if !e.isWrapper() {
		return in.emit(e)
	}
	when, _ := e.lookup("time")
	e.outerTime = when.raw
	in.unwrapped = appendUnescaped(in.unwrapped[:0], e.wrapped.raw)
	text, ended := bytes.CutSuffix(in.unwrapped, []byte("\n"))
	return in.addPiece(e.stream, text, !ended, len(text) < dockerPiece)
}

// emit gives e its owner and hands it on.
func (in *input) emit(e *Entry) error {
	// Where containers share an input, another's record may stand between a
	// stack trace and the record that it belongs to.
	var ofSource *Owner
	if e.Source != nil {
		ofSource = in.bySource[string(e.Source)]
	}
	if e.stamped() {
		in.seq++
		in.last = Owner{e.Stamp, in.seq}
		if ofSource == nil && e.Source != nil {
			if len(in.bySource) == maxSources {
				clear(in.bySource)
			}
			ofSource = new(Owner)
			in.bySource[string(e.Source)] = ofSource
		}
		if ofSource != nil {
			*ofSource = in.last
		}
	}
	e.Owner, e.parser = in.last, &in.parser
	if ofSource != nil {
		e.Owner = *ofSource
	}
	in.summary.add(e)
	return in.visit(e)
}
