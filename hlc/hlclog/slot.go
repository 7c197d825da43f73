package hlclog

import (
	"bytes"
	"encoding/json"
	"regexp"
	"unicode"

	"github.com/hence/hence/hlc"
)

// A slot is the place in a record where the timestamp goes, and what goes around it.
type slot struct {
	at            int
	before, after string
}

// findSlot returns the slot of a record, unless the record has the field or no place for it.
func (w *writer) findSlot(record []byte) (place slot, found bool) {
	line, _, _ := bytes.Cut(record, []byte("\n"))
	start, ended := objectStart(record), bytes.HasSuffix(record, []byte("\n"))
	if start >= 0 {
		w.inJSON = !ended
		// A stack trace may follow the first line, or the object may be indented.
		if end := objectEnd(line); end > start {
			return memberSlot(record, start, end)
		} else if end = objectEnd(record); end > start {
			return memberSlot(record, start, end)
		}
	}
	if w.inJSON {
		w.inJSON = !ended
		return slot{}, false
	}

	switch text := bytes.TrimLeftFunc(record, isSeparator); {
	case len(text) == 0, isJSON(text), hasField(line, w.clock.Node()):
		return slot{}, false
	case len(line) == len(record): // whatever ends the line is yet to come
		return slot{0, hlc.Header + "=", " "}, true
	default:
		return slot{len(bytes.TrimRight(line, "\r")), " " + hlc.Header + "=", ""}, true
	}
}

// isSeparator reports whether r may stand between two JSON records, as a comma or the NUL of GELF does.
func isSeparator(r rune) bool { return r <= ' ' || r == ',' || r == ';' }

// isJSON is json.Valid, but quick to refuse a line of text.
func isJSON(text []byte) bool {
	return (text[0] == '[' || text[0] == '"' || bytes.IndexByte(bytes.TrimSpace(text), ' ') < 0) && json.Valid(text)
}

// objectStart returns the index of the brace with which a record opens as a JSON object, or -1.
func objectStart(record []byte) int {
	object := bytes.TrimLeftFunc(record, isSeparator)
	members, opens := bytes.CutPrefix(object, []byte("{"))
	if members = bytes.TrimSpace(members); !opens || len(members) > 0 && members[0] != '"' && members[0] != '}' {
		return -1
	}
	return len(record) - len(object)
}

// objectEnd returns the index of the last brace in text, if only punctuation that ends a record follows it, or -1.
func objectEnd(text []byte) int {
	end := bytes.LastIndexFunc(text, func(r rune) bool {
		return r == '}' || r == ']' || r == '"' || unicode.IsLetter(r) || unicode.IsDigit(r)
	})
	if end < 0 || text[end] != '}' {
		return -1
	}
	return end
}

// memberSlot returns the slot of the object between the braces at start and end.
func memberSlot(record []byte, start, end int) (place slot, found bool) {
	if hasMember(record[start : end+1]) {
		return slot{}, false
	}
	place = slot{start + len(bytes.TrimSpace(record[start:end])), `,"` + hlc.Header + `":"`, `"`}
	if record[place.at-1] == '{' {
		place.before = place.before[1:]
	}
	return place, true
}

// hasMember reports whether a JSON object has our field at its top level.
func hasMember(object []byte) bool {
	// Colons are far rarer in a record than the letters of the key, and so quicker to search for.
	for part := range bytes.SplitSeq(object, []byte(":")) {
		if bytes.HasSuffix(part, []byte(`"`+hlc.Header+`"`)) {
			var members map[string]json.RawMessage
			return json.Unmarshal(object, &members) == nil && members[hlc.Header] != nil
		}
	}
	return false
}

const logfmtField = `[\w.@-]+=(?:"(?:[^"\\]|\\.)*"|[^\s"\]]*)`

var (
	colours = regexp.MustCompile("\x1b\\[[0-9;]*m")
	// textField matches a line whose last fields include ours. It captures any free text before them, and our value.
	textField = regexp.MustCompile(`^(?:(?:` + logfmtField + `\s+)*|(.*\s))` + hlc.Header + `="?([^\s"]+)"?(?:\s+` + logfmtField + `)*\s*$`)
)

// hasField reports whether a line of text has our field, and does not merely quote one.
// After free text, nothing tells a field from the end of the message. It counts there only
// if it is from this node, since another's is likely to be a stamp that was received.
func hasField(line []byte, node hlc.NodeID) bool {
	if !bytes.Contains(line, []byte(hlc.Header)) {
		return false
	}
	line = colours.ReplaceAll(line, nil)
	if i := bytes.LastIndex(line, []byte("\t{\"")); i >= 0 && hasMember(line[i:]) {
		return true // zap's console has its fields in JSON
	}
	match := textField.FindSubmatch(line)
	if match == nil {
		return false
	}
	t, err := hlc.Parse(string(match[2]))
	return err == nil && (len(match[1]) == 0 || t.Node() == node)
}
