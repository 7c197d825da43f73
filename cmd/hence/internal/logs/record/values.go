package record

import (
	"bytes"

	"github.com/hence/hence/cmd/hence/internal/logs/syntax"
	"github.com/hence/hence/cmd/hence/internal/logs/vocab"
)

// valueState is what tells a pretty-printed record from a dump.
type valueState struct {
	amongLines  bool  // some record was a line of the input
	amongValues bool  // the latest record was a JSON value, and no line
	linesUntil  int64 // no JSON of many lines starts before this line
	enclosures  int   // how many records stand around this text
}

func (v *valueState) sawLine(line []byte) {
	v.amongLines, v.amongValues = v.amongLines || !syntax.Starts(line, ' ') && syntax.HoldsStamp(line), false
}

const (
	jsonSpace     = " \t\r\n"
	betweenValues = " \t,\r\x1e" + byteOrderMark // \x1e starts each value in RFC 7464
)

// oversize is the extent of a value that the limit of a record comes within.
const oversize = syntax.Broken + 1

// peekValue returns the JSON value that starts at an offset in the window, as far as it goes.
func (s *splitter) peekValue(from int) ([]byte, syntax.Extent) {
	for {
		n, end := syntax.Measure(s.Bytes()[from:])
		if n <= s.Limit && end == syntax.Unfinished && s.Extend() {
			continue
		}
		if n > s.Limit || end == syntax.Unfinished && s.Err == nil {
			end = oversize
		}
		return s.Bytes()[from : from+n], end
	}
}

// valueOf is syntax.CutValue for JSON that has been measured.
func valueOf(raw []byte) syntax.Value {
	switch raw[0] {
	case '{':
		return syntax.Value{Raw: raw, Kind: syntax.Object}
	case '[':
		return syntax.Value{Raw: raw, Kind: syntax.Array}
	}
	v, _ := syntax.CutValue(raw)
	return v
}

// takeValues reads JSON that is not one record on one line: a value of many
// lines, several values on a line, or an envelope. It reports whether it took any.
func (s *splitter) takeValues() bool {
	rest := bytes.TrimLeft(s.Line(), betweenValues[:5])
	if s.Number < s.values.linesUntil || !syntax.OpensJSON(rest) || !s.isValue(len(s.Line())-len(rest)) {
		return false
	}
	s.values.linesUntil = 0
	for s.SkipAny(betweenValues); !s.stopped && syntax.OpensJSON(s.Head()); s.SkipAny(betweenValues) {
		if !s.takeValue(envelope{}) {
			if s.flaw == nil {
				s.flaw = &BrokenJSONError{s.Number}
			}
			s.SkipAny(jsonSpace)
			return true
		}
	}
	if syntax.Starts(s.Bytes(), '\n') {
		s.Skip(1)
	}
	return true
}

// isValue reports whether the JSON at an offset in the first line is better read as that than as lines.
func (s *splitter) isValue(from int) bool {
	raw, end := s.peekValue(from)
	line := s.Line()[from:]
	lines := int64(bytes.Count(bytes.TrimRight(raw, jsonSpace), []byte("\n"))) + 1
	if lines > 2 {
		s.values.linesUntil = s.Number + lines - 1 // measuring from each of them would take quadratic time
	}
	// A cut-off line and the line after it may look like the start of one value.
	mayBeCut := end != syntax.Complete && len(syntax.SkipSpace(line[1:])) > 0
	switch {
	case end == oversize: // an envelope, or else a record to refuse
		return true
	case lines == 1 && end == syntax.Complete && len(bytes.Trim(line[len(raw):], betweenValues+"\n")) > 0:
		return isFollowed(raw, line[len(raw):])
	case lines == 2 && mayBeCut:
		return false
	}
	if first := s.firstListed(nil, valueOf(raw), 0); first.Raw != nil {
		return !s.values.amongLines || s.isLogged(first, 0)
	}
	return lines > 1 && !mayBeCut && s.isPrettyRecord(valueOf(raw))
}

