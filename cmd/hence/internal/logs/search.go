package logs

import (
	"bytes"
	"slices"
)

// A grade says how likely a stamp is to be its line's own.
type grade uint8

const (
	inHeaders grade = iota // it never is
	quoted                 // in a message, or in something else that the record speaks of
	likely                 // it is, if that is where the input keeps its stamps
	sure                   // it is part of a whole record
	own                    // it is a field of the outermost record
)

// A candidate is one way to read a line as a record.
type candidate struct {
	record
	grade grade
	place string // where the stamp stands; the same in all records of one logger

	vouched bool // something beside the place speaks for it
	spoken  bool // if it is not the line's own, it is surely a quotation
}

// Bounds on the work for one line.
const (
	maxSearchDepth = 12
	maxCandidates  = 32
)

// A search gathers the stamps of a line whose outermost fields have none.
type search struct {
	*parser
	found []candidate
}

// A site is what encloses the text or the fields that are being searched.
type site struct {
	path  string
	outer []layer // innermost first
	depth int
	best  grade // the most that a stamp here can get

	spoken  bool // an enclosing record has its own message
	partial bool // anything less than a whole record is a quotation
}

func (at site) limited(g grade) site {
	at.best = min(at.best, g)
	return at
}

// inside returns the site of the field called name in l.
func (at site) inside(l layer, name []byte) site {
	const longest = 80
	at.path += string(name[:min(len(name), longest)]) + "."
	at.outer = slices.Concat([]layer{l}, at.outer)
	at.depth++
	return at
}

// add notes r, which was found in the given place at a site.
func (s *search) add(r *record, at site, g grade, place string) *candidate {
	if len(s.found) == maxCandidates {
		s.found = s.found[:maxCandidates-1]
	}
	if at.partial && !s.isWhole(r) {
		g = min(g, quoted)
	}
	r.outer = slices.Concat(r.outer, at.outer)
	s.found = append(s.found, candidate{record: *r, grade: min(g, at.best), place: at.path + place, spoken: at.partial})
	return &s.found[len(s.found)-1]
}

// traits says which of a log record's usual fields a layer has.
type traits struct{ time, level, message, headers bool }

func traitsOf(l layer) (t traits) {
	for s := l.scan(); (!t.time || !t.level || !t.message) && s.next(); {
		if s.bare {
			continue
		}
		switch roleOf(s.key) {
		case timeRole:
			t.time = true
		case levelRole:
			t.level = true
		case messageRole:
			t.message = t.message || !s.value.isObject() && !s.value.isArray()
		default:
			t.headers = t.headers || isHeaderName(s.key)
		}
	}
	t.headers = t.headers && !t.message && !t.level
	return t
}

// speaks reports whether the fields are a logger's, not a collector's or an API's.
func (t traits) speaks() bool { return t.message && (t.level || t.time) }

// whole reports whether the fields make a record by themselves.
func (t traits) whole() bool { return t.message || t.level && t.time }

// isWhole reports whether r could stand alone in a log.
func (p *parser) isWhole(r *record) bool {
	if r.headed || r.head != nil {
		return true
	}
	return traitsOf(r.layer).whole()
}

// object searches a JSON object or a list of fields. g is the grade of a stamp
// among those fields, if they are no whole record.
func (s *search) object(l layer, at site, g grade) {
	if at.depth > maxSearchDepth {
		return
	}
	t := traitsOf(l)
	if t.headers {
		at = at.limited(inHeaders)
	}
	r := record{layer: l}
	if s.readFields(&r); r.stamped() {
		whole := t.whole()
		if whole && !at.spoken {
			g = max(g, sure)
		}
		c := s.add(&r, at, g, s.Stamp)
		// Headers have no cause, and a quoted record has a message.
		c.vouched = !whole && (!r.Cause.IsZero() || t.time && !at.spoken)
		c.spoken = c.spoken || whole && at.spoken
		return
	}
	s.members(l, t, at)
}

// members searches the values of fields among which the stamp is not.
func (s *search) members(l layer, t traits, at site) {
	for f := l.scan(); f.next() && len(s.found) < maxCandidates; {
		if !f.bare && holdsTimestamp(f.value.raw) {
			s.member(l, t, at, f.key, f.value)
		}
	}
}

