package logs

import "bytes"

// nextLoose reads fields wherever they stand in text, as the layouts of Java,
// Python, Ruby, Node and syslog write them: a=b, [a=b], a="b", 'a': 'b' or
// :a=>"b". Words, quotations and JSON objects between them are bare.
func (s *scanner) nextLoose() bool {
	b := s.rest
	for len(b) > 0 && (isSeparator(b[0]) || b[0] == ':') {
		if b[0] == '{' && s.unpaired < maxUnpaired && opensJSON(b) {
			n, state := measure(b)
			if state != broken {
				s.from, s.key, s.value, s.bare, s.opens, s.rest = b, nil, value{raw: b[:n]}, true, false, b[n:]
				return true
			}
			s.unpaired++
		}
		b = b[1:]
	}
	if len(b) == 0 {
		return false
	}
	s.from, s.value = b, value{}
	word, rest, quoted := s.cutWord(b)
	s.key, s.rest, s.bare = word, rest, true
	s.opens = len(rest) > 0 && (rest[0] == ':' || rest[0] == '[' || rest[0] == '(') || bytes.HasPrefix(rest, []byte(" {")) ||
		bytes.HasPrefix(rest, []byte(" [")) || bytes.HasPrefix(rest, []byte(" map["))
	if text, colon, ok := cutAssignment(rest); ok && len(word) > 0 && nameLen(word) == len(word) && !isDigit(word[0]) {
		v, after := s.cutLooseValue(text, colon)
		// In "INFO:root:a=b" and "app: a=b", the colons only end a prefix.
		if !colon || v.quoted || isID(v.raw) && (len(after) == 0 || after[0] != '{' && after[0] != '[') {
			s.value, s.rest, s.bare, s.opens = v, after, false, false
			return true
		}
	}
	if quoted {
		s.key, s.value = nil, value{word, true}
	} else if len(rest) > 0 && !isSeparator(rest[0]) && (rest[0] != ':' || len(word) == 0 || isDigit(word[0])) {
		// The rest of a time, a URL or the like.
		for len(rest) > 0 && !isSeparator(rest[0]) && (len(word) == 0 || rest[0] != '"') {
			rest = rest[1:]
		}
		s.rest = rest
	}
	return true
}

func isSeparator(c byte) bool {
	switch c {
	case ',', ';', '|', '[', ']', '{', '}', '(', ')', '<', '>':
		return true
	}
	return c <= ' '
}

// isID reports whether an unquoted word after a colon is a value: a stamp, an id or a number.
func isID(word []byte) bool {
	return bytes.ContainsAny(word, "0123456789") && !bytes.ContainsAny(word, "={[") && word[len(word)-1] != ':' &&
		(isDigit(word[0]) || bytes.IndexByte(word, ':') < 0)
}

// cutWord splits b after its first name or quotation.
func (s *scanner) cutWord(b []byte) (word, rest []byte, quoted bool) {
	if b[0] == '"' {
		if word, rest = cutKey(b); len(word) == 0 || &word[0] != &b[0] {
			return word, rest, true
		}
		return nil, b[1:], true // it is never closed
	}
	if b[0] == '\'' && s.unpaired < maxUnpaired {
		n := bytes.IndexByte(b[1:], '\'') + 1
		if n > 0 && b[n-1] != '=' && (n+1 == len(b) || !isLetter(b[n+1]) && !isDigit(b[n+1])) {
			return b[1:n], b[n+1:], true
		}
		s.unpaired++
	}
	n := nameLen(b)
	return b[:n], b[n:], false
}

// cutAssignment removes the "=", "=>" or ":" between a name and its value.
func cutAssignment(b []byte) (rest []byte, colon, ok bool) {
	for _, sign := range [...]string{" => ", "=>", " = ", "=", ": ", ":"} {
		if len(b) >= len(sign) && string(b[:len(sign)]) == sign {
			return b[len(sign):], sign[0] == ':', true
		}
	}
	return b, false, false
}

func (s *scanner) cutLooseValue(b []byte, afterColon bool) (v value, rest []byte) {
	if len(b) > 0 && b[0] == '"' {
		v.raw, rest = cutString(b)
		return value{v.raw, true}, rest
	}
	if len(b) > 0 && b[0] == '\'' {
		if word, rest, quoted := s.cutWord(b); quoted {
			return value{word, true}, rest
		}
	}
	n := 0
	for colons := 0; n < len(b) && colons <= 2; n++ {
		if b[n] == ':' && afterColon {
			colons++ // a stamp has two, and what is no value will be read again
		}
		if (b[n] == '{' || b[n] == '[') && s.unpaired < maxUnpaired && !afterColon {
			size, closed := nestedLen(b[n:])
			if closed {
				return value{raw: b[:n+size]}, b[n+size:]
			}
			s.unpaired++
		}
		if isSeparator(b[n]) {
			break
		}
	}
	return value{raw: b[:n]}, b[n:]
}
