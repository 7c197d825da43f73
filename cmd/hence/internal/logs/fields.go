package logs

import (
	"bytes"
	"strconv"
	"unicode/utf16"
	"unicode/utf8"
)

type syntax uint8

const (
	plain syntax = iota // free text, without fields
	jsonObject
	logfmt
)

// A value is a field's value as it stands in the line, less its quotes.
type value struct {
	raw    []byte
	quoted bool
}

// A scanner walks the top-level fields of one record.
//
// Decoders such as encoding/json refuse a cut-off line, rewrite invalid UTF-8
// and decode every value. This one only finds where the values start and end,
// and keeps the fields that stand before any damage.
type scanner struct {
	syntax syntax
	rest   []byte
	closed bool // the JSON object's closing brace was reached

	escapes bool // the JSON has a backslash somewhere; without one, keys are as they stand

	unpaired int // opening brackets and apostrophes in logfmt that had no partner

	key   []byte
	value value
	bare  bool // a logfmt word without "="
}

func scan(s syntax, text []byte) scanner {
	if s == jsonObject {
		return scanner{syntax: s, rest: text[1:], escapes: bytes.IndexByte(text, '\\') >= 0}
	}
	return scanner{syntax: s, rest: text}
}

// next moves to the next field and reports whether there is one.
func (s *scanner) next() bool {
	switch s.syntax {
	case jsonObject:
		return s.nextJSON()
	case logfmt:
		return s.nextLogfmt()
	default:
		return false
	}
}

func (s *scanner) nextJSON() bool {
	b := skipSpace(s.rest)
	if len(b) > 0 && b[0] == ',' {
		b = skipSpace(b[1:])
	}
	if len(b) == 0 || b[0] != '"' {
		s.closed = len(b) > 0 && b[0] == '}'
		return false
	}
	s.key, b = cutString(b)
	if s.escapes {
		s.key = value{s.key, true}.text()
	}
	if b = skipSpace(b); len(b) == 0 || b[0] != ':' {
		return false
	}
	if b = skipSpace(b[1:]); len(b) == 0 {
		return false
	}
	if s.value.quoted = b[0] == '"'; s.value.quoted {
		s.value.raw, s.rest = cutString(b)
		return true
	}
	n := 0
	if b[0] == '{' || b[0] == '[' {
		n, _ = nestedLen(b)
	} else {
		for n < len(b) && b[n] != ',' && b[n] != '}' && !isSpace(b[n]) {
			n++
		}
	}
	s.value.raw, s.rest = b[:n], b[n:]
	return true
}

func (s *scanner) nextLogfmt() bool {
	b := skipSpace(s.rest)
	if len(b) == 0 {
		return false
	}
	s.key, b = cutKey(b)
	if s.bare = len(b) == 0 || b[0] != '='; s.bare {
		s.value, s.rest = value{}, b
		return true
	}
	b = b[1:]
	if s.value.quoted = len(b) > 0 && b[0] == '"'; s.value.quoted {
		s.value.raw, s.rest = cutString(b)
		return true
	}
	n := s.unquotedLen(b)
	s.value.raw, s.rest = b[:n], b[n:]
	return true
}

// cutKey splits b after the logfmt key, or the word of a message, that starts it.
func cutKey(b []byte) (key, rest []byte) {
	if b[0] == '"' {
		// A message that was cut short may open a quotation and never close it.
		// The next quote then starts a value, and the fields before it are real.
		key, rest = cutString(b)
		opensValue := bytes.HasSuffix(key, []byte("=")) || len(rest) > 0 && (isLetter(rest[0]) || isDigit(rest[0]))
		if closed := len(key)+1 < len(b); closed && !opensValue {
			return key, rest
		}
	}
	n := 0
	for n < len(b) && b[n] != '=' && !isSpace(b[n]) {
		n++
	}
	return b[:n], b[n:]
}

