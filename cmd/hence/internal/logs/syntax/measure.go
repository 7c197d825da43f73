package syntax

import "bytes"

// An Extent says how a JSON value ends.
type Extent uint8

// The ways in which a value ends.
const (
	Complete   Extent = iota
	Unfinished        // the text ends first
	Broken            // something that is not JSON comes first
)

// maxNesting is the deepest JSON that counts as one value.
const maxNesting = 512

// Measure returns the length of the JSON value at the start of b, or of what
// stands before the break. It is strict about structure, which is what tells a
// value of many lines from a cut-off line with others after it. It takes any
// word for a number, and allows a comma before a closing bracket.
func Measure(b []byte) (n int, end Extent) {
	m := measurer{b}
	complete := m.value(0)
	if n = len(b) - len(m.rest); complete {
		return n, Complete
	} else if len(m.rest) == 0 {
		return n, Unfinished
	}
	return n, Broken
}

// IsComplete reports whether b is one JSON value and no more.
func IsComplete(b []byte) bool {
	n, end := Measure(b)
	return end == Complete && len(SkipSpace(b[n:])) == 0
}

// A measurer's methods move past one part of JSON, or report false where it breaks.
type measurer struct{ rest []byte }

func (m *measurer) take(c byte) bool {
	if m.rest = SkipSpace(m.rest); !Starts(m.rest, c) {
		return false
	}
	m.rest = m.rest[1:]
	return true
}

func (m *measurer) value(depth int) bool {
	switch m.rest = SkipSpace(m.rest); {
	case Starts(m.rest, '"'):
		return m.string()
	case depth < maxNesting && m.take('{'):
		return m.list('}', depth+1)
	case depth < maxNesting && m.take('['):
		return m.list(']', depth+1)
	}
	return m.word()
}

func (m *measurer) list(closer byte, depth int) bool {
	for !m.take(closer) {
		if closer == '}' && (!m.string() || !m.take(':')) || !m.value(depth) {
			return false
		}
		if !m.take(',') {
			return m.take(closer)
		}
	}
	return true
}

func (m *measurer) string() bool {
	if !Starts(m.rest, '"') {
		return false
	}
	content, rest := cutString(m.rest)
	if i := bytes.IndexByte(content, '\n'); i >= 0 {
		m.rest = m.rest[1+i:]
		return false
	}
	m.rest = rest
	return rest != nil
}

func (m *measurer) word() bool {
	n := 0
	for n < len(m.rest) && (IsAlnum(m.rest[n]) || m.rest[n] == '-' || m.rest[n] == '+' || m.rest[n] == '.') {
		n++
	}
	m.rest = m.rest[n:]
	return n > 0 && len(m.rest) > 0
}
