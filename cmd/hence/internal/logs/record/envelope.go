package record

import (
	"bytes"

	"github.com/hence/hence/cmd/hence/internal/logs/syntax"
	"github.com/hence/hence/cmd/hence/internal/logs/text"
	"github.com/hence/hence/cmd/hence/internal/logs/vocab"
)

// maxEnvelopes is how many arrays and objects may stand around a record.
const maxEnvelopes = 24

// An envelope is what the arrays and objects around a record say about it.
type envelope struct {
	depth     int
	service   []byte
	processes syntax.Value // Jaeger's table of services
	columns   [][]byte     // the names of the cells, if the records are rows
}

// firstListed returns the first record in v, if v is a list of records or an
// envelope around one. Otherwise v is a record, or a part of one, and the result is zero.
func (s *splitter) firstListed(name []byte, v syntax.Value, depth int) (first syntax.Value) {
	if v.IsScalar() || depth > maxEnvelopes || bytes.IndexByte(v.Raw, '[') < 0 || vocab.RoleOf(name) == vocab.Headers || !syntax.HoldsStamp(v.Raw) {
		return first
	}
	if v.Kind == syntax.Object {
		return s.firstInObject(v, depth)
	}
	if vocab.IsPairs(name, v) || isRow(v.Raw) {
		return first
	}
	for e := range syntax.Elements(v.Raw) {
		if syntax.HoldsStamp(e.Raw) && !e.IsStamp() {
			return e
		}
	}
	return first
}

func (s *splitter) firstInObject(object syntax.Value, depth int) (first syntax.Value) {
	for name, v := range syntax.Members(object.Raw) {
		if listed := s.firstListed(name, sample(v), depth+1); listed.Raw != nil {
			first = listed
		} else if s.isOwn(name, v) {
			return syntax.Value{}
		}
	}
	// A logger's record may list things that have stamps. An API may put a message beside its records.
	if t := vocab.TraitsOf(object); t.Message && (t.Level || !vocab.TraitsOf(first).Whole()) {
		return syntax.Value{}
	}
	return first
}

// isOwn reports whether a member that is no list of records makes its object a record.
func (s *splitter) isOwn(name []byte, v syntax.Value) bool {
	return syntax.HoldsStamp(v.Raw) && vocab.RoleOf(name) != vocab.Headers && (s.names.IsStamp(name) || vocab.IsPairs(name, v) || s.hasStamp(v.Raw))
}

// sample returns the start of a large value, which is enough to tell what it is.
func sample(v syntax.Value) syntax.Value {
	const enough = 4 * text.HeadSize
	if len(v.Raw) > enough {
		v.Raw = v.Raw[:min(len(v.Raw), max(syntax.IndexStamp(v.Raw), 0)+enough)]
	}
	return v
}

// isRow reports whether an array is one record, such as [time, line], and not a list of them.
func isRow(array []byte) bool {
	first, second := syntax.FirstTwo(array[:min(len(array), 1<<10)])
	if !first.IsScalar() || syntax.HoldsStamp(first.Raw) {
		return false
	}
	afterTag := second.Kind == syntax.Plain && len(second.Raw) > 0 && syntax.IsDigit(second.Raw[0]) // as Fluentd has it
	return first.Kind == syntax.Plain || !vocab.ParseWall(first.Raw).IsZero() || afterTag
}

// read notes what an envelope's own members say about the records in it.
func (e *envelope) read(object []byte) {
	for name, v := range syntax.Members(object) {
		switch {
		case string(name) == "processes":
			e.processes = syntax.Value{Raw: bytes.Clone(v.Raw), Kind: v.Kind}
		case (string(name) == "columns" || string(name) == "fields") && v.Kind == syntax.Array:
			e.columns = columnsIn(v.Raw)
		case !syntax.HoldsStamp(v.Raw):
			if service, role := vocab.ServiceIn(name, v); service != nil && (role != vocab.Container || e.service == nil) {
				e.service = bytes.Clone(service)
			}
		}
	}
}

func columnsIn(array []byte) (names [][]byte) {
	for column := range syntax.Elements(array) {
		if column.Kind == syntax.Object {
			column = column.Member("name")
		}
		if names = append(names, bytes.Clone(column.Text())); len(names) == maxColumns {
			break
		}
	}
	return names
}

