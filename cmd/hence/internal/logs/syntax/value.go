// Package syntax finds where things start and end in JSON and in lines of text.
// It gives them no meaning, and keeps whatever stands before any damage.
//
// A JSON library would not do. Each that was tried loses what follows Python's NaN,
// or the stamp in a string that is cut off, and none is as fast.
package syntax

import (
	"bytes"
	"encoding/json"
	"regexp"
	"slices"
	"strconv"
	"unicode/utf16"
	"unicode/utf8"
)

// A Kind says how a value is written.
type Kind uint8

// The kinds of value.
const (
	Plain     Kind = iota // a number or a word
	Quoted                // a string
	Object                // of JSON
	Array                 // of JSON
	Bracketed             // any other text in brackets
)

// A Value stands as it was written, less the quotes of a string and the brackets of text.
type Value struct {
	Raw  []byte
	Kind Kind
}

// Text returns the value with its escapes resolved.
func (v Value) Text() []byte {
	if v.Kind != Quoted || bytes.IndexByte(v.Raw, '\\') < 0 {
		return v.Raw
	}
	text, rest := make([]byte, 0, len(v.Raw)), v.Raw
	for i := bytes.IndexByte(rest, '\\'); i >= 0 && i < len(rest)-1; i = bytes.IndexByte(rest, '\\') {
		text, rest = unescape(append(text, rest[:i]...), rest[i:])
	}
	return append(text, rest...)
}

// Bytes returns the text in a string, or in an array of bytes, as which the journal
// exports a message that has colours or half a character. Other values have none.
func (v Value) Bytes() (text []byte, ok bool) {
	if v.Kind == Quoted {
		return v.Text(), true
	}
	if v.Kind != Array || v.Element(0).Kind != Plain {
		return nil, false
	}
	var codes []byte
	err := json.Unmarshal(v.Raw, &codes)
	return codes, err == nil
}

// IsScalar reports whether v is a string, a number or a word.
func (v Value) IsScalar() bool { return v.Kind <= Quoted }

var blanks = []string{"", "-", "null", "NULL", "(null)", "nil", "<nil>", "<no value>", "None", "NaN", "undefined", `\N`, `\\N`}

// IsBlank reports whether v is one of the ways in which loggers and exports write "none".
func (v Value) IsBlank() bool { return len(v.Raw) <= 10 && slices.Contains(blanks, string(v.Raw)) }

// unescape resolves the escape of JSON or Go that starts s. One that it does not know stays as it is.
func unescape(dst, s []byte) (text, rest []byte) {
	const letters, meanings = `"\/bfnrt`, "\"\\/\b\f\n\r\t"
	if k := bytes.IndexByte([]byte(letters), s[1]); k >= 0 {
		return append(dst, meanings[k]), s[2:]
	}
	if r := hexEscape(s, 'x', 2); r >= 0 {
		return append(dst, byte(r)), s[4:]
	}
	r := hexEscape(s, 'u', 4)
	if r < 0 {
		return append(dst, s[0]), s[1:]
	} else if pair := utf16.DecodeRune(r, hexEscape(s[6:], 'u', 4)); pair != utf8.RuneError {
		return utf8.AppendRune(dst, pair), s[12:]
	}
	return utf8.AppendRune(dst, r), s[6:]
}

// hexEscape returns -1 if s does not start with such an escape.
func hexEscape(s []byte, letter byte, digits int) rune {
	if len(s) >= 2+digits && s[0] == '\\' && s[1] == letter {
		if n, err := strconv.ParseUint(string(s[2:2+digits]), 16, 16); err == nil {
			return rune(n)
		}
	}
	return -1
}

// CutString splits b, which starts with a double quote, into the string's
// content and what follows it. A cut-off string runs to the end of b, and rest is nil.
func CutString(b []byte) (content, rest []byte) {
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

// bracketLen returns the length of the brackets that start b, or of b if they are not closed.
func bracketLen(b []byte) (n int, closed bool) {
	opener, closer := b[0], b[0]+2 // in ASCII, for square and curly ones
	if opener == '(' {
		closer = ')'
	}
	for depth := 0; n < len(b); n++ {
		switch b[n] {
		case '"':
			_, rest := CutString(b[n:])
			n = len(b) - len(rest) - 1
		case opener:
			depth++
		case closer:
			if depth--; depth == 0 {
				return n + 1, true
			}
		}
	}
	return len(b), false
}

// IsSpace reports whether c is a space, a tab or a line end.
func IsSpace(c byte) bool { return c <= ' ' && (c == ' ' || c == '\t' || c == '\r' || c == '\n') }

// IsDigit reports whether c is a digit.
func IsDigit(c byte) bool { return '0' <= c && c <= '9' }

// IsLetter reports whether c is a letter of ASCII.
func IsLetter(c byte) bool { return 'a' <= c|0x20 && c|0x20 <= 'z' }

// IsAlnum reports whether c is a letter of ASCII or a digit.
func IsAlnum(c byte) bool { return IsLetter(c) || IsDigit(c) }

// SkipSpace returns b without the space at its start.
func SkipSpace(b []byte) []byte {
	for len(b) > 0 && IsSpace(b[0]) {
		b = b[1:]
	}
	return b
}

// Starts reports whether b starts with the byte c.
func Starts(b []byte, c byte) bool { return len(b) > 0 && b[0] == c }

// StampLen is the length of a stamp without extensions.
const StampLen = len("2006-01-02T15:04:05.000000000Z-0123456789abcdef")

// IndexStamp returns where the first thing in the shape of a stamp starts in b, or -1.
func IndexStamp(b []byte) int {
	const dot, dash = len("2006-01-02T15:04:05"), len("2006-01-02T15:04:05.000000000Z")
	for at := 0; at+StampLen <= len(b); at++ {
		i := bytes.IndexByte(b[at+dot:len(b)-(StampLen-dot-1)], '.')
		if i < 0 {
			break
		}
		at += i
		if s := b[at : at+StampLen]; s[dash-1]|0x20 == 'z' && s[dash] == '-' && IsDigit(s[0]) && IsAlnum(s[dash+1]) && IsAlnum(s[StampLen-1]) {
			return at
		}
	}
	return -1
}

// HoldsStamp reports whether there is a stamp anywhere in b, as text or as the numbers of its bytes.
func HoldsStamp(b []byte) bool {
	return len(b) >= StampLen && (IndexStamp(b) >= 0 || bytes.Contains(b, []byte("90,")) && stampInNumbers.Match(b))
}

// stampInNumbers matches the end of a stamp's time, ".123456789Z-", in an array of bytes.
var stampInNumbers = regexp.MustCompile(`46,(\s*[45]\d,){9}\s*90,\s*45,`)

// IsStamp reports whether v is a stamp and no more.
func (v Value) IsStamp() bool {
	b := bytes.TrimSpace(v.Raw)
	return v.IsScalar() && IndexStamp(b) == 0 && (len(b) == StampLen || b[StampLen] == '~' && !bytes.ContainsAny(b, " ,"))
}
