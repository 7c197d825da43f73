package logs

import "bytes"

// dockerPiece is the size at which Docker splits a line.
const dockerPiece = 16 << 10

// A splitLine gathers the pieces into which a container runtime cut a line.
type splitLine struct {
	line                    int64 // of the first piece; 0 while there is none
	raw, text, source, when []byte

	// The last piece was shorter than Docker's pieces are, so perhaps the
	// container stopped in mid-line, and what follows is a new line.
	short bool
}

// unwrap takes a line of Docker's json-file driver, or of a collector that
// has the same fields but drops the line end.
func (in *input) unwrap(e *Entry) error {
	when, _ := e.lookup("time")
	e.outerTime = when.raw
	in.unwrapped = appendUnescaped(in.unwrapped[:0], e.wrapped.raw)
	text, ended := bytes.CutSuffix(in.unwrapped, []byte("\n"))
	short := len(text) < dockerPiece
	if !ended && short {
		for s := e.scan(); s.next(); {
			switch string(s.key) {
			case "log", "stream", "time", "attrs":
			case "logtag", "_p":
				return in.addPiece(e.stream, text, string(s.value.raw) == "P", false)
			default:
				ended = true
			}
		}
	}
	return in.addPiece(e.stream, text, !ended, short)
}

// addPiece takes the text that in.entry wraps. partial says that it did not
// end a line.
func (in *input) addPiece(stream, text []byte, partial, short bool) error {
	e, s := &in.entry, &in.split[0]
	if string(stream) == "stderr" {
		s = &in.split[1]
	}
	if s.line != 0 && s.short && in.separate(s.text, text) {
		if err := in.flush(s); err != nil {
			return err
		}
	}
	if s.line == 0 && !partial {
		return in.emitInner(e, text)
	}
	if line := s.line; line != 0 && len(s.text)+len(text) > in.window.limit {
		s.line = 0
		return in.tooLong(line)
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
	if a.whole || b.stamped() && (a.stamped() || b.syntax == jsonObject) {
		return true
	}
	// Text is whole if it has a stamp, or if a whole record follows it.
	return a.syntax != jsonObject && len(first) < dockerPiece && (in.parser.isRecord(first) && !bytes.Contains(second, []byte("=")) || in.parser.isRecord(second))
}

func (in *input) emitInner(e *Entry, text []byte) error {
	in.parser.parse(&e.record, uncolour(&in.uncolouredInner, trimLineEnd(text)))
	return in.finish(e, in.parser.findSeam(e) >= 0)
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
