package record

import (
	"bytes"
	"cmp"
	"regexp"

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
	betweenValues = " \t,\r\x00\x1e" + byteOrderMark // \x1e starts each value in RFC 7464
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

// takeValues reads JSON that is not one record on one line: a value of many
// lines, several values on a line, or an envelope. It reports whether it took any.
func (s *splitter) takeValues() bool {
	rest := bytes.TrimPrefix(syntax.SkipSpace(s.Line()), []byte("\x1e"))
	if !syntax.OpensJSON(rest) || s.Number < s.values.linesUntil || !s.isValue(len(s.Line())-len(rest)) {
		return false
	}
	s.values.linesUntil = 0
	for s.SkipAny(betweenValues); !s.stopped && syntax.OpensJSON(s.Head()); s.SkipAny(betweenValues) {
		if !s.takeValue(envelope{}) {
			s.flaw = cmp.Or[error](s.flaw, &Flaw{s.Number, BrokenJSON})
			s.SkipAny(jsonSpace)
			return true
		}
	}
	if syntax.Starts(s.Bytes(), '\n') {
		s.Skip(1)
	}
	return true
}

// isLoneObject spares nearly every line of JSON further work: it is one object, and lists no stamp.
func isLoneObject(line []byte) bool {
	if !syntax.Starts(line, '{') || line[len(line)-1] != '}' {
		return false
	}
	_, listed, _ := bytes.Cut(line, []byte("["))
	if at := syntax.IndexStamp(listed); at >= 0 && bytes.IndexByte(listed[at:], ']') >= 0 {
		return false
	}
	for opened, rest := 1, line[1:]; ; opened++ {
		i := bytes.IndexByte(rest, '{')
		if i < 0 || !bytes.HasSuffix(rest[:i], []byte(`":`)) {
			return i < 0 && (opened == 1 || opened == bytes.Count(line, []byte("}")))
		}
		rest = rest[i+1:]
	}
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
	switch rest := bytes.TrimLeft(line[min(len(raw), len(line)):], betweenValues+"\n"); {
	case end == oversize: // an envelope, or else a record to refuse
		return true
	case end == syntax.Complete && len(rest) > 0: // labels may stand before a record, and the end of a held message before its fields
		return syntax.OpensJSON(rest) && (syntax.HoldsStamp(raw) || line[len(raw)] != ' ' && (line[len(raw)] != '\t' || len(s.held) == 0))
	case lines == 2 && mayBeCut:
		return false
	}
	return (lines > 1 && !mayBeCut || s.firstListed(nil, syntax.ValueOf(raw), 0).Raw != nil) && !s.values.isDump(raw)
}

// isDump reports whether JSON is something that a program printed. Among records that are lines, it often is.
func (v *valueState) isDump(raw []byte) bool {
	return !v.amongValues && !mayBeWrapper(raw) && (!syntax.HoldsStamp(raw) || v.amongLines && !logged.Match(sample(raw)))
}

// logged matches JSON as loggers and collectors write it, and not just data with a stamp.
var logged = regexp.MustCompile(`(?i)"(@?message|msg|event|level|severity|attributes|tags|values|m)\\*":|\b(msg|level)=`)

// takeValue takes the JSON value that starts the window: as one record, or as an
// envelope, which may be of any size. Like the functions below, it reports false where the JSON breaks.
func (s *splitter) takeValue(around envelope) bool {
	raw, end := s.peekValue(0)
	if len(raw) == 0 {
		return false
	}
	v := syntax.ValueOf(raw)
	isList := v.Kind == syntax.Array && around.depth < maxEnvelopes && syntax.OpensJSON(raw) && !isRow(v)
	switch {
	case v.Kind == syntax.Array && around.columns != nil && end != oversize:
	case end == oversize && isList, s.firstListed(nil, v, around.depth).Raw != nil:
		return s.open(v, around)
	case end == oversize:
		s.tooLong(s.Number)
		return false
	}
	s.values.amongValues = true
	if around.processes.Raw != nil {
		around.labels = around.processes.Member(string(v.Member("processID").Raw)).Raw
	}
	s.addLine(around.line(raw, v), around.labels)
	s.Skip(len(raw))
	return end == syntax.Complete || around.depth == 0
}

// open goes through the envelope that starts the window, of which v is all or the first part.
func (s *splitter) open(v syntax.Value, around envelope) bool {
	closer, take := byte(']'), s.takeValue
	if v.Kind == syntax.Object {
		around.read(v)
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
	name := bytes.Clone(syntax.ValueOf(key).Text())
	if s.Skip(len(key)); s.SkipAny(jsonSpace) != ':' {
		return false
	}
	s.Skip(1)
	s.SkipAny(jsonSpace)
	raw, end := s.peekValue(0)
	switch {
	case len(raw) == 0:
		return false
	case s.firstListed(name, syntax.ValueOf(raw), around.depth).Raw != nil:
		return s.open(syntax.ValueOf(raw), around)
	case end == oversize:
		s.tooLong(s.Number)
		return false
	case syntax.HoldsStamp(raw) && vocab.RoleOf(name) != vocab.Headers: // it is no record, but it must not vanish
		s.addLine(append(syntax.AppendMember([]byte("{"), name, syntax.ValueOf(raw)), '}'), around.labels)
	}
	s.Skip(len(raw))
	return end == syntax.Complete
}
