package syntax

import (
	"bytes"
	"fmt"
	"iter"
)

// OpensJSON reports whether b starts as an object does, or an array of more
// than numbers, and not as "[INFO]" or "{app=api}" do.
func OpensJSON(b []byte) bool {
	if !Starts(b, '{') && !Starts(b, '[') {
		return false
	}
	next := SkipSpace(b[1:])
	return len(next) == 0 || next[0] == '"' || b[0] == '[' && (next[0] == '{' || next[0] == '[')
}

// kinds holds that of a JSON value by its first byte.
var kinds = [256]Kind{'"': Quoted, '{': Object, '[': Array}

// ValueOf returns the value that is all of b, which is not empty.
func ValueOf(b []byte) Value {
	if b[0] == '"' {
		b, _ = cutString(b)
		return Value{b, Quoted}
	}
	return Value{b, kinds[b[0]]}
}

// CutValue splits b, which is not empty, after the JSON value that starts it.
func CutValue(b []byte) (v Value, rest []byte) {
	n := 0
	switch v.Kind = kinds[b[0]]; v.Kind {
	case Quoted:
		v.Raw, rest = cutString(b)
		return v, rest
	case Plain:
		n = span(b, spacing|parting)
	default:
		n, _ = bracketLen(b)
	}
	return Value{b[:n], v.Kind}, b[n:]
}

// skipMark returns b without the opening bracket or the comma that starts it, and the space around that.
func skipMark(b []byte, opener byte) []byte {
	if b = SkipSpace(b); Starts(b, ',') || Starts(b, opener) {
		return SkipSpace(b[1:])
	}
	return b
}

// CutMember splits an object, or the rest of one, after its first member. If there
// is none, v.Raw is nil, and rest starts with the closing brace or with the damage.
func CutMember(b []byte) (name []byte, v Value, rest []byte) {
	if b = skipMark(b, '{'); Starts(b, '"') {
		name, rest = cutString(b)
	}
	rest, ok := bytes.CutPrefix(SkipSpace(rest), []byte(":"))
	if rest = SkipSpace(rest); !ok || len(rest) == 0 {
		return nil, Value{}, b
	}
	v, rest = CutValue(rest)
	return name, v, rest
}

// Members returns the names and values of an object, which may be cut off. Other values have none.
func (v Value) Members() iter.Seq2[[]byte, Value] {
	return func(yield func([]byte, Value) bool) {
		for rest, name, member := v.Raw, []byte(nil), v; v.Kind == Object; {
			if name, member, rest = CutMember(rest); member.Raw == nil || !yield(name, member) {
				return
			}
		}
	}
}

// Member returns the value that has the given name in v. It is zero if there is none.
func (v Value) Member(name string) Value {
	for n, member := range v.Members() {
		if string(n) == name {
			return member
		}
	}
	return Value{}
}

// Elements returns the elements of an array, which may be cut off, with their indexes. Other values have none.
func (v Value) Elements() iter.Seq2[int, Value] {
	return func(yield func(int, Value) bool) {
		for i, b := 0, skipMark(v.Raw, '['); v.Kind == Array && len(b) > 0; i++ {
			element, rest := CutValue(b)
			if len(rest) == len(b) || !yield(i, element) {
				return
			}
			b = skipMark(rest, ',')
		}
	}
}

// Element returns an element of v. It is zero if there is none.
func (v Value) Element(index int) Value {
	for i, element := range v.Elements() {
		if i == index {
			return element
		}
	}
	return Value{}
}

// AppendCompact appends JSON without the space between its tokens.
func AppendCompact(dst, b []byte) []byte {
	for len(b) > 0 {
		n := 0
		for ; n < len(b) && !IsSpace(b[n]); n++ {
			if b[n] == '"' {
				_, rest := cutString(b[n:])
				n = len(b) - len(rest) - 1
			}
		}
		dst, b = append(dst, b[:n]...), SkipSpace(b[n:])
	}
	return dst
}

// AppendQuoted appends s as a JSON string, and leaves invalid UTF-8 as it is.
func AppendQuoted(dst, s []byte) []byte {
	dst = append(dst, '"')
	for _, c := range s {
		switch {
		case c == '"' || c == '\\':
			dst = append(dst, '\\', c)
		case c < ' ':
			dst = fmt.Appendf(dst, `\u%04x`, c)
		default:
			dst = append(dst, c)
		}
	}
	return append(dst, '"')
}

// AppendMember appends a member to an object that has been opened.
func AppendMember(object, name []byte, v Value) []byte {
	if len(object) > 1 {
		object = append(object, ',')
	}
	if object = append(AppendQuoted(object, name), ':'); v.Kind == Quoted {
		return append(append(append(object, '"'), v.Raw...), '"')
	}
	return AppendCompact(object, v.Raw)
}

// An Extent says how a JSON value ends.
type Extent uint8

// The ways in which a value ends.
const (
	Complete   Extent = iota
	Unfinished        // the text ends first
	Broken            // something that is not JSON comes first
)

// Measure returns the length of the JSON value at the start of b, or of what
// stands before the break. It is strict about structure, which is what tells a
// value of many lines from a cut-off line with others after it. It takes any
// word for a number, and allows a comma before a closing bracket.
func Measure(b []byte) (n int, end Extent) {
	const name, colon, value, comma = 0, 1, 2, 3
	closers := make([]byte, 1, 32) // of the brackets that are open, after a zero
	for want := value; want != comma || len(closers) > 1; n++ {
		if n = len(b) - len(SkipSpace(b[n:])); n == len(b) {
			return n, Unfinished
		}
		switch c, closer := b[n], closers[len(closers)-1]; {
		case c == '"' && (want == name || want == value):
			content, rest := cutString(b[n:])
			if i := bytes.IndexByte(content, '\n'); i >= 0 {
				return n + 1 + i, Broken
			} else if rest == nil {
				return len(b), Unfinished
			}
			n, want = n+1+len(content), want+1
		case c == ':' && want == colon, c == ',' && want == comma && closer == ']':
			want = value
		case c == ',' && want == comma:
			want = name
		case c == '{' && want == value:
			closers, want = append(closers, '}'), name
		case c == '[' && want == value:
			closers = append(closers, ']')
		case c == closer && (c == ']' || c == '}' && (want == name || want == comma)):
			closers, want = closers[:len(closers)-1], comma
		case inNumber(c) && want == value:
			for want = comma; n+1 < len(b) && inNumber(b[n+1]); {
				n++
			}
		default:
			return n, Broken
		}
	}
	return n, Complete
}

func inNumber(c byte) bool { return IsAlnum(c) || c == '-' || c == '+' || c == '.' }

// IsComplete reports whether b is one JSON value and no more.
func IsComplete(b []byte) bool {
	n, end := Measure(b)
	return end == Complete && len(SkipSpace(b[n:])) == 0
}
