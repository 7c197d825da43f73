package stamp

import (
	"bytes"

	"github.com/hence/hence/cmd/hence/internal/logs/record"
	"github.com/hence/hence/cmd/hence/internal/logs/syntax"
	"github.com/hence/hence/cmd/hence/internal/logs/vocab"
)

// plain accounts for a record without reading its fields, if it has no stamp, or if it is
// plainly JSON, logfmt or a console line whose only stamps are its own and its cause. This
// is only for speed: where it reports true, the fields would give the same account.
func (f *Finder) plain(r *record.Record, a *Account) bool {
	first := syntax.IndexStamp(r.Text)
	if first < 0 {
		return !syntax.OpensJSON(syntax.SkipSpace(r.Text)) && !bytes.Contains(r.Text, []byte(f.Names.Stamp))
	}
	mark, sign := formOf(r, first)
	for text, at := r.Text, first; at >= 0; at = syntax.IndexStamp(text) {
		before, signed := bytes.CutSuffix(text[:at], []byte(sign))
		start, t := bytes.LastIndexByte(before, mark), &a.Stamp
		if name := before[start+1:]; string(name) == f.Names.Cause {
			t = &a.Cause
		} else if string(name) != f.Names.Stamp {
			return false
		}
		stamp := text[at : at+syntax.StampLen]
		if text = text[at+syntax.StampLen:]; !signed || start < 0 || start > 0 && before[start-1] == '\\' || len(text) > 0 && text[0] != mark || !t.IsZero() || t.UnmarshalText(stamp) != nil {
			return false
		}
	}
	// A cause that is no stamp needs a notice.
	return !a.Stamp.IsZero() && (!a.Cause.IsZero() || !bytes.Contains(r.Text, []byte(f.Names.Cause)))
}

// formOf returns what stands before the name of a field and after its value, and what between them, in
// a record where nothing encloses the stamp at first or any later one. In any other, no field has that form.
func formOf(r *record.Record, first int) (mark byte, sign string) {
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
