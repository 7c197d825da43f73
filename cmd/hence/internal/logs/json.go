package logs

import (
	"bytes"
	"iter"
	"unicode/utf8"
)

// maxNesting is the deepest JSON that counts as one value.
const maxNesting = 512

// An extent says how a JSON value ends.
type extent uint8

const (
	complete   extent = iota
	unfinished        // the text ends first
	broken            // something that is not JSON comes first
	oversize          // the limit of a record comes first
)

// measure returns the length of the JSON value at the start of b, or of what
// stands before the break. It is strict about structure, which is what tells a
// value of many lines from a cut-off line with others after it. It takes any
// word for a number, and allows a comma before a closing bracket.
func measure(b []byte) (n int, state extent) {
	const (
		wantValue = iota
		wantKey
		wantColon
		wantComma
	)
	var closers [maxNesting]byte
	depth, want := 0, wantValue
	for n < len(b) {
		switch c := b[n]; {
		case isSpace(c):
			n++
			continue
		case c == '"' && want <= wantKey:
			content, rest := cutString(b[n:])
			if i := bytes.IndexByte(content, '\n'); i >= 0 {
				return n + 1 + i, broken
			}
			if n+1+len(content) == len(b) {
				return len(b), unfinished
			}
			n = len(b) - len(rest)
			if want == wantKey {
				want = wantColon
				continue
			}
		case c == ':' && want == wantColon:
			n, want = n+1, wantValue
			continue
		case c == ',' && want == wantComma, (c == '{' || c == '[') && want == wantValue && depth < maxNesting:
			if c != ',' {
				closers[depth] = c + 2 // in ASCII, for both kinds
				depth++
			}
			if n, want = n+1, wantValue; closers[depth-1] == '}' {
				want = wantKey
			}
			continue
		case depth > 0 && c == closers[depth-1] && (want == wantComma || want == wantKey || want == wantValue && c == ']'):
			n, depth = n+1, depth-1
		case want == wantValue && isScalar(c):
			for n < len(b) && isScalar(b[n]) {
				n++
			}
			if n == len(b) {
				return n, unfinished
			}
		default:
			return n, broken
		}
		if want = wantComma; depth == 0 {
			return n, complete
		}
	}
	return n, unfinished
}

// isComplete reports whether b is one JSON value and no more.
func isComplete(b []byte) bool {
	n, state := measure(b)
	return state == complete && len(skipSpace(b[n:])) == 0
}

func isScalar(c byte) bool { return isLetter(c) || isDigit(c) || c == '-' || c == '+' || c == '.' }

// opensJSON reports whether b starts as an object does, or an array of more
// than numbers, and not as "[INFO]" or "{app=api}" do.
func opensJSON(b []byte) bool {
	if len(b) == 0 || b[0] != '{' && b[0] != '[' {
		return false
	}
	next := skipSpace(b[1:])
	return len(next) == 0 || next[0] == '"' || b[0] == '[' && (next[0] == '{' || next[0] == '[')
}

// appendCompact appends JSON without the space between its tokens.
func appendCompact(dst, b []byte) []byte {
	for len(b) > 0 {
		n := 0
		for n < len(b) && !isSpace(b[n]) {
			if b[n] == '"' {
				_, rest := cutString(b[n:])
				n = len(b) - len(rest)
			} else {
				n++
			}
		}
		dst, b = append(dst, b[:n]...), skipSpace(b[n:])
	}
	return dst
}

// appendQuoted appends s as a JSON string, and leaves invalid UTF-8 as it is.
func appendQuoted(dst, s []byte) []byte {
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

// elements returns the elements of the array b, which may be cut off.
func elements(b []byte) iter.Seq[value] {
	return func(yield func(value) bool) {
		for v, rest, ok := cutElement(b[1:]); ok && yield(v); {
			v, rest, ok = cutElement(rest)
		}
	}
}

func cutElement(b []byte) (v value, rest []byte, ok bool) {
	if b = skipSpace(b); len(b) > 0 && b[0] == ',' {
		b = skipSpace(b[1:])
	}
	if len(b) == 0 {
		return value{}, nil, false
	}
	v, rest = cutValue(b)
	return v, rest, len(rest) < len(b)
}

// cutValue splits b, which is not empty, after the JSON value that starts it.
func cutValue(b []byte) (v value, rest []byte) {
	n := 0
	switch b[0] {
	case '"':
		v.raw, rest = cutString(b)
		v.quoted = true
		return v, rest
	case '{', '[':
		n, _ = nestedLen(b)
	default:
		for n < len(b) && b[n] != ',' && b[n] != '}' && b[n] != ']' && !isSpace(b[n]) {
			n++
		}
	}
	return value{raw: b[:n]}, b[n:]
}

// nextPair reads a list of fields, as OpenTelemetry and its kin write them:
// [{"key":"a","value":{"stringValue":"b"}}] or [{"a":"b"}].
func (s *scanner) nextPair() bool {
	for {
		element, rest, ok := cutElement(s.rest)
		if s.rest = rest; !ok {
			return false
		}
		if s.key, s.value, _ = pairOf(element); s.key != nil {
			s.value = untyped(s.value)
			return true
		}
	}
}

// pairOf reads one element of a list of fields. spelled says that it names its
// parts, and so cannot be a record with a single field.
func pairOf(element value) (key []byte, v value, spelled bool) {
	if !element.isObject() {
		return nil, value{}, false
	}
	s, members, others := scan(jsonObject, element.raw), 0, 0
	for ; others < 2 && s.next(); members++ {
		switch string(s.key) {
		case "key", "Key", "field", "name", "Name":
			key = s.value.text()
		case "value", "Value", "vStr":
			v = s.value
		case "type", "vType":
		default:
			others++
		}
	}
	switch {
	case members == 1:
		return s.key, s.value, false
	case others == 0 && key != nil:
		return key, v, true
	}
	return nil, value{}, false
}

// isPairs reports whether v, the value of the field called name, is a list of fields.
func isPairs(name []byte, v value) bool {
	if !v.isArray() {
		return false
	}
	first, _, _ := cutElement(v.raw[1:])
	key, _, spelled := pairOf(first)
	return spelled || key != nil && roleOf(name) == attributesRole
}

// untyped returns what {"stringValue":…} or {"Type":…,"Value":…} holds, and any other value as it is.
func untyped(v value) value {
	if !v.isObject() {
		return v
	}
	for s := scan(jsonObject, v.raw); s.next(); {
		switch string(s.key) {
		case "stringValue", "intValue", "boolValue", "doubleValue", "Value":
			return s.value
		case "Type":
		default:
			return v
		}
	}
	return v
}

// byteText returns the text of an array of bytes, which is how journalctl
// exports a message with colours in it.
func byteText(v value) (text []byte, ok bool) {
	for e := range elements(v.raw) {
		n := 0
		for _, c := range e.raw {
			if n = 10*n + int(c-'0'); !isDigit(c) || n > 255 {
				return nil, false
			}
		}
		text = append(text, byte(n))
	}
	return text, utf8.Valid(text)
}
