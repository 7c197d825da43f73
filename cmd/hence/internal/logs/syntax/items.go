package syntax

import "bytes"

// An Item is one part of a line of text: a field, or without a name a word, a
// quotation, or something in brackets.
type Item struct {
	Name []byte
	Value
	Start int  // in the text
	Colon bool // a colon follows the name, where logfmt has "="
}

// A Scanner reads the items of text. It knows fields as logfmt and the layouts
// of Java, Python, Ruby and Node write them: a=b, a="b", 'a': 'b', :a=>"b" and a:7.
type Scanner struct {
	Item
	text     []byte
	LineEnd  int // of the item's line; only JSON reaches beyond it
	at       int
	listed   bool // punctuation ends every value, as it does within brackets
	unpaired int
}

// maxUnpaired is how many brackets and quotes without a partner are searched
// past. Searching for the partner of every one would take quadratic time.
const maxUnpaired = 8

// Scan returns a Scanner for a line or more, or for the inside of brackets.
func Scan(text []byte, bracketed bool) Scanner { return Scanner{text: text, listed: bracketed} }

// The classes of byte.
const (
	spacing = 1 << iota
	parting // stands between items
	opening // starts a quotation or brackets
	signing // may follow a name
	asking  // is in the query of a URL
)

var classes = func() (c [256]uint8) {
	for class, members := range map[uint8]string{spacing: " \t\r\n\x00", parting: ",;|<>)]}", opening: `"'([{`, signing: "=:", asking: "?&"} {
		for _, b := range []byte(members) {
			c[b] = class
		}
	}
	return c
}()

// span returns the length of the start of b that has no byte of the classes.
func span(b []byte, class uint8) (n int) {
	for n < len(b) && classes[b[n]]&class == 0 {
		n++
	}
	return n
}

// Next moves to the next item, and reports whether there is one.
func (s *Scanner) Next() bool {
	listed := s.listed
	for ; s.at < len(s.text) && classes[s.text[s.at]]&(spacing|parting|signing) != 0; s.at++ {
		listed = s.listed || classes[s.text[s.at]] == parting
	}
	if s.at == len(s.text) {
		return false
	}
	if s.at >= s.LineEnd {
		line, _, _ := bytes.Cut(s.text[s.at:], []byte("\n"))
		s.LineEnd = s.at + len(line)
	}
	s.Name, s.Start, s.Colon = nil, s.at, false
	// This is only for speed: most items are a plain name, "=" and a plain value.
	if b, n := s.line(), span(s.line(), 0xff); !listed && n < len(b) && b[n] == '=' && IsLetter(b[0]) {
		if end := n + 1 + span(b[n+1:], spacing|parting|opening); end-n-1 <= StampLen && (end == len(b) || b[end] == ' ') {
			s.Name, s.Value = b[:n], s.take(end, b[n+1:end], Plain)
			return true
		}
	}
	if s.Value = s.enclosed(); s.Raw == nil { // it is a word, which may be a name
		if classes[s.text[s.at]] == opening { // and has no partner
			s.at++
		}
		n := span(s.line(), spacing|parting|opening|signing)
		s.Value = s.take(n, s.line()[:n], Plain)
	}
	if s.IsScalar() && !s.assignment(listed) && s.Kind == Plain {
		s.restOfWord()
	}
	return true
}

func (s *Scanner) line() []byte { return s.text[s.at:max(s.at, s.LineEnd)] }

func (s *Scanner) take(n int, raw []byte, kind Kind) Value {
	s.at += n
	return Value{raw, kind}
}

// enclosed takes the quotation or the brackets that come next, if they are closed.
func (s *Scanner) enclosed() Value {
	b := s.line()
	if len(b) == 0 || classes[b[0]] != opening || s.unpaired >= maxUnpaired {
		return Value{}
	}
	if rest := s.text[s.at:]; OpensJSON(rest) {
		if n, end := Measure(rest); end != Broken && n > 1 {
			return s.take(n, rest[:n], kinds[b[0]])
		}
	}
	n, kind := quotationLen(b), Quoted
	if b[0] != '"' && b[0] != '\'' {
		if size, closed := bracketLen(b); closed {
			n, kind = size, Bracketed
		}
	}
	if n == 0 {
		s.unpaired++
		return Value{}
	}
	return s.take(n, b[1:n-1], kind)
}

