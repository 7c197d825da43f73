package logs

import (
	"bytes"
	"cmp"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/hence/hence/cmd/hence/internal/logs/field"
	"github.com/hence/hence/cmd/hence/internal/logs/syntax"
	"github.com/hence/hence/cmd/hence/internal/logs/vocab"
	"github.com/hence/hence/internal/logstamp"
)

// Details is what a record says beside its stamps and its time. What it does not say is zero.
type Details struct {
	Service  []byte
	Level    []byte      // as it is written
	Severity vocab.Level // what that means
	Message  []byte      // with all its lines
	After    []byte      // the lines of its text below its fields, such as a stack trace
}

// Details reads all of them. Like whatever else an entry returns, they are valid as long as it is.
func (e *Entry) Details() Details {
	d := Details{Service: e.Service()}
	d.Level, d.Severity = e.Level()
	d.Message, d.After = e.Message()
	return d
}

// Shows reports whether a field with the given text is where one of the details came
// from. An equal value does not show that: msg=login action=login are two facts.
func (d *Details) Shows(f *field.Field, text []byte) bool {
	switch f.Role {
	case vocab.TimeRole:
		return !vocab.ParseWall(text).IsZero() && bytes.IndexByte(f.Name, '.') < 0
	case vocab.LevelRole, vocab.LevelNumber:
		return bytes.Equal(text, d.Level)
	case vocab.Message, vocab.Line, vocab.Title:
		return bytes.Equal(text, d.Message)
	case vocab.Service, vocab.App, vocab.Container:
		return bytes.Equal(text, d.Service)
	}
	return false
}

// Fields returns the record's fields: those beside its stamp, then those around them. Most records need them read only now.
func (e *Entry) Fields() []*field.Field {
	if e.Home == nil {
		e.Home = e.reader.tree.Parse(e.Text)
	}
	if len(e.fields) == 0 {
		e.fields = e.Home.Outward(e.fields, false)
	}
	return e.fields
}

// line returns the text in which the record's fields stand, or else its outermost group.
func (e *Entry) line() *field.Group {
	e.Fields()
	g := e.Home
	for g.Form != field.Line && g.Via != nil {
		g = g.Via.In
	}
	return g
}

// first returns the field of the earliest role in a range, or nil. Of several it is
// the first, since loggers write their own fields before the caller's.
func first(fields []*field.Field, from, to vocab.Role) (found *field.Field) {
	for _, f := range fields {
		role := f.Role
		if role == vocab.Citation && bytes.EqualFold(f.Name, []byte("body")) { // OpenTelemetry's word for the message
			role = vocab.Line
		}
		if from <= role && role <= to && f.IsScalar() && !f.IsBlank() && (role != vocab.Title || f.In.Form == field.Object) {
			if found = f; string(f.Name) == "event" { // it is the message only for want of a "msg"
				to = role
			} else if to = role - 1; role == from {
				break
			}
		}
	}
	return found
}

func textOf(f *field.Field) []byte {
	if f == nil {
		return nil
	}
	return f.Text()
}

// seek spares plain JSON and logfmt the reading of all fields, where one near the start is enough. It may return nil.
func (e *Entry) seek(role vocab.Role) []byte {
	if e.Home != nil || e.Head.End > 0 {
		return nil
	}
	return textOf(e.reader.tree.Seek(e.Text, role))
}

// Message returns the record's message, and the lines of its text below its fields.
func (e *Entry) Message() (message, after []byte) {
	line, f := e.line(), first(e.Fields(), vocab.Message, vocab.Title)
	// The words after a console logger's level go before any field, and a field before other words.
	fieldWins := f != nil && f.Role == vocab.Message && (line.Head.Level == nil || e.Home != line)
	if line.Form == field.Line && (!fieldWins || bytes.IndexByte(line.Text, '\n') >= 0) {
		message, after = line.Message()
	}
	if fieldWins || len(message) == 0 {
		message = textOf(f)
	}
	return message, after
}

// Level returns the record's level as it is written, and what that means.
func (e *Entry) Level() (text []byte, level vocab.Level) {
	if text = e.seek(vocab.LevelRole); text == nil {
		text = e.line().Head.Level
	}
	if level = vocab.ParseLevel(text); level != vocab.NoLevel {
		return text, level
	}
	for role := vocab.LevelRole; role <= vocab.LevelNumber; role++ {
		if f := first(e.Fields(), role, role); f != nil {
			scale := f.Name
			if syntax.IsDigit(f.Raw[0]) && e.Has("short_message") { // GELF has syslog's numbers
				scale = []byte("priority")
			}
			if level = vocab.LevelOf(scale, f.Text()); level != vocab.NoLevel {
				return f.Text(), level
			}
		}
	}
	if text = textOf(first(e.Fields(), vocab.LevelRole, vocab.LevelRole)); text == nil {
		text, _ = e.Field("log.level") // as Elastic nests it
	}
	return text, cmp.Or(vocab.ParseLevel(text), vocab.SyslogLevel(e.Raw))
}

