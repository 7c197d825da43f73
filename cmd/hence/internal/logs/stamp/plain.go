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
	form := formOf(r, first)
	// A cause that is no stamp needs a notice.
	return form != nil && form.read(a, r.Text, first, f.Names) && !a.Stamp.IsZero() && (!a.Cause.IsZero() || !bytes.Contains(r.Text, []byte(f.Names.Cause)))
}

// A form is how a plain record writes a field.
type form struct {
	mark byte   // stands before the name, and after the value
	sign string // stands between them
}

var jsonForm, zapForm, logfmtForm = &form{'"', `":"`}, &form{'"', `": "`}, &form{' ', "="}

// labels reports whether text ends with a name and the sign.
func (f *form) labels(text []byte, name string) bool {
	sign := len(text) - len(f.sign)
	mark := sign - len(name) - 1
	return mark >= 0 && text[mark] == f.mark && (mark == 0 || text[mark-1] != '\\') && string(text[mark+1:sign]) == name && string(text[sign:]) == f.sign
}

// read reports whether the stamps in text, of which one is at an offset, are no more than a stamp and a cause.
func (f *form) read(a *Account, text []byte, at int, names *vocab.Names) bool {
	for ; at >= 0; at = syntax.IndexStamp(text) {
		before, stamp, t := text[:at], text[at:at+syntax.StampLen], &a.Stamp
		if !f.labels(before, names.Stamp) {
			if t = &a.Cause; !f.labels(before, names.Cause) {
				return false
			}
		}
		if text = text[at+syntax.StampLen:]; !t.IsZero() || len(text) > 0 && text[0] != f.mark || t.UnmarshalText(stamp) != nil {
			return false
		}
	}
	return true
}

// formOf returns the form of a record in which nothing encloses the stamp at first or any later one, or else nil.
func formOf(r *record.Record, first int) *form {
	before, rest := r.Text[:first], r.Text[first:]
	closesOnce := bytes.IndexByte(rest, '}') == len(rest)-1
	if r.Lone && (closesOnce || stampsComeFirst(r.Text)) {
		return jsonForm
	}
	switch brace := bytes.IndexByte(before, '{'); {
	case r.Glued, r.Head.Level == nil && !vocab.IsField(before), bytes.IndexByte(r.Text, '\n') >= 0:
	case closesOnce && r.Head.End > 0 && brace > 0 && before[brace-1] == '\t' && bytes.IndexByte(before[brace+1:], '{') < 0:
		return zapForm
	case onlyFields(rest[syntax.StampLen:]) && bytes.Count(before, []byte(`"`))%2 == 0 && bytes.IndexByte(before, '\\') < 0:
		return logfmtForm
	}
	return nil
}

// stampsComeFirst reports whether all stamps in an object stand before the first object within it.
func stampsComeFirst(object []byte) bool {
	return syntax.IndexStamp(object[1+bytes.IndexByte(object[1:], '{'):]) < 0
}

// onlyFields reports whether all words of b after the first are fields, none ends a
// quotation or brackets that began before b, and no string holds a stamp.
func onlyFields(b []byte) bool {
	for i := 0; i < len(b); i++ {
		switch c := b[i]; {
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
