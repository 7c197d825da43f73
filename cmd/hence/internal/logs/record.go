package logs

import (
	"bytes"
	"cmp"
	"iter"
	"strings"

	"github.com/hence/hence/hlc"
)

// Options say how to read. A field's name with dots also reaches into nested
// JSON objects. Zero values stand for the usual ones.
type Options struct {
	Stamp   string   // "hlc"
	Cause   string   // Stamp + "_cause", and "hlc_cause"
	Time    string   // "time", "ts", "timestamp" and the like
	Service string   // "service", "service.name", "app" and the like
	Chain   []string // "trace_id", "request_id" and the like

	MaxRecord int  // in bytes; DefaultMaxRecord
	AnyStamp  bool // a line without a stamp of its own takes any that it holds outside headers
}

// DefaultMaxRecord is the size of the longest record, unless Options say otherwise.
const DefaultMaxRecord = 64 << 20

const defaultCause = hlc.Header + "_cause"

// A layer is one set of fields.
type layer struct {
	syntax syntax
	body   []byte
}

func (l layer) scan() scanner { return scan(l.syntax, l.body) }

// A record is what one line says, once prefixes and wrappers are off.
type record struct {
	// Stamp is zero if the line has none of its own. Cause is zero if the
	// record names none.
	Stamp, Cause hlc.Timestamp

	// Text is the line as the program wrote it, less its colours.
	Text []byte

	layer         // the fields among which the stamp stands
	outer []layer // those around them, innermost first
	head  []byte  // the free text before body, in the console formats
	lead  []byte  // likewise, in any other text: some prefix, and perhaps a message
	after []byte  // what follows a JSON object, or the break in it

	whole    bool // body is a complete JSON object
	headed   bool // a time or a level stands before the fields
	exported bool // it comes from a collector or a console, which have names of their own

	badStamp, badCause error
	stray              *stray
	wrapped            value // the "log" of Docker's json-file wrapper
	stream             []byte
}

// layers returns the record's fields, then those around them.
func (r *record) layers() iter.Seq[layer] {
	return func(yield func(layer) bool) {
		for i := -1; i < len(r.outer); i++ {
			if i < 0 && !yield(r.layer) || i >= 0 && !yield(r.outer[i]) {
				return
			}
		}
	}
}

// A parser finds the stamps in a line.
type parser struct {
	Options
	otherCause string
	nested     bool
	chainKinds []int
}

func newParser(o Options) parser {
	p := parser{Options: o, otherCause: o.Cause, chainKinds: kindsOf(o.Chain)}
	p.Stamp, p.MaxRecord = cmp.Or(p.Stamp, hlc.Header), cmp.Or(p.MaxRecord, DefaultMaxRecord)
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

	// An indented line is part of a dump unless it looks like a record in its own right.
	if p.readFields(r); r.stamped() && isSpace(line[0]) && r.head == nil {
		if d := p.details(r); d.IsZero() && d.Level == nil && d.Message == nil {
			r.Stamp, r.Cause, r.badCause = hlc.Timestamp{}, hlc.Timestamp{}, nil
		}
	}
}

// readFields finds the stamp and the cause among the fields of r's own layer.
func (p *parser) readFields(r *record) {
	s := r.scan()
	for first := true; s.next(); first = false {
		if s.bare {
			continue
		}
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
	r.whole, r.after = s.closed, s.rest
	if p.nested && r.syntax == jsonObject {
		if v, ok := r.lookup(p.Stamp); ok {
			setStamp(&r.Stamp, &r.badStamp, v)
		}
		if v, ok := r.lookup(p.Cause); ok {
			setStamp(&r.Cause, &r.badCause, v)
		}
	}
	if !r.stamped() {
		r.Cause, r.badCause = hlc.Timestamp{}, nil
	}
}

func (r *record) isCutOff() bool {
	return r.syntax == jsonObject && !r.whole && bytes.HasPrefix(r.body, []byte(`{"`))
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
	body = lastFields(line)
	return logfmt, line[:len(line)-len(body)], body
}

// lookup returns the field called name, which may be a path with dots.
func (r *record) lookup(name string) (value, bool) {
	for l := range r.layers() {
		if v, ok := lookup(l.scan(), name); ok {
			return v, true
		}
	}
	return value{}, false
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
