package logs

import (
	"bytes"
	"errors"
	"io"
)

const jsonSpace = " \t\r\n"

// takeValue takes the JSON value that starts the window: as one record, or as
// an envelope, which may be of any size.
func (in *input) takeValue(around envelope) error {
	w := &in.window
	v, state := w.peekValue(0)
	if len(v) == 0 {
		return ErrBrokenJSON
	}
	var listed bool
	if (v[0] == '{' || v[0] == '[' && around.columns == nil) && bytes.IndexByte(v, '[') >= 0 && holdsTimestamp(v) &&
		in.parser.firstListed(v, around.depth) != nil {
		_, listed = in.parser.firstRecord(v, around.depth)
	}
	switch {
	case listed, state == oversize && around.depth < maxEnvelopes && v[0] == '[' && opensJSON(v) && !isRow(v):
		return in.open(v, around)
	case state == oversize:
		return in.tooLong(w.line)
	}
	if err := in.addValue(v, around); err != nil {
		return err
	}
	if w.skip(len(v)); state != complete && around.depth > 0 {
		return ErrBrokenJSON
	}
	return nil
}

// takeEnclosed reads an envelope that stands behind a prefix or in a string, and
// reports whether e has one. Like any envelope, what encloses it is not passed on.
func (in *input) takeEnclosed(e *Entry) (taken bool, err error) {
	v := in.enclosedIn(e)
	if v == nil || in.enclosures == maxSearchDepth {
		return false, nil
	}
	outer, service := in.window, bytes.Clone(firstOf(e.Source, in.envelopeService))
	in.window = window{buf: appendCompact(nil, v), err: io.EOF, limit: outer.limit, line: e.Line}
	in.enclosures++
	err = in.takeValue(envelope{service: service})
	in.enclosures--
	if in.window = outer; errors.Is(err, ErrBrokenJSON) {
		in.summary.Err, in.summary.BrokenLine, err = err, outer.line, nil
	}
	return true, err
}

func (in *input) enclosedIn(e *Entry) []byte {
	isEnvelope := func(v []byte) bool {
		if !opensJSON(v) || !isComplete(v) {
			return false
		}
		c, enveloped := in.parser.firstRecord(v, 0)
		return enveloped && in.parser.isLogged(c, true)
	}
	if e.syntax == jsonObject && e.head == nil && opensJSON(e.body) {
		if isEnvelope(e.body) && len(e.Text) < len(e.Raw) {
			return e.body
		}
		for s := e.scan(); s.next(); {
			if s.value.quoted && isEnvelope(s.value.text()) && e.whole && !traitsOf(e.layer).level &&
				!holdsTimestamp(s.rest) && !holdsTimestamp(e.body[:len(e.body)-len(s.rest)-len(s.value.raw)]) {
				return s.value.text()
			}
		}
		return nil
	}
	at := bytes.Index(e.Text, []byte(`{"`))
	if at < 0 {
		return nil
	}
	prefix := bytes.TrimRight(e.Text[:at], "[")
	if hasLevel(prefix) || allProse(prefix) || isLoggersTime(e.outerTime) || holdsTimestamp(prefix) || !isEnvelope(e.Text[len(prefix):]) {
		return nil // a message may quote a batch
	}
	return e.Text[len(prefix):]
}

// open goes through the envelope that starts the window, of which v is all or the first part.
func (in *input) open(v []byte, around envelope) error {
	w, closer, take := &in.window, v[0]+2, in.takeValue
	if v[0] == '{' {
		around.read(v)
		take = in.takeMember
	}
	around.depth++
	w.skip(1)
	for w.skipAny(jsonSpace+",") != closer {
		if err := take(around); err != nil {
			return err
		}
	}
	w.skip(1)
	return nil
}

// takeMember takes one member of an envelope. Only its lists are records.
func (in *input) takeMember(around envelope) error {
	w := &in.window
	key, state := w.peekValue(0)
	if state != complete || key[0] != '"' {
		return ErrBrokenJSON
	}
	name := bytes.Clone(key[1 : len(key)-1])
	if w.skip(len(key)); w.skipAny(jsonSpace) != ':' {
		return ErrBrokenJSON
	}
	w.skip(1)
	w.skipAny(jsonSpace)
	v, state := w.peekValue(0)
	switch {
	case in.parser.firstInMember(name, value{raw: v}, around.depth) != nil:
		return in.open(v, around)
	case state == oversize:
		return in.tooLong(w.line)
	case holdsTimestamp(v) && roleOf(name) != headersRole:
		// It is no list of records, but it must not vanish.
		member := append(append(appendQuoted([]byte("{"), name), ':'), v...)
		if err := in.addValue(append(member, '}'), envelope{service: around.service}); err != nil {
			return err
		}
	}
	if w.skip(len(v)); state != complete {
		return ErrBrokenJSON
	}
	return nil
}

// read notes what an envelope's own members say about the records in it.
func (e *envelope) read(object []byte) {
	for s := scan(jsonObject, object); s.next(); {
		switch name := string(s.key); {
		case name == "processes" && s.value.isObject():
			e.processes = bytes.Clone(s.value.raw)
		case (name == "columns" || name == "fields") && s.value.isArray():
			e.columns = nil
			for column := range elements(s.value.raw) {
				if column.isObject() {
					column, _ = lookup(scan(jsonObject, column.raw), "name")
				}
				if len(e.columns) < maxColumns {
					e.columns = append(e.columns, bytes.Clone(column.text()))
				}
			}
		case !holdsTimestamp(s.value.raw):
			if service := serviceIn(s.key, s.value, serviceRole, 0); service != nil {
				e.service = bytes.Clone(service)
			} else if e.service == nil {
				e.service = bytes.Clone(serviceIn(s.key, s.value, containerRole, 0))
			}
		}
	}
}

// addValue passes on a JSON value as one line.
func (in *input) addValue(v []byte, around envelope) error {
	line := in.value[:0]
	switch {
	case v[0] == '[' && around.columns != nil:
		line = appendRow(line, around.columns, v)
	case v[0] == '"':
		content, _ := cutString(v)
		if line = trimLineEnd(appendUnescaped(line, content)); bytes.IndexByte(line, '\n') >= 0 {
			line = v
		}
	case bytes.IndexByte(v, '\n') < 0:
		line = v
	default:
		line = appendCompact(line, v)
	}
	if len(line) > 0 && &line[0] != &v[0] {
		in.value = line
	}
	in.envelopeService = around.service
	if around.processes != nil && v[0] == '{' {
		id, _ := lookup(scan(jsonObject, v), "processID")
		name, _ := lookup(scan(jsonObject, around.processes), string(id.raw)+".serviceName")
		in.envelopeService = name.text()
	}
	in.summary.Lines = in.window.line
	records := in.lineRecords
	err := in.add(line, in.window.line)
	in.envelopeService, in.lineRecords, in.amongValues = nil, records, true
	return err
}

// appendRow appends a row as an object, so that it keeps the names of its cells.
func appendRow(dst []byte, columns [][]byte, row []byte) []byte {
	dst = append(dst, '{')
	for cell := range elements(row) {
		var name []byte
		if len(columns) > 0 {
			name, columns = columns[0], columns[1:]
		}
		if dst[len(dst)-1] != '{' {
			dst = append(dst, ',')
		}
		if dst = append(appendQuoted(dst, name), ':'); cell.quoted {
			dst = append(append(append(dst, '"'), cell.raw...), '"')
		} else {
			dst = appendCompact(dst, cell.raw)
		}
	}
	return append(dst, '}')
}