func (s *search) member(l layer, t traits, at site, name []byte, v value) {
	in, named := at.inside(l, name), roleOf(name)
	in.spoken = in.spoken || t.message && (named != messageRole || v.isObject() || t.level)
	switch r := groupRole(name); {
	case r == headersRole || named == headersRole:
		in = in.limited(inHeaders)
	case r == citationRole && in.spoken:
		in = in.limited(quoted)
	case named != attributesRole:
		in = in.limited(sure)
	}
	g := likely
	if named == attributesRole {
		g = own
	}
	switch v = untyped(v); {
	case v.isObject():
		s.object(layer{jsonObject, v.raw}, in, g)
	case isPairs(name, v):
		s.object(layer{pairs, v.raw}, in, g)
	case v.isArray():
		s.array(l, at, in, name, v)
	case !stampIn(v).IsZero():
		s.renamed(l, at, name, v)
	default:
		// A logger's message is its own words. A collector's is the line that it collected.
		text := v.text()
		isGroup := named != messageRole && opensJSON(text)
		in.partial = in.partial || in.spoken && !isGroup || string(name) == "msg"
		if in.spoken {
			in = in.limited(likely)
		}
		s.lines(text, in.limited(sure))
	}
}

// array searches a list that is not one of records.
func (s *search) array(l layer, at, in site, name []byte, v value) {
	if text, ok := byteText(v); ok {
		s.lines(text, in)
		return
	}
	first, rest, _ := cutElement(v.raw[1:])
	_, _, more := cutElement(rest)
	switch {
	case !more && first.quoted && at.path == "fields.": // Elasticsearch puts every value in a list
		s.member(l, traits{}, at, name, first)
	case bytes.EqualFold(name, []byte(s.Stamp)):
		s.add(&record{layer: l, Stamp: stampIn(first)}, at, inHeaders, string(name))
	case in.spoken:
		s.add(&record{layer: l}, in, quoted, "")
	}
}

// renamed takes a field that holds just a stamp, though it has not the exact name.
func (s *search) renamed(l layer, at site, name []byte, v value) {
	r := record{layer: l, Stamp: stampIn(v)}
	group, last := cutGroup(name)
	g := quoted
	switch {
	case s.isCause(last):
		r = record{layer: l} // not even Options.AnyStamp may take it
	case !bytes.EqualFold(last, []byte(s.Stamp)):
	case groupRole(group) == headersRole, at.depth+len(group) > 0 && string(last) == "Hlc": // as net/http spells it
		g = inHeaders
	case groupRole(group) != citationRole || !traitsOf(l).message:
		g = likely
		for f := l.scan(); f.next(); {
			if other, last := cutGroup(f.key); bytes.Equal(other, group) && s.isCause(last) {
				if f.value.isArray() {
					f.value, _, _ = cutElement(f.value.raw[1:])
				}
				setStamp(&r.Cause, &r.badCause, untyped(f.value))
			}
		}
	}
	s.add(&r, at, g, string(name[:min(len(name), 80)])).vouched = !r.Cause.IsZero() || at.depth == 0 && l.syntax == jsonObject && len(group) == 0 && string(last) != "Hlc"
}

func (p *parser) isCause(name []byte) bool {
	return bytes.EqualFold(name, []byte(p.Cause)) || bytes.EqualFold(name, []byte(p.otherCause))
}

// lines searches a string, which may hold a record and its stack trace.
func (s *search) lines(text []byte, at site) {
	before := len(s.found)
	var uncoloured []byte
	text = skipSpace(uncolour(&uncoloured, text))
	if isComplete(text) && text[0] == '{' {
		s.line(text, false, at) // pretty-printed or not
	} else {
		for line := range bytes.Lines(text) {
			if holdsTimestamp(line) && len(s.found) < maxCandidates {
				_, when, rest := cutPrefix(trimLineEnd(line))
				s.line(rest, isLoggersTime(when), at)
			}
		}
	}
	if len(s.found) == before && (at.partial || at.best <= quoted) {
		s.add(&record{}, at, quoted, "")
	}
}
