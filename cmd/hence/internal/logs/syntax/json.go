package syntax

import (
	"bytes"
	"strings"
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
		b, _ = CutString(b)
		return Value{b, Quoted}
	}
	return Value{b, kinds[b[0]]}
}

// Members reads those of an object, or the elements of an array, which have no Name. Either may be cut off.
type Members struct {
	Name []byte
	Value
	Rest  []byte // after the last member, it starts with the closing bracket or with the damage
	named bool
}

// Members returns a reader of v's members. A value that is no object or array has none.
func (v Value) Members() Members {
	if v.Kind != Object && v.Kind != Array {
		return Members{}
	}
	return Members{Rest: v.Raw[1:], named: v.Kind == Object}
}

// Next moves to the next member, and reports whether there is one.
func (m *Members) Next() bool {
	b := SkipSpace(m.Rest)
	if Starts(b, ',') {
		b = SkipSpace(b[1:])
	}
	if m.Rest = b; m.named && Starts(b, '"') {
		m.Name, b = CutString(b)
		if b = SkipSpace(b); !Starts(b, ':') {
			return false
		}
		b = SkipSpace(b[1:])
	} else if m.named {
		return false
	}
	if len(b) == 0 {
		return false
	}
	n := 0
	switch m.Kind = kinds[b[0]]; m.Kind {
	case Quoted:
		m.Raw, m.Rest = CutString(b)
		return true
	case Plain:
		n = span(b, spacing|parting)
	default:
		n, _ = bracketLen(b)
	}
	m.Raw, m.Rest = b[:n], b[n:]
	return n > 0 || m.named
}

// Member returns the value that has the given name in v. It is zero if there is none.
func (v Value) Member(name string) Value {
	for m := v.Members(); m.Next(); {
		if string(m.Name) == name {
			return m.Value
		}
	}
	return Value{}
}

// Element returns an element of an array. It is zero if there is none.
func (v Value) Element(index int) Value {
	for m := v.Members(); v.Kind == Array && m.Next(); index-- {
		if index == 0 {
			return m.Value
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
				_, rest := CutString(b[n:])
				n = len(b) - len(rest) - 1
			}
		}
		dst, b = append(dst, b[:n]...), SkipSpace(b[n:])
	}
	return dst
}

var escapes = strings.NewReplacer(`"`, `\"`, `\`, `\\`, "\n", `\n`, "\r", `\r`, "\t", `\t`, "\x1b", `\u001b`)

// Quote returns s as a string, and leaves invalid UTF-8 as it is.
func Quote(s []byte) Value { return Value{[]byte(escapes.Replace(string(s))), Quoted} }

// AppendMember appends a member to an object that has been opened.
func AppendMember(object, name []byte, v Value) []byte {
	if len(object) > 1 {
		object = append(object, ',')
	}
	if object = append(append(append(object, '"'), Quote(name).Raw...), `":`...); v.Kind == Quoted {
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
			content, rest := CutString(b[n:])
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
