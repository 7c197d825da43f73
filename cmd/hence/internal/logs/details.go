package logs

import (
	"bytes"
	"cmp"
	"iter"
	"strconv"
	"time"

	"github.com/hence/hence/cmd/hence/internal/logs/field"
	"github.com/hence/hence/cmd/hence/internal/logs/vocab"
	"github.com/hence/hence/internal/logstamp"
)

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
func (e *Entry) Details() (d Details) {
	var said said
	said.gather(e.home().Outward())
	line := e.home()
	for line.Form != field.Line && line.Parent != nil {
		line = line.Parent
	}
	if line.Form == field.Line {
		d.Message, d.After = line.Message()
	}
	// The words after a console logger's level go before any field, and a field before other words.
	if len(d.Message) == 0 || said.first[vocab.Message] != nil && (line.Head.Level == nil || e.Home != line) {
		d.Message = said.text(vocab.Message, vocab.Title)
	}
	d.Level, d.Severity = e.level(&said, line.Head)
	d.Wall = e.wall(&said, line.Head)
	d.Service = e.service(&said)
	return d
}

// said holds the first field of each role, since loggers write their own before the caller's.
type said struct {
	first [vocab.Attributes]*field.Field
	wall  vocab.Wall
	shift time.Duration
}

func (s *said) gather(fields iter.Seq2[*field.Group, *field.Field]) {
	for g, f := range fields {
		switch role := roleOf(g, f); {
		case role == vocab.TimeRole && s.wall.IsZero():
			s.wall = vocab.ParseWall(f.Text())
		case bytes.HasSuffix(f.Name, []byte(logstamp.ShiftField)):
			s.shift = parseShift(string(f.Raw))
		case role < vocab.Attributes && (s.first[role] == nil || string(s.first[role].Name) == "event"):
			s.first[role] = f
		}
	}
}

// text returns that of the first field with a role in a range, or nil.
func (s *said) text(from, to vocab.Role) []byte {
	if f := cmp.Or(s.first[from : to+1]...); f != nil {
		return f.Text()
	}
	return nil
}

// roleOf returns the role that a field has for the details of its record.
func roleOf(g *field.Group, f *field.Field) vocab.Role {
	group, last := vocab.CutGroup(f.Name)
	if len(group) == 0 {
		group = g.Name()
	}
	switch role := vocab.RoleOf(last); {
	case role == vocab.NoRole, !f.IsScalar(), f.IsBlank(), len(last) < len(f.Name) && vocab.Foreign(group) != vocab.NoRole, bytes.HasPrefix(group, []byte("remote")):
		return vocab.NoRole
	case bytes.EqualFold(last, []byte("body")): // OpenTelemetry's word for the message
		return vocab.Line
	case role == vocab.Title && (len(group) > 0 || g.Form != field.Object): // as in "service.name"
		_, of := vocab.CutGroup(bytes.TrimSuffix(group, []byte(".")))
		if role = vocab.RoleOf(of); role < vocab.Service {
			return vocab.NoRole
		}
		return role
	default:
		return role
	}
}

func (e *Entry) level(s *said, head vocab.Head) (text []byte, level vocab.Level) {
	if head.Level != nil {
		return head.Level, vocab.ParseLevel(head.Level)
	}
	for _, f := range s.first[vocab.LevelRole : vocab.LevelNumber+1] {
		if f == nil {
			continue
		}
		scale := f.Name
		if m := s.first[vocab.Message]; m != nil && string(m.Name) == "short_message" { // GELF has syslog's numbers
			scale = []byte("priority")
		}
		if level = vocab.LevelOf(scale, f.Text()); level != vocab.NoLevel {
			return f.Text(), level
		}
	}
	if text = s.text(vocab.LevelRole, vocab.LevelRole); text == nil {
		text, _ = e.Field("log.level") // as Elastic nests it
	}
	return text, cmp.Or(vocab.ParseLevel(text), vocab.SyslogLevel(e.Raw))
}

func (e *Entry) wall(s *said, head vocab.Head) vocab.Wall {
	w, outer := s.wall, vocab.ParseWall(e.When)
	if w.IsZero() {
		w = vocab.ParseWall(bytes.Trim(head.Time, "[],|- \t"))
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
		w.Time = w.Add(-s.shift)
	}
	return w
}

// parseShift reads logstamp.ShiftField, which tools such as jq may have made a float.
func parseShift(s string) time.Duration {
	if n, err := strconv.ParseInt(s, 10, 64); err == nil {
		return time.Duration(n)
	}
	if f, _ := strconv.ParseFloat(s, 64); f > -9e18 && f < 9e18 {
		return time.Duration(f)
	}
	return 0
}

func (e *Entry) service(s *said) (service []byte) {
	if name := e.reader.options.Service; name != "" {
		service, _ = e.Field(name)
		return service
	}
	// A collector keeps the service in its labels. In a logger's record, objects are the caller's data.
	if s.first[vocab.Service] == nil && (e.Home.Via != nil || e.Labels != nil || bytes.Contains(e.Text, []byte(`esource":`))) {
		s.gather(e.Home.Nested())
		s.gather(e.reader.labels.Parse(e.Labels).Nested())
	}
	if s.first[vocab.Service] == nil {
		if name, ok := e.Field("service.name"); ok {
			return name
		}
	}
	return s.text(vocab.Service, vocab.Container)
}

// Field returns the text of the record's field called name.
func (e *Entry) Field(name string) (text []byte, ok bool) {
	v := e.home().Lookup(name)
	return v.Text(), v.Raw != nil
}

// Fields returns the names and texts of all the record's fields: those beside its stamp first, then those around them.
func (e *Entry) Fields() iter.Seq2[[]byte, []byte] { return e.fields(true) }

// OwnFields is Fields without those that a collector has put around the record.
func (e *Entry) OwnFields() iter.Seq2[[]byte, []byte] { return e.fields(false) }

func (e *Entry) fields(all bool) iter.Seq2[[]byte, []byte] {
	return func(yield func(name, text []byte) bool) {
		isWhole := !all && e.home().Traits().Message
		for g, f := range e.home().Outward() {
			if isWhole && g.Depth < e.home().Depth || !yield(f.Name, f.Text()) {
				return
			}
		}
	}
}
