package record

import (
	"bytes"
	"cmp"
	"regexp"
	"slices"

	"github.com/hence/hence/cmd/hence/internal/logs/syntax"
	"github.com/hence/hence/cmd/hence/internal/logs/text"
	"github.com/hence/hence/cmd/hence/internal/logs/vocab"
)

// maxEnvelopes is how many arrays and objects may stand around a record.
const maxEnvelopes = 24

// An envelope is what the arrays and objects around a record say about it.
type envelope struct {
	depth     int
	labels    []byte       // an object that has been opened: their members, less those with stamps
	processes syntax.Value // Jaeger's table of services
	columns   [][]byte     // the names of the cells, if the records are rows
}

// firstListed returns the first record in v, if v is a list of records or an
// envelope around one. Otherwise v is a record, or a part of one, and the result is zero.
func (s *splitter) firstListed(name []byte, v syntax.Value, depth int) (first syntax.Value) {
	if v.IsScalar() || depth > maxEnvelopes || bytes.IndexByte(v.Raw, '[') < 0 || vocab.RoleOf(name) == vocab.Headers || !syntax.HoldsStamp(v.Raw) {
		return first
	} else if v.Kind == syntax.Array && (vocab.IsPairs(name, v) || isRow(v)) {
		return first
	}
	for m := v.Members(); m.Next(); {
		if v.Kind == syntax.Array {
			if syntax.HoldsStamp(m.Raw) && !m.IsStamp() {
				return m.Value
			}
		} else if listed := s.firstListed(m.Name, syntax.Value{Raw: sample(m.Raw), Kind: m.Kind}, depth+1); listed.Raw != nil {
			first = listed
		} else if syntax.HoldsStamp(m.Raw) && vocab.RoleOf(m.Name) != vocab.Headers && (s.names.IsStamp(m.Name) || vocab.IsPairs(m.Name, m.Value) || s.hasStamp(m.Raw)) {
			return syntax.Value{} // the object has a stamp of its own
		}
	}
	// A logger's record may list things that have stamps. An API may put a message beside its records.
	if t := vocab.TraitsOf(v); t.Message && (t.Level || !vocab.TraitsOf(first).Whole()) {
		return syntax.Value{}
	}
	return first
}

// sample returns the start of a large value, which is enough to tell what it is.
func sample(raw []byte) []byte {
	return raw[:min(len(raw), max(syntax.IndexStamp(raw), 0)+4*text.HeadSize)]
}

// isRow reports whether an array is one record, such as [time, line], and not a list of them.
func isRow(array syntax.Value) bool {
	array.Raw = array.Raw[:min(len(array.Raw), 1<<10)]
	first, second := array.Element(0), array.Element(1)
	if !first.IsScalar() || syntax.HoldsStamp(first.Raw) {
		return false
	}
	afterTag := second.Kind == syntax.Plain && len(second.Raw) > 0 && syntax.IsDigit(second.Raw[0]) // as Fluentd has it
	return first.Kind == syntax.Plain || !vocab.ParseWall(first.Raw).IsZero() || afterTag
}

// read notes what an envelope's own members say about the records in it.
func (e *envelope) read(object syntax.Value) {
	labels := []byte("{")
	for m := object.Members(); m.Next(); {
		switch name := string(m.Name); {
		case name == "processes":
			e.processes = syntax.Value{Raw: bytes.Clone(m.Raw), Kind: m.Kind}
		case (name == "columns" || name == "fields") && m.Kind == syntax.Array:
			e.columns = nil
			for column := m.Members(); column.Next(); {
				if column.Kind == syntax.Object {
					column.Value = column.Member("name")
				}
				e.columns = append(e.columns, bytes.Clone(column.Text()))
			}
		case len(labels)+len(m.Raw) < text.HeadSize && !syntax.HoldsStamp(m.Raw):
			labels = syntax.AppendMember(labels, m.Name, m.Value)
		}
	}
	if len(labels) > 1 {
		e.labels = slices.Concat(labels, []byte(","), bytes.TrimPrefix(e.labels, []byte("{"))) // the outer ones come last
	}
}

// line returns a record in the envelope, which is written as raw, as one line, and its labels.
func (e *envelope) line(raw []byte, v syntax.Value) (line, labels []byte) {
	if line, labels = raw, e.labels; e.processes.Raw != nil {
		labels = e.processes.Member(string(v.Member("processID").Raw)).Raw
	}
	switch {
	case v.Kind == syntax.Array && e.columns != nil: // a row becomes an object, to keep the names of its cells
		line = []byte("{")
		for i, cell := 0, v.Members(); cell.Next(); i++ {
			line = syntax.AppendMember(line, e.columns[min(i, len(e.columns)-1)], cell.Value)
		}
		line = append(line, '}')
	case v.Kind == syntax.Quoted && bytes.IndexByte(text.TrimEnd(v.Text()), '\n') < 0:
		line = text.TrimEnd(v.Text())
	case bytes.IndexByte(raw, '\n') >= 0:
		line = syntax.AppendCompact(make([]byte, 0, len(raw)), raw)
	}
	return line, labels
}

