package logs

import "bytes"

const (
	// dockerPiece is the size at which Docker splits a line.
	dockerPiece = 16 << 10

	// maxSplitLine bounds the memory for a stream that never ends its line.
	maxSplitLine = 48 << 20
)

// A splitLine gathers the pieces into which a container runtime cut a line.
type splitLine struct {
	line                    int64 // of the first piece; 0 while there is none
	raw, text, source, when []byte

	// The last piece was shorter than Docker's pieces are, so perhaps the
	// container stopped in mid-line, and what follows is a new line.
	short bool
}

// addPiece takes the text that in.entry wraps. partial says that it did not
// end a line.
func (in *input) addPiece(stream, text []byte, partial, short bool) error {
	e, s := &in.entry, &in.split[0]
	if string(stream) == "stderr" {
		s = &in.split[1]
	}
	if s.line != 0 && (len(s.raw) > maxSplitLine || s.short && in.separate(s.text, text)) {
		if err := in.flush(s); err != nil {
			return err
		}
	}
	if s.line == 0 && !partial {
		return in.emitInner(e, text)
	}
	if s.line == 0 {
		*s = splitLine{line: e.Line, raw: s.raw[:0], text: s.text[:0], source: bytes.Clone(e.Source), when: bytes.Clone(e.outerTime)}
	} else {
		s.raw = append(s.raw, '\n')
	}
	s.raw, s.text, s.short = append(s.raw, e.Raw...), append(s.text, text...), short
	if partial {
		return nil
	}
	return in.flush(s)
}

// separate reports whether two pieces are two lines, not halves of one.
func (in *input) separate(first, second []byte) bool {
	var a, b record
	if len(first) < dockerPiece {
		in.parser.parse(&a, first)
	}
	in.parser.parse(&b, second)
	return a.whole || b.stamped() && (a.stamped() || b.syntax == jsonObject)
}

func (in *input) emitInner(e *Entry, text []byte) error {
	in.parser.parse(&e.record, uncolour(&in.uncolouredInner, trimLineEnd(text)))
	return in.emit(e)
}

func (in *input) flush(s *splitLine) error {
	if s.line == 0 {
		return nil
	}
	e := Entry{Raw: s.raw, Line: s.line, Source: s.source, outerTime: s.when}
	s.line = 0
	return in.emitInner(&e, s.text)
}

func (in *input) flushAll() error {
	first, second := &in.split[0], &in.split[1]
	if second.line < first.line {
		first, second = second, first
	}
	if err := in.flush(first); err != nil {
		return err
	}
	return in.flush(second)
}
