package logs

import (
	"bytes"
)

// maxUnpaired is how many brackets and quotes without a partner are searched
// past. Searching for the partner of every one would take quadratic time.
const maxUnpaired = 8

type syntax uint8

const (
	plain syntax = iota // free text, without fields
	jsonObject
	logfmt
	pairs // a JSON array of names and values
	loose // fields here and there in text
)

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
	bare  bool // a word without "="

	// Only in loose text.
	from  []byte // the field and all that follows it
	opens bool   // a bare word that a colon or a bracket follows
}

func scan(s syntax, text []byte) scanner {
	if s == jsonObject || s == pairs {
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
	case pairs:
		return s.nextPair()
	case loose:
		return s.nextLoose()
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
		if s.closed = len(b) > 0 && b[0] == '}'; s.closed {
			s.rest = b[1:]
		}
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
	s.value, s.rest = cutValue(b)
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
