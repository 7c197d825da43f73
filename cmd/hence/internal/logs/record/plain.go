package record

import (
	"bytes"

	"github.com/hence/hence/cmd/hence/internal/logs/syntax"
	"github.com/hence/hence/cmd/hence/internal/logs/vocab"
	"github.com/hence/hence/hlc"
)

// takePlain takes a line that none of the steps would change, and reports whether it is one.
func (s *splitter) takePlain(line []byte, lone bool) bool {
	const escape = 0x1b
	if len(s.held) > 0 || s.table != nil || len(line) > s.Limit || bytes.IndexByte(line, escape) >= 0 ||
		!lone && (!vocab.IsField(line) || bytes.IndexByte(line, '{') >= 0 || bytes.IndexByte(line, '#') >= 0) {
		return false
	}
	r := s.start(line, line)
	if r.Lone = lone; !s.readPlain(r) {
		return false
	}
	s.amongLines, s.amongValues = true, false
	s.failure = s.visit(r)
	s.SkipLine()
	return true
}

// readPlain sets Plain in a record that is plainly JSON, logfmt or a console line, and
// has no other stamps. This file is only for speed: the record's fields would give the same result.
func (s *splitter) readPlain(r *Record) bool {
	text, at := r.Text, syntax.IndexStamp(r.Text)
	if at < 0 {
		return false
	}
	var own, cause hlc.Timestamp
	for mark, sign := formOf(r, at); at >= 0; at = syntax.IndexStamp(text) {
		before, signed := bytes.CutSuffix(text[:at], []byte(sign))
		start, t := bytes.LastIndexByte(before, mark), &own
		if name := before[start+1:]; string(name) == s.names.Cause {
			t = &cause
		} else if string(name) != s.names.Stamp {
			return false
		}
		stamp, err := hlc.Parse(s.asString(text[at : at+syntax.StampLen]))
		if text = text[at+syntax.StampLen:]; err != nil || !signed || start < 0 || start > 0 && before[start-1] == '\\' || len(text) > 0 && text[0] != mark || !t.IsZero() {
			return false
		}
		*t = stamp
	}
	if !cause.IsZero() || !bytes.Contains(r.Text, []byte(s.names.Cause)) { // one that is no stamp needs a notice
		r.Plain.Stamp, r.Plain.Cause = own, cause
	}
	return !r.Plain.Stamp.IsZero()
}

// asString is string(b), with one allocation for many.
func (s *splitter) asString(b []byte) string {
	if s.strings.Cap()-s.strings.Len() < len(b) {
		s.strings.Reset()
		s.strings.Grow(16 << 10)
	}
	s.strings.Write(b)
	return s.strings.String()[s.strings.Len()-len(b):]
}

// formOf returns what stands before the name of a field and after its value, and what between them, in
// a record where nothing encloses the stamp at first or any later one. In any other, no field has that form.
func formOf(r *Record, first int) (mark byte, sign string) {
	before, rest := r.Text[:first], r.Text[first:]
	closesOnce := bytes.IndexByte(rest, '}') == len(rest)-1
	if r.Lone && (closesOnce || syntax.IndexStamp(r.Text[1+bytes.IndexByte(r.Text[1:], '{'):]) < 0) {
		return '"', `":"`
	}
	switch brace := bytes.IndexByte(before, '{'); {
	case r.Glued, r.Head.Level == nil && !vocab.IsField(before), bytes.IndexByte(r.Text, '\n') >= 0:
	case closesOnce && r.Head.End > 0 && brace > 0 && before[brace-1] == '\t' && bytes.IndexByte(before[brace+1:], '{') < 0: // zap's console
		return '"', `": "`
	case onlyFields(rest[syntax.StampLen:]) && bytes.Count(before, []byte(`"`))%2 == 0 && bytes.IndexByte(before, '\\') < 0:
		return ' ', "="
	}
	return '\n', "\n"
}

// onlyFields reports whether all words of b after the first are fields, none ends a
// quotation or brackets that began before b, and no string holds a stamp.
func onlyFields(b []byte) bool {
	for i := 0; i < len(b); i++ {
		switch c := b[i]; {
		case c > ')' && c < ']':
		case c == ' ':
			if !vocab.IsField(b[i+1:]) {
				return false
			}
		case c == '"':
			value, rest := syntax.CutString(b[i:])
			if i == 0 || b[i-1] != '=' || rest == nil || syntax.HoldsStamp(value) {
				return false
			}
			i = len(b) - len(rest) - 1
		case c < ' ', c == '\'', c == ')', c == ']', c == '}':
			return false
		}
	}
	return true
}
