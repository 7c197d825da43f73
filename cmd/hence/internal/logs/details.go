package logs

import (
	"iter"
	"strconv"
	"time"

	"github.com/hence/hence/cmd/hence/internal/logs/field"
	"github.com/hence/hence/cmd/hence/internal/logs/syntax"
	"github.com/hence/hence/cmd/hence/internal/logs/vocab"
)

// ShiftField holds a record's time less its machine's own, in nanoseconds, if the two differ.
const ShiftField = "hlc_shift_ns"

// Details is what a record says beside its stamps. What it does not say is zero.
type Details struct {
	vocab.Wall // what its machine's clock showed; never taken from the stamp

	Service  []byte
	Level    []byte      // as it is written
	Severity vocab.Level // what that means
	Message  []byte      // with all its lines
	After    []byte      // the lines of its text below its fields, such as a stack trace
}

// Details reads the entry's wall time, service, level and message. They are valid as long as the entry is.
func (e *Entry) Details() Details {
	said := e.gather()
	d := Details{Wall: e.wall(said), Service: e.service()}
	if d.Level = said.head.Level; d.Level != nil {
		d.Severity = vocab.ParseLevel(d.Level)
	}
	for _, f := range []*field.Field{said.byRole[vocab.LevelRole], said.byRole[vocab.LevelNumber]} {
		if f != nil && d.Severity == vocab.NoLevel {
			_, name := vocab.CutGroup(f.Name)
			if d.Severity = vocab.LevelOf(name, f.Text()); d.Severity != vocab.NoLevel || f == said.byRole[vocab.LevelRole] {
				d.Level = f.Text()
			}
		}
	}
	d.Message, d.After = said.message()
	return d
}

// said holds the first field of each role, since loggers write their own before the caller's.
type said struct {
	byRole [vocab.Service]*field.Field
	wall   vocab.Wall
	line   *field.Group // the text that the record's fields stand in, if they do
	head   vocab.Head
}

func (e *Entry) gather() (s said) {
	for g, f := range e.Home.Outward() {
		role := roleOf(g, f)
		switch {
		case role == vocab.TimeRole && s.wall.IsZero():
			s.wall = vocab.ParseWall(f.Text())
		case role < vocab.Service && (s.byRole[role] == nil || string(s.byRole[role].Name) == "event") && !f.IsBlank():
			s.byRole[role] = f
		}
	}
	if f := e.Home.Lookup("log.level"); f != nil && s.byRole[vocab.LevelRole] == nil { // as Elastic nests it
		s.byRole[vocab.LevelRole] = f
	}
	for g := e.Home; g != nil && s.line == nil; g = g.Parent {
		if g.Form == field.Line {
			s.line, s.head = g, g.Head
		}
	}
	return s
}

// roleOf returns the role that a field has for the details of its record.
func roleOf(g *field.Group, f *field.Field) vocab.Role {
	group, last := vocab.CutGroup(f.Name)
	role := vocab.RoleOf(last)
	switch {
	case !f.IsScalar(), len(group) > 0 && vocab.Foreign(group) != vocab.NoRole:
		return vocab.NoRole
	case string(last) == "body" || string(last) == "Body": // OpenTelemetry's word for the message
		return vocab.Line
	case role == vocab.Title && (len(group) > 0 || g.Form != field.Object):
		return vocab.NoRole
	}
	return role
}

// message prefers the words after a console logger's level to any field, and a field to other words.
func (s *said) message() (words, after []byte) {
	if s.line != nil {
		words, after = s.line.Message()
	}
	for _, role := range []vocab.Role{vocab.Message, vocab.Line, vocab.Title} {
		if f := s.byRole[role]; f != nil && (len(words) == 0 || role == vocab.Message && s.head.Level == nil) {
			return f.Text(), after
		}
	}
	return words, after
}

func (e *Entry) wall(s said) vocab.Wall {
	w, outer := s.wall, vocab.ParseWall(e.When)
	if w.IsZero() {
		w = vocab.ParseWall(s.head.Time)
	}
	if name := e.reader.options.Time; name != "" {
		text, _ := e.Field(name)
		if named := vocab.ParseWall(text); !named.IsZero() {
			w = named
		}
	}
	if w.Zoneless && !outer.IsZero() && !outer.Zoneless {
		return outer // the container runtime's time is a little late, but its zone is sure
	}
	if w.IsZero() {
		w = outer
	}
	if !w.IsZero() {
		w.Time = w.Add(-e.shift())
	}
	return w
}

// shift reads ShiftField, which tools such as jq may have made a float.
func (e *Entry) shift() time.Duration {
	for _, f := range e.Home.Outward() {
		if _, name := vocab.CutGroup(f.Name); string(name) != ShiftField {
			continue
		}
		if n, err := strconv.ParseInt(string(f.Raw), 10, 64); err == nil {
			return time.Duration(n)
		}
		if n, err := strconv.ParseFloat(string(f.Raw), 64); err == nil && n > -9e18 && n < 9e18 {
			return time.Duration(n)
		}
	}
	return 0
}

func (e *Entry) service() (service []byte) {
	if name := e.reader.options.Service; name != "" {
		service, _ = e.Field(name)
		return service
	}
	best := vocab.Attributes
	for g, f := range e.Home.Outward() {
		// A collector keeps the service in its labels. In a logger's record, those are the caller's data.
		isExport := g != e.Home || g.Via != nil
		if role := vocab.RoleOf(f.Name); f.Kind > syntax.Quoted && !isExport && role != vocab.Service && !isResource(f.Name) {
			continue
		}
		if name, role := vocab.ServiceIn(f.Name, f.Value); name != nil && role < best {
			service, best = name, role
		}
	}
	if service == nil {
		return e.Service
	}
	return service
}

func isResource(name []byte) bool { return string(name) == "resource" || string(name) == "Resource" }

// Field returns the text of the record's field called name.
func (e *Entry) Field(name string) (text []byte, ok bool) {
	if f := e.Home.Lookup(name); f != nil {
		return f.Text(), true
	}
	return nil, false
}

// Fields returns the names and texts of all the record's fields: those beside its stamp first, then those around them.
func (e *Entry) Fields() iter.Seq2[[]byte, []byte] { return e.fields(true) }

// OwnFields is Fields without those that a collector has put around the record.
func (e *Entry) OwnFields() iter.Seq2[[]byte, []byte] { return e.fields(false) }

func (e *Entry) fields(all bool) iter.Seq2[[]byte, []byte] {
	return func(yield func(name, text []byte) bool) {
		isWhole := !all && e.Home.Traits().Message
		for g, f := range e.Home.Outward() {
			if isWhole && g.Depth < e.Home.Depth || !yield(f.Name, f.Text()) {
				return
			}
		}
	}
}