// unquotedLen returns the length of the logfmt value at the start of b. Some
// loggers leave a dumped map unquoted, as in headers=map[a=b hlc=...], and what
// it holds must not pass for the record's own fields.
func (s *scanner) unquotedLen(b []byte) int {
	// Searching for the partner of every one would take quadratic time.
	const maxUnpaired = 8
	n := 0
	if len(b) > 0 && b[0] == '\'' && s.unpaired < maxUnpaired {
		n = bytes.Index(b[1:], []byte("' ")) + 1
		if n == 0 && b[len(b)-1] == '\'' {
			return len(b)
		}
		if n == 0 {
			s.unpaired++
		}
	}
	for n < len(b) && !isSpace(b[n]) {
		if (b[n] == '{' || b[n] == '[') && s.unpaired < maxUnpaired {
			size, closed := nestedLen(b[n:])
			if closed {
				n += size
				continue
			}
			s.unpaired++
		}
		n++
	}
	return n
}

// cutString splits b, which starts with a double quote, into the string's
// content and what follows it. A cut-off string runs to the end of b.
func cutString(b []byte) (content, rest []byte) {
	b = b[1:]
	for i := 0; ; i++ {
		n := bytes.IndexByte(b[i:], '"')
		if n < 0 {
			return b, nil
		}
		i += n
		slashes := 0
		for slashes < i && b[i-1-slashes] == '\\' {
			slashes++
		}
		if slashes%2 == 0 {
			return b[:i], b[i+1:]
		}
	}
}

// nestedLen returns the length of the object or array at the start of b.
func nestedLen(b []byte) (n int, closed bool) {
	for depth := 0; n < len(b); n++ {
		switch b[n] {
		case '"':
			_, rest := cutString(b[n:])
			n = len(b) - len(rest) - 1
		case '{', '[':
			depth++
		case '}', ']':
			if depth--; depth == 0 {
				return n + 1, true
			}
		}
	}
	return len(b), false
}

func isSpace(c byte) bool { return c <= ' ' && (c == ' ' || c == '\t' || c == '\r' || c == '\n') }

func skipSpace(b []byte) []byte {
	for len(b) > 0 && isSpace(b[0]) {
		b = b[1:]
	}
	return b
}

// text returns the value with its escapes resolved.
func (v value) text() []byte {
	if !v.quoted || bytes.IndexByte(v.raw, '\\') < 0 {
		return v.raw
	}
	return appendUnescaped(nil, v.raw)
}

func (v value) isObject() bool { return !v.quoted && len(v.raw) > 0 && v.raw[0] == '{' }

// isBlank reports whether v is one of the ways in which loggers write "none".
func (v value) isBlank() bool {
	return len(v.raw) == 0 || string(v.raw) == "null" || string(v.raw) == "<nil>"
}

// appendUnescaped resolves the escapes of JSON and of Go's quoted strings.
// One that it does not know stays as it is.
func appendUnescaped(dst, s []byte) []byte {
	const letters, meanings = `"\/bfnrt`, "\"\\/\b\f\n\r\t"
	for {
		i := bytes.IndexByte(s, '\\')
		if i < 0 || i == len(s)-1 {
			return append(dst, s...)
		}
		dst, s = append(dst, s[:i]...), s[i:]
		if k := bytes.IndexByte([]byte(letters), s[1]); k >= 0 {
			dst, s = append(dst, meanings[k]), s[2:]
		} else if r, ok := hexEscape(s, 'u', 4); ok {
			s = s[6:]
			if low, ok := hexEscape(s, 'u', 4); ok && utf16.DecodeRune(r, low) != utf8.RuneError {
				r, s = utf16.DecodeRune(r, low), s[6:]
			}
			dst = utf8.AppendRune(dst, r)
		} else if r, ok := hexEscape(s, 'x', 2); ok {
			dst, s = append(dst, byte(r)), s[4:]
		} else {
			dst, s = append(dst, s[0]), s[1:]
		}
	}
}

func hexEscape(s []byte, letter byte, digits int) (rune, bool) {
	if len(s) < 2+digits || s[0] != '\\' || s[1] != letter {
		return 0, false
	}
	n, err := strconv.ParseUint(string(s[2:2+digits]), 16, 16)
	return rune(n), err == nil
}