// isFollowed reports whether another value follows one on its line. Labels may stand before a record, with a space.
func isFollowed(value, rest []byte) bool {
	return syntax.OpensJSON(bytes.TrimLeft(rest, betweenValues)) && (syntax.HoldsStamp(value) || rest[0] != ' ' && syntax.HoldsStamp(rest))
}

// isPrettyRecord reports whether JSON of many lines is a record. Among records that are lines, it is more often a dump.
func (s *splitter) isPrettyRecord(v syntax.Value) bool {
	return s.values.amongValues || syntax.HoldsStamp(v.Raw) && (!s.values.amongLines || s.isLogged(v, 0))
}

// isLogged reports whether v is a record as loggers and collectors write them, and not just data with a stamp.
func (s *splitter) isLogged(v syntax.Value, depth int) bool {
	if t := vocab.TraitsOf(v); v.Kind != syntax.Object || t.Whole() {
		return !v.IsStamp()
	}
	for name, member := range syntax.Members(v.Raw) {
		if depth < maxEnvelopes && syntax.HoldsStamp(member.Raw) && (vocab.RoleOf(name) == vocab.Attributes || s.isLogged(member, depth+1)) {
			return true
		}
	}
	return false
}

// takeValue takes the JSON value that starts the window: as one record, or as an
// envelope, which may be of any size. Like the functions below, it reports false where the JSON breaks.
func (s *splitter) takeValue(around envelope) bool {
	raw, end := s.peekValue(0)
	if len(raw) == 0 {
		return false
	}
	v := valueOf(raw)
	isList := v.Kind == syntax.Array && around.depth < maxEnvelopes && syntax.OpensJSON(raw) && !isRow(raw)
	switch {
	case v.Kind == syntax.Array && around.columns != nil && end != oversize:
	case end == oversize && isList, s.firstListed(nil, v, around.depth).Raw != nil:
		return s.open(v, around)
	case end == oversize:
		s.tooLong(s.Number)
		return false
	}
	s.addValue(around.line(raw, v), around.serviceOf(v))
	s.Skip(len(raw))
	return end == syntax.Complete || around.depth == 0
}

func (s *splitter) addValue(line, service []byte) {
	if s.values.amongValues = true; isLoneObject(line) {
		r := s.start(line, line)
		r.Service = service
		s.join(r)
	} else {
		s.addLine(line, service)
	}
}

// open goes through the envelope that starts the window, of which v is all or the first part.
func (s *splitter) open(v syntax.Value, around envelope) bool {
	closer, take := byte(']'), s.takeValue
	if v.Kind == syntax.Object {
		around.read(v.Raw)
		closer, take = '}', s.takeMember
	}
	around.depth++
	for s.Skip(1); s.SkipAny(jsonSpace+",") != closer; {
		if s.stopped || !take(around) {
			return false
		}
	}
	s.Skip(1)
	return true
}

// takeMember takes one member of an envelope. Only its lists are records.
func (s *splitter) takeMember(around envelope) bool {
	key, end := s.peekValue(0)
	if end != syntax.Complete || key[0] != '"' {
		return false
	}
	name := bytes.Clone(valueOf(key).Text())
	if s.Skip(len(key)); s.SkipAny(jsonSpace) != ':' {
		return false
	}
	s.Skip(1)
	s.SkipAny(jsonSpace)
	raw, end := s.peekValue(0)
	switch {
	case len(raw) == 0:
		return false
	case s.firstListed(name, valueOf(raw), around.depth).Raw != nil:
		return s.open(valueOf(raw), around)
	case end == oversize:
		s.tooLong(s.Number)
		return false
	case syntax.HoldsStamp(raw) && vocab.RoleOf(name) != vocab.Headers: // it is no record, but it must not vanish
		s.addValue(append(syntax.AppendMember([]byte("{"), name, valueOf(raw)), '}'), around.service)
	}
	s.Skip(len(raw))
	return end == syntax.Complete
}
