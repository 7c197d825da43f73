package logs

import (
	"iter"
	"strconv"
	"time"
)

// Details is what a record says beside its stamps. What it does not say is zero.
type Details struct {
	Wall
	Service, Level, Message []byte
}

// Wall is a reading of the wall clock, as a logger wrote it.
type Wall struct {
	time.Time
	Zoneless bool // it named no zone, and was read as UTC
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
		for s := scan(e.syntax, e.body); s.next(); {
			if !yield(s.key, s.value.text()) {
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

// parseWall reads a time as loggers write it. It returns zero for anything
// else, such as a duration in a field called "time".
func parseWall(b []byte) Wall {
	const shortest, longest = len("1797848100"), 64
	if len(b) < shortest || len(b) > longest {
		return Wall{}
	}
	var w Wall
	if isDigit(b[0]) && b[4] != '-' && b[4] != '/' && b[2] != ' ' {
		w.Time = parseEpoch(b)
	} else if w.UnmarshalText(b) != nil {
		w = parseDate(string(b))
	}
	if y := w.Year(); y < 1970 || y > 2200 {
		return Wall{}
	}
	return w
}

// parseEpoch reads seconds, milliseconds, microseconds or nanoseconds since
// 1970. Between 1973 and 2200 their magnitudes do not overlap.
func parseEpoch(b []byte) time.Time {
	f, err := strconv.ParseFloat(string(b), 64)
	if err != nil || f < 1e8 || f > 8e18 {
		return time.Time{}
	}
	switch {
	case f < 1e11:
		f *= 1e6
	case f < 1e14:
		f *= 1e3
	case f >= 1e17:
		f /= 1e3
	}
	return time.UnixMicro(int64(f + 0.5)) // a float64 holds no more than that
}

// parseDate reads the spellings that are not RFC 3339.
func parseDate(s string) Wall {
	if isDigit(s[0]) && len(s) > 11 && s[4] == s[7] && s[2] != ' ' {
		s = s[:4] + "-" + s[5:7] + "-" + s[8:10] + " " + s[11:]
	}
	const date = time.DateTime // Parse takes any fraction after the seconds
	if t, err := time.Parse(date, s); err == nil {
		return Wall{Time: t, Zoneless: true}
	}
	for _, layout := range []string{
		date + "Z0700", date + "Z07:00", date + "Z07", date + " Z0700", date + " Z07:00",
		date + " -0700 MST", date + " UTC", time.RFC1123Z, "Mon, 02 Jan 2006 15:04:05 GMT", time.RubyDate,
	} {
		if t, err := time.Parse(layout, s); err == nil {
			return Wall{Time: t}
		}
	}
	return Wall{}
}
