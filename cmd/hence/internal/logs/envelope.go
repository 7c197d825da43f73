package logs

import (
	"bytes"
	"errors"
)

// maxEnvelopes is how many arrays and objects may stand around a record.
const maxEnvelopes = 24

// ErrBrokenJSON reports an envelope that does not end. What follows the break is read as lines.
var ErrBrokenJSON = errors.New("the JSON is cut off or broken here, so records may be missing; export or copy it again")

// An envelope is what the arrays and objects around a record say about it.
type envelope struct {
	depth     int
	service   []byte
	processes []byte   // Jaeger's table of services
	columns   [][]byte // the names of the cells, if the records are rows
}

// takeValues reads JSON that is not one record on one line: a value of many
// lines, several values on a line, or an envelope. It reports false, having
// taken nothing, if the line at the start of the window is to be read as a line.
func (in *input) takeValues(line []byte) (taken bool, err error) {
	const between = " \t,\x1e" // the last one starts each value in RFC 7464
	w := &in.window
	rest := bytes.TrimLeft(bytes.TrimPrefix(line, []byte(byteOrderMark)), between)
	if w.line < in.linesUntil || !opensJSON(rest) {
		return false, nil
	}
	from, length := len(line)-len(rest), len(rest)
	v, state := w.peekValue(from) // which may move line and rest
	if !in.isValue(v, state, w.bytes()[from:from+length]) {
		return false, nil
	}
	w.skip(from)
	in.linesUntil = 0
	for {
		in.summary.Lines = w.line
		if err := in.takeValue(envelope{}); errors.Is(err, ErrBrokenJSON) {
			if in.summary.Err == nil {
				in.summary.Err, in.summary.BrokenLine = err, w.line
			}
			w.skipAny(" \t\r\n")
			return true, nil
		} else if err != nil {
			return true, err
		}
		next := w.skipAny(between + "\r")
		if len(w.bytes()) < headSize {
			w.extend()
		}
		if bytes.HasPrefix(w.bytes(), []byte(byteOrderMark)) {
			w.skip(len(byteOrderMark))
		}
		if next == '\n' {
			w.skip(1)
		}
		if next == '\n' || !opensJSON(w.bytes()) {
			return true, nil
		}
	}
}

// isValue reports whether v, which starts line, is better read as JSON than as lines.
func (in *input) isValue(v []byte, state extent, line []byte) bool {
	lines := int64(bytes.Count(bytes.TrimRight(v, " \t\r\n"), []byte("\n"))) + 1
	if lines == 1 && state == complete {
		if rest := bytes.TrimLeft(line[len(v):], " \t,\r\n"+byteOrderMark); len(rest) > 0 {
			// Labels may stand before a record, with a space.
			return opensJSON(rest) && holdsTimestamp(line) && (holdsTimestamp(v) || line[len(v)] != ' ')
		}
	}
	if lines == 1 && state != oversize && bytes.IndexByte(v, '[') < 0 {
		return false
	}
	// A cut-off line and the line after it may look like the start of one value.
	mayBeCut := state != complete && len(skipSpace(line[1:])) > 0
	if lines == 2 && (state == broken || state == unfinished && mayBeCut) {
		return false
	}
	if lines > 2 {
		in.linesUntil = in.window.line + lines - 1 // measuring from each of them would take quadratic time
	}
	if state == oversize {
		return true // an envelope, or else a record to refuse
	}
	if !holdsTimestamp(v) {
		return lines > 1 && state == complete && in.amongValues
	}
	c, enveloped := in.parser.firstRecord(v, 0)
	switch {
	case !enveloped && (lines == 1 || mayBeCut):
		return false
	// Among records that are lines, JSON of many lines is more often a dump.
	case c != nil && (in.lineRecords == 0 || in.parser.isLogged(c, enveloped)):
		return true
	case state == complete && (in.parser.AnyStamp || in.amongValues || in.lineRecords == 0 && v[0] == '{' && traitsOf(layer{jsonObject, v}).message):
		return true // a record, if one without a stamp
	case state == complete && lines > 1:
		in.dumpEnd, in.linesUntil = in.window.line+lines, in.window.line+lines
	}
	return false
}