// quotationLen returns the length of the quotation that starts b, or 0. A
// message may open one and never close it. The next quote then opens a value.
func quotationLen(b []byte) (n int) {
	switch b[0] {
	case '\'':
		n = bytes.IndexByte(b[1:], '\'') + 2
	case '"':
		content, _ := CutString(b)
		n = len(content) + 2
	}
	if n < 2 || n > len(b) || b[n-2] == '=' || n < len(b) && IsAlnum(b[n]) {
		return 0
	}
	return n
}

// restOfWord adds the rest of a time or a URL to a word, and a colon that ends it.
func (s *Scanner) restOfWord() {
	for b := s.line(); len(b) > 0 && classes[b[0]] == signing; b = s.line() {
		n := 1
		if isURL(s.Raw) {
			n = span(b, spacing)
		} else if len(b) > 1 && (IsDigit(b[1]) || b[1] == '/') {
			n += span(b[1:], spacing|parting|opening|signing)
		}
		if s.Value = s.take(n, s.Raw[:len(s.Raw)+n], Plain); n == 1 || len(s.Raw) > 1<<10 {
			return
		}
	}
}

// assignment makes the item a field's name, if a sign and a value follow it.
func (s *Scanner) assignment(listed bool) bool {
	if len(s.Raw) == 0 || s.Kind == Plain && (IsDigit(s.Raw[0]) || isURL(s.Raw)) {
		return false
	}
	for _, sign := range [...]string{"=>", "=", " => ", " = ", ": ", ":"} {
		if b := s.line(); Starts(b, sign[0]) && bytes.HasPrefix(b, []byte(sign)) {
			// In "INFO:root:started" and "app: {…}", the colons only end a prefix.
			if sign[0] == ':' && s.Kind == Plain && !followsColon(s.Raw, b[len(sign):]) {
				break
			}
			s.Name, s.Colon, s.at = s.Raw, sign[0] == ':', s.at+len(sign)
			s.Value = s.value(listed || s.Colon)
			return true
		}
	}
	return false
}

func isURL(word []byte) bool { return span(word, asking) < len(word) }

// followsColon reports whether b starts with a quotation, a stamp, an id or a number, and name is no file's.
func followsColon(name, b []byte) bool {
	word := b[:span(b[:min(len(b), 256)], spacing|parting|opening)]
	if len(word) == 0 {
		return Starts(b, '"') || Starts(b, '\'')
	}
	return bytes.ContainsAny(word, "0123456789") && bytes.IndexByte(word, '=') < 0 && word[len(word)-1] != ':' &&
		(IsDigit(word[0]) || bytes.IndexByte(word, ':') < 0) && (bytes.IndexByte(name, '.') < 0 || len(word) > len("65535"))
}

// value takes the value of a field.
func (s *Scanner) value(listed bool) Value {
	b := s.line()
	if Starts(b, '"') {
		content, rest := CutString(b)
		return s.take(len(b)-len(rest), content, Quoted)
	}
	if n := StampLen; len(b) > n && !IsAlnum(b[n]) && b[n] != '~' && IndexStamp(b[:n]) == 0 { // any punctuation ends a stamp
		return s.take(n, b[:n], Plain)
	}
	if v := s.enclosed(); v.Raw != nil {
		return v
	}
	from, ends := s.at, uint8(spacing)
	if listed {
		ends |= parting
	}
	// Some loggers leave a map unquoted, as in headers=map[a=b c=d].
	for s.at += span(s.line(), ends|opening); len(s.line()) > 0 && classes[s.text[s.at]] == opening; s.at += span(s.line(), ends|opening) {
		if c := s.text[s.at]; c != '[' && c != '{' || s.enclosed().Raw == nil {
			s.at++
		}
	}
	return Value{Raw: bytes.TrimSuffix(s.text[from:s.at], []byte(","))}
}
