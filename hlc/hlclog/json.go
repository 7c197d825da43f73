package hlclog

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"unicode"

	"github.com/hence/hence/hlc"
)

const space = " \t\r\n"

// skipEnding returns line without what ends the object before it, such as a comma, or the
// NUL of GELF. That is any punctuation that leads to another object or to the line's end.
func skipEnding(line []byte) []byte {
	rest := bytes.TrimLeftFunc(line, func(r rune) bool {
		return r != '{' && r != '[' && !unicode.IsLetter(r) && !unicode.IsNumber(r)
	})
	if len(rest) == 0 || rest[0] == '{' {
		return rest
	}
	return line
}

// takeJSON takes the JSON values from data[at:] to the end of a line, if that is all that
// stands there, and returns where they end. The first sent bytes of data have left already.
func (s *splitter) takeJSON(data []byte, at, sent int) (end int, ok bool) {
	first := len(s.slots)
	for {
		end = lineEnd(data, at)
		rest := bytes.TrimLeft(data[at:end], space)
		if s.afterObject {
			rest = skipEnding(rest)
		}
		if len(rest) == 0 {
			s.midLine = false
			return end, true
		}
		start := end - len(rest)
		n, err := valueLen(data[start:], len(rest))
		switch {
		case errors.Is(err, io.ErrUnexpectedEOF):
			if s.midLine = len(data)-start > mostKept; !s.midLine {
				s.begun = bytes.Clone(data[start:])
			}
			return len(data), true
		case err != nil:
			s.slots, s.afterObject = s.slots[:first], false
			return 0, false
		}
		s.afterObject = data[start] == '{'
		if value := data[start : start+n]; s.afterObject && !hasMember(value) {
			members := bytes.TrimRight(value[:n-len("}")], space)
			before := `,"` + hlc.Header + `":"`
			if len(members) == len("{") {
				before = before[1:]
			}
			s.slots = append(s.slots, slot{max(start+len(members)-sent, 0), before, `"`})
		}
		at = start + n
	}
}

var errNotJSON = errors.New("not JSON")

// valueLen returns the length of the JSON value that data starts with. Only an object or
// an array may go on past the first line, or end in [io.ErrUnexpectedEOF].
func valueLen(data []byte, lineLen int) (int, error) {
	line := bytes.TrimRight(data[:lineLen], space)
	nests := line[0] == '{' || line[0] == '['
	if (nests || line[0] == '"' || bytes.IndexByte(line, ' ') < 0) && json.Valid(line) {
		return len(line), nil
	}
	if !nests {
		return 0, errNotJSON
	}
	values := json.NewDecoder(bytes.NewReader(data))
	err := values.Decode(new(json.RawMessage))
	return int(values.InputOffset()), err
}

// hasMember reports whether a JSON object has our field at its top level.
func hasMember(object []byte) bool {
	if !bytes.Contains(object, []byte(`"`+hlc.Header+`"`)) {
		return false
	}
	var members map[string]json.RawMessage
	return json.Unmarshal(object, &members) == nil && members[hlc.Header] != nil
}