// finish hands on r, or the records of an envelope that stands in it behind a
// prefix, in colour or in a string. Like any envelope, what encloses it is dropped.
func (s *splitter) finish(r *Record) {
	const deepest = 4
	if inner := s.enclosedIn(r); inner != nil && s.enclosures < deepest {
		within := splitter{Window: text.Over(syntax.AppendCompact(nil, inner), r.Line), names: s.names, visit: s.visit, prefixes: s.prefixes, enclosures: s.enclosures + 1, failure: s.failure}
		if !within.takeValue(nil, envelope{labels: syntax.AppendMember([]byte("{"), []byte("container"), syntax.Quote(r.Source))}) {
			s.flaw = cmp.Or[error](s.flaw, &Flaw{r.Line, brokenJSON})
		}
		within.flush()
		s.failure = within.failure
	} else if s.failure == nil {
		s.readPlain(r)
		s.failure = s.visit(r)
	}
}

// enclosedIn returns the envelope in a record's text, or nil. A logger's message may quote a batch, which is none.
func (s *splitter) enclosedIn(r *Record) []byte {
	if r.Lone || r.Head.End > 0 || bytes.IndexByte(r.Text, '[') < 0 || !syntax.HoldsStamp(r.Text) {
		return nil
	}
	body := r.Text
	if first, _, _ := bytes.Cut(body, []byte(" ")); !syntax.OpensJSON(body) && !vocab.IsProse(first) {
		body = body[len(bytes.TrimRight(body[:max(bytes.Index(body, []byte(`{"`)), 0)], "[")):]
	}
	if len(body) < len(r.Raw) && s.isEnvelopeOf(body, r.Text) {
		return body
	}
	for v := syntax.ValueOf(body).Members(); v.Next(); {
		if v.Kind == syntax.Quoted && s.isEnvelopeOf(v.Text(), r.Text) && !vocab.TraitsOf(syntax.ValueOf(body)).Level {
			return v.Text()
		}
	}
	return nil
}

// isEnvelopeOf reports whether part is an envelope that has all the stamps of a text.
func (s *splitter) isEnvelopeOf(part, text []byte) bool {
	return syntax.OpensJSON(part) && bytes.Count(part, []byte("Z-")) == bytes.Count(text, []byte("Z-")) &&
		syntax.IsComplete(part) && s.firstListed(nil, syntax.ValueOf(part), 0).Raw != nil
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
	if !syntax.OpensJSON(rest) || s.Number < s.linesUntil || !s.isValue(len(s.Line())-len(rest)) {
		return false
	}
	s.linesUntil = 0
	s.SkipAny(betweenValues)
	for more := true; more; more = s.SkipAny(betweenValues) != 0 && !s.stopped() && syntax.OpensJSON(s.Head()) {
		if !s.takeValue(nil, envelope{}) {
			s.flaw = cmp.Or[error](s.flaw, &Flaw{s.Number, brokenJSON})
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
		s.linesUntil = s.Number + lines - 1 // measuring from each of them would take quadratic time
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
	return (lines > 1 && !mayBeCut || s.firstListed(nil, syntax.ValueOf(raw), 0).Raw != nil) && !s.isDump(raw)
}

// isDump reports whether JSON is something that a program printed. Among records that are lines, it often is.
func (s *splitter) isDump(raw []byte) bool {
	isEntry := bytes.Contains(raw, []byte(`"MESSAGE"`)) || bytes.Contains(raw, []byte(`"partial_id"`)) // of the journal or of Fluentd, whose stamp may be in another
	return !s.amongValues && !isEntry && (!syntax.HoldsStamp(raw) || s.amongLines && !logged.Match(sample(raw)))
}

// logged matches JSON as loggers and collectors write it, and not just data with a stamp.
var logged = regexp.MustCompile(`(?i)"(@?message|msg|event|level|severity|attributes|tags|values|m)\\*":|\b(msg|level)=`)

// takeValue takes the JSON value that starts the window: as one record, or as an envelope, which may
// be of any size. If it is a member of one, it has a name, and only its lists are records.
// Like the function below, it reports false where the JSON breaks.
func (s *splitter) takeValue(name []byte, around envelope) bool {
	raw, end := s.peekValue(0)
	if len(raw) == 0 {
		return false
	}
	v := syntax.ValueOf(raw)
	isArray := name == nil && v.Kind == syntax.Array
	switch {
	case isArray && around.columns != nil && end != oversize:
	case isArray && end == oversize && around.depth < maxEnvelopes && syntax.OpensJSON(raw) && !isRow(v), s.firstListed(name, v, around.depth).Raw != nil:
		return s.open(v, around)
	case end == oversize:
		s.tooLong(s.Number)
		return false
	}
	if name == nil {
		s.amongValues = true
		s.addLine(around.line(raw, v))
	} else if syntax.HoldsStamp(raw) && vocab.RoleOf(name) != vocab.Headers { // it is no record, but it must not vanish
		s.addLine(append(syntax.AppendMember([]byte("{"), name, v), '}'), around.labels)
	}
	s.Skip(len(raw))
	return end == syntax.Complete || around.depth == 0
}

// open goes through the envelope that starts the window, of which v is all or the first part.
func (s *splitter) open(v syntax.Value, around envelope) bool {
	closer := byte(']')
	if around.depth++; v.Kind == syntax.Object {
		around.read(v)
		closer = '}'
	}
	for s.Skip(1); s.SkipAny(jsonSpace+",") != closer; {
		var name []byte
		if closer == '}' {
			key, end := s.peekValue(0)
			if end != syntax.Complete || key[0] != '"' {
				return false
			}
			name = bytes.Clone(syntax.ValueOf(key).Text())
			s.Skip(len(key))
			s.SkipAny(jsonSpace + ":")
		}
		if s.stopped() || !s.takeValue(name, around) {
			return false
		}
	}
	s.Skip(1)
	return true
}
