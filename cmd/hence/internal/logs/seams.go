package logs

import "bytes"

// maxSeams bounds the places that are tried in one line, and the cuts made in it.
const maxSeams = 32

// findSeam returns where a second record starts in a line, as after a crash in
// mid-line or cat of a file without a last line end, or else -1. r is the line
// read as one record.
func (p *parser) findSeam(r *Entry) int {
	text := r.Text
	if r.isPlain() || r.syntax == jsonObject && r.head == nil && r.whole && len(skipSpace(r.after)) == 0 {
		return -1
	}
	first, _ := indexTimestamp(text)
	if first < 0 {
		return -1
	}
	// A record's JSON behind a prefix is no seam, but a second one is.
	from := bytes.Index(text, []byte(`{"`))
	if n, state := measure(text[max(from, 0):]); from >= 0 && state == complete && from < first && first < from+n {
		if end := from + n; p.isRecord(skipSpace(text[end:])) && (from == 0 || !isSpace(text[end]) && text[end] != ',') && p.isRecord(text[:end]) {
			return end
		}
	}
	for at, tries := 0, 0; tries < maxSeams; tries++ {
		i := bytes.Index(text[at+1:], []byte(`{"`))
		if i < 0 {
			break
		}
		if at += 1 + i; at == from && first > at && !r.isCutText() {
			continue
		}
		if p.isSeam(text, from, at) {
			return at
		}
	}
	// Text goes on right after a stamp, or starts again as the line started.
	for at, tries := first, 0; tries < maxSeams; tries++ {
		end := at + timestampLen
		if end < len(text) && (isLetter(text[end]) || isDigit(text[end])) && p.isRecord(text[end:]) && p.isRecord(text[:end]) {
			return end
		}
		i, _ := indexTimestamp(text[end:])
		if at = end + i; i < 0 {
			break
		}
	}
	opening := text[:len("time=")]
	if isLoggersTime(r.outerTime) {
		opening = r.outerTime[:len("2006/")]
	}
	for at, tries := 0, 0; tries < maxSeams; tries++ {
		i := bytes.Index(text[at+1:], opening)
		if i < 0 {
			break
		}
		at += 1 + i
		c := text[at-1]
		inField := c == '=' || c == '"' && at > 1 && text[at-2] == '='
		inMessage := isSeparator(c) && c != '\r' && (c != ' ' || r.syntax != logfmt || r.head != nil)
		if !inField && !inMessage && r.syntax != jsonObject &&
			(at > first && bytes.Count(text[:at], []byte(`"`))%2 == 0 && p.isRecord(text[:at]) || r.isCutText() && bytes.Count(text[:at], []byte(`"`))%2 == 1) && p.isRecord(text[at:]) {
			return at
		}
	}
	return -1
}

// isCutText reports whether the line is logfmt that ends within quotes.
func (r *record) isCutText() bool {
	quotes := bytes.Count(r.Text, []byte(`"`)) - bytes.Count(r.Text, []byte(`\"`))
	return r.syntax == logfmt && r.head == nil && quotes%2 == 1
}

// isSeam reports whether the JSON object at text[at:] is a record of its own.
// The line's first object is at text[from:].
func (p *parser) isSeam(text []byte, from, at int) bool {
	n, state := measure(text[at:])
	if rest := skipSpace(text[at+n:]); state != complete || len(rest) > 0 && rest[0] != '{' {
		return false
	}
	switch c := text[at-1]; {
	case at == from && (isSeparator(c) || c == '=' || c == ':'):
		return false // a field of a line of text
	case at == from:
	case c == ':' || c == '[' || c == ' ' || c == '=':
		// It may be a member of a record that was cut off after it, unless it starts as that one does.
		key, _ := cutString(text[from+1:])
		if _, state := measure(text[from:]); state == complete || !bytes.HasPrefix(text[at+2:], key) {
			return false
		}
	}
	return p.isRecord(text[at : at+n])
}

// isRecord reports whether text starts a whole record with a stamp.
func (p *parser) isRecord(text []byte) bool {
	if !holdsTimestamp(text) {
		return false
	}
	_, when, text := cutPrefix(text)
	s := search{parser: p}
	s.line(text, isLoggersTime(when), site{best: own})
	c := bestOf(s.found)
	return c != nil && (c.grade >= sure && p.isWhole(&c.record) || c.grade == likely && len(c.outer) == 0 && c.syntax == jsonObject || c.grade == likely && c.headed)
}
