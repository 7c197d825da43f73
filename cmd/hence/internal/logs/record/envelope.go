package record

import (
	"bytes"
	"cmp"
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
	}
	if v.Kind == syntax.Object {
		return s.firstInObject(v, depth)
	}
	if vocab.IsPairs(name, v) || isRow(v) {
		return first
	}
	for e := v.Members(); e.Next(); {
		if syntax.HoldsStamp(e.Raw) && !e.IsStamp() {
			return e.Value
		}
	}
	return first
}

func (s *splitter) firstInObject(object syntax.Value, depth int) (first syntax.Value) {
	for m := object.Members(); m.Next(); {
		if listed := s.firstListed(m.Name, syntax.Value{Raw: sample(m.Raw), Kind: m.Kind}, depth+1); listed.Raw != nil {
			first = listed
		} else if syntax.HoldsStamp(m.Raw) && vocab.RoleOf(m.Name) != vocab.Headers && (s.names.IsStamp(m.Name) || vocab.IsPairs(m.Name, m.Value) || s.hasStamp(m.Raw)) {
			return syntax.Value{} // the object has a stamp of its own
		}
	}
	// A logger's record may list things that have stamps. An API may put a message beside its records.
	if t := vocab.TraitsOf(object); t.Message && (t.Level || !vocab.TraitsOf(first).Whole()) {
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

// line returns a record in the envelope, which is written as raw, as one line.
func (e *envelope) line(raw []byte, v syntax.Value) []byte {
	switch {
	case v.Kind == syntax.Array && e.columns != nil: // a row becomes an object, to keep the names of its cells
		object := []byte("{")
		for i, cell := 0, v.Members(); cell.Next(); i++ {
			object = syntax.AppendMember(object, e.columns[min(i, len(e.columns)-1)], cell.Value)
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
	within := splitter{Window: text.Over(syntax.AppendCompact(nil, inner), r.Line), names: s.names, prefixes: s.prefixes}
	within.visit, within.values.enclosures = func(r *Record) error { s.emit(r); return nil }, s.values.enclosures+1
	if !within.takeValue(envelope{labels: syntax.AppendMember([]byte("{"), []byte("container"), syntax.Quote(r.Source))}) {
		s.flaw = cmp.Or[error](s.flaw, &Flaw{r.Line, BrokenJSON})
	}
	within.flush()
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