// serviceOf returns the service of a record in the envelope.
func (e *envelope) serviceOf(v syntax.Value) []byte {
	if e.processes.Raw == nil {
		return e.service
	}
	return e.processes.Member(string(v.Member("processID").Raw)).Member("serviceName").Text()
}

// line returns a record in the envelope, which is written as raw, as one line.
func (e *envelope) line(raw []byte, v syntax.Value) []byte {
	switch {
	case v.Kind == syntax.Array && e.columns != nil: // a row becomes an object, to keep the names of its cells
		object, names := []byte("{"), e.columns
		for cell := range syntax.Elements(raw) {
			var name []byte
			if len(names) > 0 {
				name, names = names[0], names[1:]
			}
			object = syntax.AppendMember(object, name, cell)
		}
		return append(object, '}')
	case v.Kind == syntax.Quoted && bytes.IndexByte(text.TrimEnd(v.Text()), '\n') < 0:
		return text.TrimEnd(v.Text())
	case bytes.IndexByte(raw, '\n') >= 0:
		return syntax.AppendCompact(make([]byte, 0, len(raw)), raw)
	}
	return raw
}

// finish hands on r, or the records of an envelope that stands in it behind a
// prefix, in colour or in a string. Like any envelope, what encloses it is dropped.
func (s *splitter) finish(r *Record) {
	const deepest = 4
	inner := s.enclosedIn(r)
	if inner == nil || s.values.enclosures == deepest {
		s.emit(r)
		return
	}
	within := splitter{Window: text.Over(syntax.AppendCompact(nil, inner), r.Line), names: s.names, visit: s.visit, failure: s.failure}
	within.values.enclosures = s.values.enclosures + 1
	around := envelope{service: r.Service}
	if r.Source != nil {
		around.service = r.Source
	}
	if !within.takeValue(around) && s.flaw == nil {
		s.flaw = &BrokenJSONError{r.Line}
	}
	within.flushPieces()
	within.release(0)
	s.failure, s.stopped = within.failure, s.stopped || within.failure != nil
}

// enclosedIn returns the envelope in a record's text, or nil.
func (s *splitter) enclosedIn(r *Record) []byte {
	if bytes.IndexByte(r.Text, '[') < 0 || !bytes.Contains(r.Text, []byte("[{")) && !bytes.Contains(r.Text, []byte("[\n")) {
		return nil
	}
	at := max(bytes.Index(r.Text, []byte(`{"`)), 0)
	if syntax.OpensJSON(r.Text) {
		at = 0
	}
	prefix := bytes.TrimRight(r.Text[:at], "[")
	body := r.Text[len(prefix):]
	if isMessage(prefix) || !syntax.OpensJSON(body) {
		return nil
	}
	if len(body) < len(r.Raw) && s.isEnvelope(body) {
		return body
	}
	return s.enclosedInString(body)
}

// isMessage reports whether the text before some JSON is a logger's, which may quote a batch.
func isMessage(prefix []byte) bool {
	for _, word := range vocab.Words(prefix) {
		if !vocab.IsProse(word) {
			return vocab.ReadHead(prefix).Level != nil || startsWithDate(prefix) && prefix[len("2006-01-02")] == ' ' || syntax.HoldsStamp(prefix)
		}
	}
	return len(prefix) > 0
}

// enclosedInString returns the envelope in a member of a collector's object, if no other member has a stamp.
func (s *splitter) enclosedInString(body []byte) (inner []byte) {
	object, _ := syntax.CutValue(body)
	if object.Kind != syntax.Object || vocab.TraitsOf(object).Level {
		return nil
	}
	for _, v := range syntax.Members(object.Raw) {
		if !syntax.HoldsStamp(v.Raw) {
			continue
		}
		if inner != nil || v.Kind != syntax.Quoted || !s.isEnvelope(v.Text()) {
			return nil
		}
		inner = v.Text()
	}
	return inner
}

func (s *splitter) isEnvelope(b []byte) bool {
	if !syntax.OpensJSON(b) || !syntax.IsComplete(b) {
		return false
	}
	v, _ := syntax.CutValue(b)
	return s.firstListed(nil, v, 0).Raw != nil
}
