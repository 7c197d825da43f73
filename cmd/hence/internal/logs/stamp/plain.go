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
func (f *Finder) plain(r *record.Record) (a Account, ok bool) {
	text := r.Text
	first := syntax.IndexStamp(text)
	if first < 0 {
		return a, !syntax.OpensJSON(syntax.SkipSpace(text)) && !bytes.Contains(text, []byte(f.Names.Stamp))
	}
	form := formOf(r, first)
	for at := first; form != nil && at >= 0; at = syntax.IndexStamp(text) {
		before, stamp, after := text[:at], text[at:at+syntax.StampLen], text[at+syntax.StampLen:]
		t := &a.Stamp
		if !form.labels(before, f.Names.Stamp) {
			t = &a.Cause
		}
		if !t.IsZero() || t == &a.Cause && !form.labels(before, f.Names.Cause) || !form.ends(after) || t.UnmarshalText(stamp) != nil {
			return Account{}, false
		}
		text = after
	}
	// A cause that is no stamp needs a notice.
	if ok = !a.Stamp.IsZero() && (!a.Cause.IsZero() || !bytes.Contains(r.Text, []byte(f.Names.Cause))); ok {
		f.habitsOf(r.Source).sure++
	}
	return a, ok
}

// A form is how a plain record writes a field: what stands before its name, and around its value.
type form struct{ open, sign, close string }

var jsonForm, zapForm, logfmtForm = &form{`"`, `":"`, `"`}, &form{`"`, `": "`, `"`}, &form{" ", "=", " "}

func (f *form) labels(before []byte, name string) bool {
	before, signed := bytes.CutSuffix(before, []byte(f.sign))
	before, named := bytes.CutSuffix(before, []byte(name))
	return signed && named && bytes.HasSuffix(before, []byte(f.open)) && !bytes.HasSuffix(before, []byte(`\"`))
}

func (f *form) ends(after []byte) bool { return len(after) == 0 || after[0] == f.close[0] }

// formOf returns the form of a record in which nothing encloses the stamp at first or any later one, or else nil.
func formOf(r *record.Record, first int) *form {
	before, rest := r.Text[:first], r.Text[first:]
	closesOnce := bytes.IndexByte(rest, '}') == len(rest)-1
	if r.Lone && closesOnce {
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

// onlyFields reports whether all words of b after the first are fields, and none ends a quotation or brackets.
func onlyFields(b []byte) bool {
	for i, c := range b {
		if c <= ' ' && (c != ' ' || !vocab.IsField(b[i+1:])) || c == '"' || c == '\'' || c == ')' || c == ']' || c == '}' {
			return false
		}
	}
	return true
}
