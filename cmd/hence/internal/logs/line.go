package logs

import (
	"bytes"
	"slices"

	"github.com/hence/hence/hlc"
)

// add reads one line, or one JSON value that was made a line.
func (in *input) add(raw []byte, number int64) error {
	e := &in.entry
	for cuts := 0; ; cuts++ {
		e.Raw, e.Line, e.Header = raw, number, false
		var text []byte
		// Compose returns the cursor to the margin before its prefix.
		e.Source, e.outerTime, text = cutPrefix(bytes.TrimLeft(uncolour(&in.uncoloured, raw), "\r"))
		if e.outerTime != nil {
			if stream, partial, rest := cutCRI(text); stream != nil {
				return in.addPiece(stream, rest, partial, false)
			}
		}
		if in.parser.parse(&e.record, text); e.isWrapper() {
			return in.unwrap(e)
		}
		seam := in.parser.findSeam(e)
		if seam < 0 || cuts == maxSeams || !bytes.HasSuffix(raw, text[seam:]) {
			return in.finish(e, seam >= 0)
		}
		next := raw[len(raw)-len(text)+seam:]
		e.Raw = trimLineEnd(raw[:len(raw)-len(next)])
		in.parser.parse(&e.record, text[:seam])
		if err := in.finish(e, false); err != nil {
			return err
		}
		raw = skipSpace(next)
	}
}

// isPlain reports whether the outermost fields say all that there is to say.
func (r *record) isPlain() bool {
	if r.stamped() && r.syntax == jsonObject && r.whole && len(r.after) == 0 {
		return true
	}
	return r.badCause == nil && !r.holdsOtherTimestamp(r.Text) && (r.stamped() || !holdsTimestamp(r.Text))
}

// finish hands on an entry whose outermost fields have been read. glued
// says that it is two records, which could not be parted.
func (in *input) finish(e *Entry, glued bool) error {
	if !e.stamped() && bytes.Contains(e.Text, []byte("[{")) && holdsTimestamp(e.Text) {
		if taken, err := in.takeEnclosed(e); taken {
			return err
		}
	}
	if !e.stamped() && len(in.held.lines) > 0 && !isLoggersTime(e.outerTime) && !isHeaded(e.Text) && !in.standsAlone(e) {
		if taken, err := in.hold(e); taken || err != nil {
			return err
		}
	}
	if in.settle(e, isLoggersTime(e.outerTime)); !e.stamped() && e.stray == nil {
		if taken, err := in.hold(e); taken || err != nil {
			return err
		}
	}
	if glued {
		e.stray = &stray{kind: secondRecord}
	}
	return in.emit(e)
}

// standsAlone reports whether e is a record whatever stands before it.
func (in *input) standsAlone(e *Entry) bool {
	return !in.held.isObject() && holdsTimestamp(e.Text) && bytes.IndexByte(e.Text, '\t') < 0 && in.parser.isRecord(e.Text)
}

// settle decides which stamp is the entry's own, if its outermost fields leave a doubt.
func (in *input) settle(e *Entry, dated bool) {
	if e.isPlain() || e.stamped() && e.syntax == jsonObject {
		if !e.stamped() {
			return
		}
		if h := in.habitsOf(e.Source); e.head != nil {
			h.addSure(atLineEnd)
		} else {
			h.sure++
		}
		// What follows a break or the closing brace was not read.
		if e.syntax == jsonObject && e.holdsOtherTimestamp(e.after) {
			e.stray = &stray{kind: secondRecord}
		}
		return
	}
	s := search{parser: &in.parser}
	if e.Line < in.dumpEnd && !e.stamped() {
		s.add(&record{}, site{best: quoted}, quoted, "")
	} else {
		s.line(e.Text, dated, site{best: own})
	}
	c := in.choose(e.Source, s.found)
	if c == nil && in.parser.AnyStamp {
		c = in.parser.guess(e, s.found)
	}
	if c == nil || c.Stamp.IsZero() {
		e.Stamp, e.stray = hlc.Timestamp{}, in.parser.explain(e, s.found)
		e.Cause = e.Stamp
		return
	}
	e.adopt(c)
	if c.grade == sure && slices.ContainsFunc(s.found, func(other candidate) bool { return other.grade == sure && other.Stamp != c.Stamp }) {
		e.stray = &stray{kind: secondRecord}
	}
}

// adopt makes a candidate the entry's record.
func (e *Entry) adopt(c *candidate) {
	text, cutOff := e.Text, e.isCutOff()
	e.record = c.record
	e.Text, e.whole, e.exported = text, !cutOff, len(c.outer) > 0 && c.head == nil
}

// guess takes any stamp that is neither in headers nor a cause.
func (p *parser) guess(e *Entry, found []candidate) *candidate {
	found = slices.DeleteFunc(slices.Clone(found), func(c candidate) bool { return c.grade > inHeaders && !c.stamped() })
	if c := bestOf(found); c != nil {
		if c.grade == inHeaders {
			return nil
		}
		return c
	}
	for text := e.Text; ; {
		at, t := indexTimestamp(text)
		if at < 0 {
			return nil
		}
		if !bytes.HasSuffix(bytes.TrimRight(text[:at], `\"'=:> `), []byte("_cause")) {
			c := candidate{record: e.record}
			c.Stamp, c.badStamp = t, nil
			if bytes.Count(text, []byte("Z-")) > 3 { // more than a stamp, a cause and a quotation
				c.stray = &stray{kind: secondRecord}
			}
			return &c
		}
		text = text[at+timestampLen:]
	}
}