// isLogged reports whether c is a record as loggers and collectors write them, and not just data with a stamp.
func (p *parser) isLogged(c *candidate, enveloped bool) bool {
	return c.headed || c.head != nil || traitsOf(c.layer).speaks() || enveloped && (p.isWhole(&c.record) || c.grade >= sure && len(c.outer) > 0)
}

// firstRecord returns the first record in a JSON value, and whether the value
// is an envelope around a list of records, rather than the record itself.
func (p *parser) firstRecord(v []byte, depth int) (c *candidate, enveloped bool) {
	listed := p.firstListed(v, depth)
	if listed != nil && v[0] == '[' {
		return listed, true
	}
	if listed != nil && v[0] == '{' {
		// A log record may list things that have stamps.
		r := record{layer: layer{jsonObject, v}}
		p.readFields(&r)
		if t := traitsOf(r.layer); r.stamped() || t.message && (t.level || !p.isWhole(&listed.record)) {
			listed = nil
		} else {
			v = sample(v)
		}
	}
	s := search{parser: p}
	s.line(v, false, site{best: own})
	c = bestOf(s.found)
	if listed != nil && (c == nil || c.grade < sure) {
		return listed, true
	}
	if c != nil && c.grade < likely {
		return nil, false
	}
	return c, false
}

// sample returns the start of a large value, which is enough to tell what it is.
func sample(v []byte) []byte {
	at, _ := indexTimestamp(v)
	return v[:min(len(v), max(at, 0)+bufferSize)]
}

// firstListed returns the first record in the lists of v.
func (p *parser) firstListed(v []byte, depth int) *candidate {
	if depth > maxEnvelopes {
		return nil
	}
	if start := sample(v); len(start) < len(v) {
		if c := p.firstListed(start, depth); c != nil {
			return c
		}
	}
	if v[0] == '{' {
		for s := scan(jsonObject, v); s.next(); {
			if c := p.firstInMember(s.key, s.value, depth); c != nil {
				return c
			}
		}
		return nil
	}
	if v[0] != '[' || isPairs(nil, value{raw: v}) || isRow(v) {
		return nil
	}
	tries := 8
	for e := range elements(v) {
		if !holdsTimestamp(e.raw) {
			continue
		}
		var c *candidate
		if e.quoted {
			s := search{parser: p}
			s.lines(e.text(), site{best: sure, depth: 1})
			c = bestOf(s.found)
		} else if c, _ = p.firstRecord(e.raw, depth+1); c == nil && e.isArray() && !isPairs(nil, e) {
			c = &candidate{grade: likely} // a row, whose columns are named elsewhere
		}
		if c != nil && c.grade >= likely {
			return c
		}
		if tries--; tries == 0 {
			break
		}
	}
	return nil
}

func (p *parser) firstInMember(name []byte, v value, depth int) *candidate {
	if !v.isObject() && !v.isArray() || bytes.IndexByte(v.raw, '[') < 0 || roleOf(name) == headersRole || isPairs(name, v) || !holdsTimestamp(v.raw) {
		return nil
	}
	if v.isArray() {
		return p.firstListed(v.raw, depth+1)
	}
	if c, enveloped := p.firstRecord(v.raw, depth+1); enveloped {
		return c
	}
	return nil
}

// isRow reports whether an array is one record, such as [time, line], and not a list of them.
func isRow(array []byte) bool {
	first, rest, _ := cutElement(array[1:])
	if first.isObject() || first.isArray() || holdsTimestamp(first.raw) {
		return false
	}
	if !first.quoted || !parseWall(first.raw).IsZero() {
		return true
	}
	second, _, _ := cutElement(rest) // after a tag, as Fluentd has it
	return len(second.raw) > 0 && !second.quoted && isDigit(second.raw[0])
}