// Wall returns what the wall clock of the record's machine showed. That is never taken from the stamp.
func (e *Entry) Wall() (w vocab.Wall) {
	if name := e.reader.options.Time; name != "" {
		text, _ := e.Field(name)
		w = vocab.ParseWall(text)
	} else if w = vocab.ParseWall(e.seek(vocab.TimeRole)); !w.IsZero() && !w.Zoneless && !bytes.Contains(e.Text, []byte(logstamp.ShiftField)) {
		return w
	}
	var shift float64
	for _, f := range e.Fields() {
		if f.Role == vocab.TimeRole && w.IsZero() {
			w = vocab.ParseWall(f.Text())
		} else if bytes.HasSuffix(f.Name, []byte(logstamp.ShiftField)) {
			shift, _ = strconv.ParseFloat(string(f.Raw), 64) // tools such as jq may have made it one
		}
	}
	if w.IsZero() {
		w = vocab.ParseWall(bytes.Trim(e.line().Head.Time, "[],|- \t"))
	}
	if outer := vocab.ParseWall(e.When); w.Zoneless && !outer.IsZero() && !outer.Zoneless {
		return outer // the container runtime's time is a little late, but its zone is sure
	} else if w.IsZero() {
		w = outer
	}
	if shift != 0 && math.Abs(shift) < 9e18 && !w.IsZero() {
		w.Time = w.Add(-time.Duration(shift))
	}
	return w
}

// Service returns the service that the record names.
func (e *Entry) Service() []byte {
	f := first(e.Fields(), vocab.Service, vocab.Container)
	if name := e.reader.options.Service; name != "" || f == nil || f.Role != vocab.Service {
		if text, ok := e.Field(cmp.Or(name, "service.name")); ok || name != "" {
			return text
		}
		// A collector keeps the service in its labels. In a logger's record, objects are the caller's data.
		if e.Home.Via != nil || e.Labels != nil || bytes.Contains(e.Text, []byte(`esource":`)) {
			f = first(e.reader.labels.Parse(e.Labels).Outward(e.Home.Outward(nil, true), true), vocab.Service, vocab.Container)
		}
	}
	return textOf(f)
}

// Field returns the text of the record's field called name. Dots may reach into objects, also from the outside.
func (e *Entry) Field(name string) (text []byte, ok bool) {
	v := field.Lookup(e.Fields(), name)
	for g := e.Home; v.Raw == nil && g.Via != nil; g = g.Via.In {
		v = field.Lookup([]*field.Field{g.Via}, name)
	}
	return v.Text(), v.Raw != nil
}

// Has reports whether the record has a field called name.
func (e *Entry) Has(name string) bool {
	_, ok := e.Field(name)
	return ok
}

// MayHold reports whether any of the record's fields or details may have the given text. It is far quicker than reading them.
func (e *Entry) MayHold(text []byte) bool {
	return e.Home != nil || e.Labels != nil || bytes.IndexByte(e.Text, '\\') >= 0 || bytes.Contains(e.Text, text)
}

// An ID is the value of a chain field: something that all records of one request share.
type ID struct {
	Kind  int // which field; a lower one says more surely which request it is, and of the usual ones 0 is the trace id
	Value string
}

// MaxKinds is how many chain fields there can be.
const MaxKinds = 4

// IDs appends the record's ids to dst, at most one of a kind and in their order.
func (e *Entry) IDs(dst []ID) []ID {
	var found [MaxKinds][]byte
	add := func(kind int, text []byte) {
		if found[kind] == nil && vocab.IsID(text) {
			found[kind] = text
		}
	}
	for i, name := range e.reader.options.Chain {
		text, _ := e.Field(name)
		add(e.reader.chainKinds[i], text)
	}
	fields := e.Fields()
	if slices.ContainsFunc(fields, func(f *field.Field) bool { return !f.IsScalar() }) {
		fields = e.Home.Outward(fields, true)
	}
	for _, f := range fields {
		switch {
		case e.reader.options.Chain != nil, !f.IsScalar(), f.BeforeProse && f.AfterProse: // a sentence may speak of another request
		case f.Role == vocab.HoldsTraceID:
			add(0, vocab.TraceIn(f.Raw))
		case f.Role == vocab.TraceID:
			add(0, bytes.ToLower(f.Text()))
		case f.Role == vocab.CorrelationID, f.Role == vocab.RequestID:
			add(int(f.Role-vocab.TraceID), f.Text())
		}
	}
	for kind, text := range found {
		if text != nil {
			dst = append(dst, ID{kind, string(text)})
		}
	}
	return dst
}

// ChainKinds numbers the fields of Chain. Spellings of one name, such as order_id and orderId, are one kind. All must be less than MaxKinds.
func (o *Options) ChainKinds() (kinds []int) {
	known := map[string]int{}
	for _, name := range o.Chain {
		folded := string(vocab.Fold(nil, []byte(name)))
		known[folded] = cmp.Or(known[folded], len(known)+1)
		kinds = append(kinds, known[folded]-1)
	}
	return kinds
}
