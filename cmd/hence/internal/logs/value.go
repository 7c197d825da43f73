package logs

import (
	"bytes"
	"strconv"
	"unicode/utf16"
	"unicode/utf8"
)

// A value is a field's value as it stands in the line, less its quotes.
type value struct {
	raw    []byte
	quoted bool
}

// text returns the value with its escapes resolved.
func (v value) text() []byte {
	if !v.quoted || bytes.IndexByte(v.raw, '\\') < 0 {
		return v.raw
	}
	return appendUnescaped(nil, v.raw)
}

func (v value) isObject() bool { return !v.quoted && len(v.raw) > 0 && v.raw[0] == '{' }

func (v value) isArray() bool { return !v.quoted && len(v.raw) > 0 && v.raw[0] == '[' }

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
