package logs

import (
	"bytes"
	"iter"
)

// Details is what a record says beside its stamps. What it does not say is zero.
type Details struct {
	Wall
	Service, Level, Message []byte
}

// Details reads the entry's wall time, service, level and message. They are
// valid as long as the entry is.
func (e *Entry) Details() Details {
	d := e.parser.details(&e.record)
	if d.IsZero() || d.Zoneless {
		// The container runtime's time is a little late, but its zone is sure.
		if w := parseWall(e.outerTime); !w.IsZero() && (d.IsZero() || !w.Zoneless) {
			d.Wall = w
		}
	}
	if d.Service == nil && e.parser.Service == "" {
		d.Service = e.envelopeService
	}
	return d
}

// Field returns the text of the record's field called name.
func (e *Entry) Field(name string) (text []byte, ok bool) {
	v, ok := e.lookup(name)
	return v.text(), ok
}

// Fields returns the names and texts of the record's top-level fields.
func (e *Entry) Fields() iter.Seq2[[]byte, []byte] {
	return func(yield func(name, text []byte) bool) {
		for s := e.scan(); s.next(); {
			if (!s.bare || e.syntax != loose) && !yield(s.key, s.value.text()) {
				return
			}
		}
	}
}

// details takes the first of each kind of field, since loggers write their own
// before the caller's.
func (p *parser) details(r *record) (d Details) {
	var app []byte
	for s := scan(r.syntax, r.body); s.next(); {
		if s.bare {
			continue
		}
		switch string(s.key) {
		case "time", "ts", "timestamp", "@timestamp", "t", "T", "@t", "Time", "Timestamp", "asctime", "datetime", "date":
			if d.IsZero() {
				d.Wall = parseWall(s.value.text())
			}
		case "level", "lvl", "severity", "levelname", "log.level", "L", "@level", "@l":
			setOnce(&d.Level, s.value)
		case "msg", "message", "event", "M", "@message", "@m":
			setOnce(&d.Message, s.value)
		case "service", "service.name", "service_name", "serviceName":
			v := s.value
			if v.isObject() {
				v, _ = lookup(scan(jsonObject, v.raw), "name")
			}
			setOnce(&d.Service, v)
		case "svc", "app", "application":
			setOnce(&app, s.value)
		}
	}
	if d.Service == nil {
		d.Service = app
	}
	if r.head != nil {
		var wall Wall
		if wall, d.Level, d.Message = readHead(r.head); d.IsZero() {
			d.Wall = wall
		}
	}
	if r.exported || r.lead != nil {
		d.fillFrom(r)
	}
	if p.Time != "" {
		v, _ := r.lookup(p.Time)
		if w := parseWall(v.text()); !w.IsZero() {
			d.Wall = w
		}
	}
	if p.Service != "" {
		v, _ := r.lookup(p.Service)
		d.Service = nil
		setOnce(&d.Service, v)
	}
	return d
}

func setOnce(dst *[]byte, v value) {
	if *dst == nil && !v.isBlank() && !v.isObject() {
		*dst = v.text()
	}
}

// fillFrom adds what is missing from the fields and the text around a record's own.
func (d *Details) fillFrom(r *record) {
	var title, container []byte
	for l := range r.layers() {
		for s := l.scan(); s.next(); {
			v := untyped(s.value)
			if s.bare || v.isArray() && !isPairs(s.key, v) {
				continue
			}
			_, last := cutGroup(s.key)
			switch named := roleOf(last); {
			case named == timeRole && d.IsZero():
				d.Wall = parseWall(v.text())
			case named == levelRole:
				setOnce(&d.Level, v)
			case holdsTimestamp(v.raw) && v.quoted: // the record itself
			case named == messageRole, named == lineRole, string(s.key) == "body":
				setOnce(&d.Message, v)
			case named == titleRole && len(last) == len(s.key):
				setOnce(&title, v)
			case d.Service == nil:
				if d.Service = serviceIn(s.key, v, serviceRole, 0); container == nil {
					container = serviceIn(s.key, v, containerRole, 0)
				}
			}
		}
	}
	lead := readLead(r.lead)
	if d.IsZero() {
		d.Wall = lead.Wall
	}
	if r.syntax == logfmt || r.syntax == loose {
		title = nil // in text, a name is just a field
	}
	d.Service, d.Level, d.Message = firstOf(d.Service, container), firstOf(d.Level, lead.Level), firstOf(d.Message, title, lead.Message)
}

func firstOf(texts ...[]byte) []byte {
	for _, text := range texts {
		if len(text) > 0 {
			return text
		}
	}
	return nil
}

// serviceIn returns the value with the wanted role in a field, or in the labels that it holds.
func serviceIn(name []byte, v value, wanted role, depth int) []byte {
	const maxDepth = 3
	_, last := cutGroup(name)
	named := roleOf(name) == wanted || roleOf(last) == wanted
	fields := layer{jsonObject, v.raw}
	switch {
	case isPairs(name, v):
		fields.syntax = pairs
	case !v.isObject() && named && !v.isArray() && !v.isBlank():
		return v.text()
	case !v.isObject():
		return nil
	}
	if depth == maxDepth || roleOf(name) >= headersRole || bytes.HasPrefix(bytes.ToLower(name), []byte("remote")) {
		return nil
	}
	for s := fields.scan(); s.next(); {
		if named && string(s.key) == "name" {
			return s.value.text()
		}
		if service := serviceIn(s.key, s.value, wanted, depth+1); service != nil {
			return service
		}
	}
	return nil
}
