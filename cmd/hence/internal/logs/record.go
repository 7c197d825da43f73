package logs

import (
	"bytes"
	"strings"

	"github.com/hence/hence/hlc"
)

// Fields names the fields of a record. A name with dots also reaches into
// nested JSON objects. Empty names stand for the usual ones.
type Fields struct {
	Stamp   string // "hlc"
	Cause   string // Stamp + "_cause", and "hlc_cause"
	Time    string // "time", "ts", "timestamp" and the like
	Service string // "service", "service.name", "app" and the like
}

const defaultCause = hlc.Header + "_cause"

// A record is what one line says, once prefixes and wrappers are off.
type record struct {
	// Stamp is zero if the line has none of its own. Cause is zero if the
	// record names none.
	Stamp, Cause hlc.Timestamp

	// Text is the line as the program wrote it, less its colours.
	Text []byte

	syntax syntax
	body   []byte // the part of Text that holds the fields
	head   []byte // the free text before body, in the console formats
	whole  bool   // body is a complete JSON object

	badStamp, badCause error
	wrapped            value // the "log" of Docker's json-file wrapper
	stream             []byte
}

// A parser finds the stamps in a line.
type parser struct {
	Fields
	otherCause string
	nested     bool
}

func newParser(f Fields) parser {
	p := parser{Fields: f, otherCause: f.Cause}
	if p.Stamp == "" {
		p.Stamp = hlc.Header
	}
	if p.Cause == "" {
		p.Cause, p.otherCause = p.Stamp+"_cause", defaultCause
	}
	p.nested = strings.Contains(p.Stamp+p.Cause, ".")
	return p
}

// parse fills r from text.
func (p *parser) parse(r *record, text []byte) {
	*r = record{Text: text}
	// A log that was truncated while open starts with zeros.
	line := text
	for len(line) > 0 && line[0] == 0 {
		line = line[1:]
	}
	r.syntax, r.head, r.body = layout(skipSpace(line))

	s := scan(r.syntax, r.body)
	for first := true; s.next(); first = false {
		switch string(s.key) {
		case p.Stamp:
			setStamp(&r.Stamp, &r.badStamp, s.value)
		case p.Cause, p.otherCause:
			setStamp(&r.Cause, &r.badCause, s.value)
		case "log":
			r.wrapped = s.value
			if first && s.rest == nil {
				r.stream = []byte("stdout") // cut off before its stream
			}
		case "stream":
			r.stream = s.value.raw
		}
	}
	r.whole = s.closed
	if p.nested && r.syntax == jsonObject {
		if v, ok := r.lookup(p.Stamp); ok {
			setStamp(&r.Stamp, &r.badStamp, v)
		}
		if v, ok := r.lookup(p.Cause); ok {
			setStamp(&r.Cause, &r.badCause, v)
		}
	}
	// An indented line is part of a dump unless it looks like a record in its own right.
	if r.stamped() && isSpace(line[0]) && r.head == nil {
		if d := p.details(r); d.IsZero() && d.Level == nil && d.Message == nil {
			r.Stamp = hlc.Timestamp{}
		}
	}
	if !r.stamped() {
		r.Cause, r.badCause = hlc.Timestamp{}, nil
	}
}

func (r *record) stamped() bool { return !r.Stamp.IsZero() }

// isWrapper reports whether the line is one of Docker's json-file driver.
func (r *record) isWrapper() bool {
	return r.syntax == jsonObject && r.wrapped.quoted && isStream(r.stream) && !r.stamped()
}

// setStamp parses v into t. Of repeated fields the last good one counts.
func setStamp(t *hlc.Timestamp, bad *error, v value) {
	if v.isBlank() {
		return
	}
	var parsed hlc.Timestamp
	if err := parsed.UnmarshalText(v.text()); err == nil {
		*t, *bad = parsed, nil
	} else if t.IsZero() {
		*bad = err
	}
}

// layout says where a line's fields are, and in which syntax.
func layout(line []byte) (s syntax, head, body []byte) {
	if len(line) == 0 {
		return plain, nil, nil
	}
	if line[0] == '{' {
		return jsonObject, nil, line
	}
	if n := nameLen(line); n > 0 && n < len(line) && line[n] == '=' {
		return logfmt, nil, line
	}
	// What remains is free text, or a console format: a level and a message,
	// then fields. Only the level tells it from a panic that quotes a stamp.
	if level, _ := cutLevel(line); level == nil {
		return plain, nil, nil
	}
	if i := bytes.LastIndex(line, []byte("\t{\"")); i >= 0 {
		return jsonObject, line[:i], line[i+1:] // zap
	}
	body = line
	for s := scan(logfmt, line); s.next(); {
		if s.bare {
			body = s.rest
		}
	}
	return logfmt, line[:len(line)-len(body)], body
}

// lookup returns the field called name, which may be a path with dots.
func (r *record) lookup(name string) (value, bool) {
	return lookup(scan(r.syntax, r.body), name)
}

func lookup(s scanner, name string) (value, bool) {
	for s.next() {
		n := len(s.key)
		if s.bare || n > len(name) || string(s.key) != name[:n] {
			continue
		}
		if n == len(name) {
			return s.value, true
		}
		if name[n] == '.' && s.value.isObject() {
			if v, ok := lookup(scan(jsonObject, s.value.raw), name[n+1:]); ok {
				return v, true
			}
		}
	}
	return value{}, false
}
