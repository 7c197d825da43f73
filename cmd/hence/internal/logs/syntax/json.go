package syntax

import (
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

// CutValue splits b, which is not empty, after the JSON value that starts it.
func CutValue(b []byte) (v Value, rest []byte) {
	n := 0
	switch b[0] {
	case '"':
		v.Raw, rest = cutString(b)
		return Value{v.Raw, Quoted}, rest
	case '{':
		n, _ = bracketLen(b)
		v.Kind = Object
	case '[':
		n, _ = bracketLen(b)
		v.Kind = Array
	default:
		for n < len(b) && b[n] != ',' && b[n] != '}' && b[n] != ']' && !IsSpace(b[n]) {
			n++
		}
	}
	return Value{b[:n], v.Kind}, b[n:]
}

// skipComma returns b without the space and the comma at its start.
func skipComma(b []byte) []byte {
	if b = SkipSpace(b); Starts(b, ',') {
		return SkipSpace(b[1:])
	}
	return b
}

// CutMember splits the inside of an object after its first member. If there is
// none, v.Raw is nil, and rest starts with the closing brace or with the damage.
func CutMember(b []byte) (name []byte, v Value, rest []byte) {
	if b = skipComma(b); !Starts(b, '"') {
		return nil, Value{}, b
	}
	name, rest = cutString(b)
	if rest = SkipSpace(rest); !Starts(rest, ':') {
		return nil, Value{}, b
	}
	if rest = SkipSpace(rest[1:]); len(rest) == 0 {
		return nil, Value{}, b
	}
	v, rest = CutValue(rest)
	return name, v, rest
}

// Members returns the names and values of an object, which may be cut off.
func Members(object []byte) iter.Seq2[[]byte, Value] {
	return func(yield func([]byte, Value) bool) {
		for name, v, rest := CutMember(object[1:]); v.Raw != nil && yield(name, v); {
			name, v, rest = CutMember(rest)
		}
	}
}

// Member returns the value that has the given name in v. It is zero if there is none.
func (v Value) Member(name string) Value {
	if v.Kind == Object {
		for n, member := range Members(v.Raw) {
			if string(n) == name {
				return member
			}
		}
	}
	return Value{}
}

// Elements returns the elements of an array, which may be cut off.
func Elements(array []byte) iter.Seq[Value] {
	return func(yield func(Value) bool) {
		for b := skipComma(array[1:]); len(b) > 0; {
			v, rest := CutValue(b)
			if len(rest) == len(b) || !yield(v) {
				return
			}
			b = skipComma(rest)
		}
	}
}

// FirstTwo returns the first elements of an array. Those that it lacks are zero.
func FirstTwo(array []byte) (first, second Value) {
	for v := range Elements(array) {
		if first.Raw != nil {
			return first, v
		}
		first = v
	}
	return first, Value{}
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
	const hex = "0123456789abcdef"
	dst = append(dst, '"')
	for _, c := range s {
		switch {
		case c == '"' || c == '\\':
			dst = append(dst, '\\', c)
		case c < ' ':
			dst = append(dst, '\\', 'u', '0', '0', hex[c>>4], hex[c&15])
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
