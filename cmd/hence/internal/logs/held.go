package logs

import "bytes"

// A heldRecord is a line that starts a record but has no stamp, and the lines
// after it. A console logger writes its fields after the last line of its
// message, and pretty-printed JSON behind a prefix is whole only at its end.
type heldRecord struct {
	lines []heldLine
	size  int
}

type heldLine struct {
	raw, text, source, when []byte
	line                    int64
}

// Bounds on what waits for a stamp.
const (
	maxHeldLines = 1 << 10
	maxHeldSize  = 1 << 20
)

// hold reports whether it has taken e, which has no stamp by itself.
func (in *input) hold(e *Entry) (taken bool, err error) {
	h := &in.held
	opensObject := string(bytes.TrimSpace(e.Text)) == "{" && !isSpace(e.Text[0]) && (e.Source != nil || e.outerTime != nil)
	opens := opensObject || e.syntax != jsonObject && (isLoggersTime(e.outerTime) || isHeaded(e.Text))
	if h.isObject() {
		opens = opensObject
	}
	if len(h.lines) > 0 && (opens || !bytes.Equal(e.Source, h.lines[0].source) || len(h.lines) == maxHeldLines || h.size+len(e.Raw) > maxHeldSize) {
		if err := in.release(); err != nil {
			return false, err
		}
	}
	if len(h.lines) == 0 && (!opens || len(e.Raw) > maxHeldSize || holdsTimestamp(e.Text)) {
		return false, nil
	}
	h.lines = append(h.lines, heldLine{bytes.Clone(e.Raw), bytes.Clone(e.Text), bytes.Clone(e.Source), bytes.Clone(e.outerTime), e.Line})
	h.size += len(e.Raw)

	if h.isObject() && string(e.Text) != "}" || !h.isObject() && !holdsTimestamp(e.Text) {
		return true, nil
	}
	joined := h.join()
	if !in.readJoined(&joined, e.Text) {
		return true, in.release()
	}
	*h = heldRecord{lines: h.lines[:0]}
	return true, in.emit(&joined)
}

func (h *heldRecord) isObject() bool { return len(h.lines) > 0 && string(h.lines[0].text) == "{" }

func (h *heldRecord) join() Entry {
	var raws, texts [][]byte
	for _, l := range h.lines {
		raws, texts = append(raws, l.raw), append(texts, l.text)
	}
	first := h.lines[0]
	e := Entry{Raw: bytes.Join(raws, []byte("\n")), Line: first.line, Source: first.source, outerTime: first.when}
	e.Text = bytes.Join(texts, []byte("\n"))
	return e
}

// readJoined reports whether e, whose last line is last, is a record.
func (in *input) readJoined(e *Entry, last []byte) bool {
	s := search{parser: &in.parser}
	fields := layer{loose, last}.scan()
	switch indent := len(last) - len(skipSpace(last)); {
	case e.Text[0] == '{':
		s.object(layer{jsonObject, e.Text}, site{best: sure}, likely)
	case indent > 1 && fields.next() && string(fields.key) == in.parser.Stamp && fields.value.quoted:
		// One field a line, as pino-pretty and Node's console have it.
		r := record{layer: layer{loose, e.Text}, lead: e.Text[:bytes.IndexByte(e.Text, '\n')]}
		s.readFields(&r)
		s.add(&r, site{best: likely}, likely, belowLine).spoken = true
	case !isCrash(last) && roleOf(firstWord(last)) != headersRole && (indent == 0 || indent == 1 && (last[0] == ' ' || last[1] == '{')):
		// After a message that ends in a line end, the fields follow a space or zap's tab.
		r := record{headed: true}
		if r.syntax, r.head, r.body = layout(e.Text); r.head == nil {
			r.layer = layer{logfmt, lastFields(e.Text)}
			r.lead = e.Text[:len(e.Text)-len(r.body)]
		}
		if s.readFields(&r); r.stamped() {
			s.add(&r, site{best: likely}, likely, atLineEnd).vouched = r.syntax == jsonObject || !r.Cause.IsZero()
		}
	}
	c := in.choose(e.Source, s.found)
	if c != nil {
		e.adopt(c)
	}
	return c != nil && e.stamped()
}

// release passes on the held lines one by one: no stamp came for them.
func (in *input) release() error {
	lines := in.held.lines
	in.held = heldRecord{lines: lines[:0]}
	for _, l := range lines {
		e := Entry{Raw: l.raw, Line: l.line, Source: l.source, outerTime: l.when}
		in.parser.parse(&e.record, l.text)
		in.settle(&e, isLoggersTime(l.when))
		if err := in.pass(&e); err != nil {
			return err
		}
	}
	return nil
}
