package record

import (
	"bytes"
	"slices"
	"time"

	"github.com/hence/hence/cmd/hence/internal/logs/syntax"
	"github.com/hence/hence/cmd/hence/internal/logs/vocab"
	"github.com/hence/hence/hlc"
)

// A heldRecord waits for its further lines, or behind a record that does. A
// console logger writes its fields after the last line of its message, and
// pretty-printed JSON behind a prefix or in colour is whole only at its end.
type heldRecord struct {
	Record
	open  bool // lines may still be added
	json  bool
	timed bool // its head has a time
}

// heldRecords keeps the order of the input, in which another source's lines may stand between a record's.
type heldRecords struct {
	queue []*heldRecord
	spare []*heldRecord
}

// Bounds on what waits.
const (
	maxHeldRecords = 32
	maxHeldSize    = 1 << 20
)

// join adds a line to the record that it continues, or starts a record with it.
func (s *splitter) join(r *Record) {
	var head vocab.Head
	if !syntax.Starts(r.Text, '{') {
		if head = vocab.ReadHead(r.Text); r.Source == nil {
			r.Source = s.prefixes.source(r.Text, head)
		}
	}
	if h := s.held.latestOf(r.Source); h != nil && h.open {
		if h.open = s.continues(h, r, head); h.open {
			h.add(r)
			return
		}
	}
	isJSON := string(r.Text) == "{" || string(r.Text) == "["
	isJSON = isJSON && len(r.Raw) > len(r.Text) // or else takeValues has judged it
	s.hold(r, heldRecord{open: isJSON || head.End > 0, json: isJSON, timed: head.Time != nil})
}

// latestOf returns the latest record of a source. A line without one goes with any.
func (held *heldRecords) latestOf(source []byte) *heldRecord {
	for _, h := range slices.Backward(held.queue) {
		if source == nil || bytes.Equal(h.Source, source) {
			return h
		}
	}
	return nil
}

func (h *heldRecord) add(r *Record) {
	h.Raw, h.Text = append(append(h.Raw, '\n'), r.Raw...), append(append(h.Text, '\n'), r.Text...)
	h.Glued = h.Glued || r.Glued
	h.open = !h.json || len(r.Text) == 0 || syntax.IsSpace(r.Text[0])
}

// continues reports whether the line r, which has the given head, is part of h.
func (s *splitter) continues(h *heldRecord, r *Record, head vocab.Head) bool {
	line := r.Text
	switch {
	case h.json:
		return len(h.Raw)+len(r.Raw) <= s.Limit && (len(line) == 0 || bytes.ContainsAny(line[:1], " \t]}"))
	case len(h.Raw)+len(r.Raw) > maxHeldSize, syntax.OpensJSON(line), head.Time != nil:
		return false
	case head.End > 0: // below a head with a time, one without may be a message's "ERROR: …"
		return h.timed && !s.hasStamp(line)
	case !syntax.HoldsStamp(line):
		return !vocab.IsField(line)
	}
	return !vocab.IsCrash(line) && s.endsRecord(h, line)
}

// endsRecord reports whether a line with a stamp in it has the fields of h. If
// it only quotes a stamp, it stays apart, so that its notice names the line.
func (s *splitter) endsRecord(h *heldRecord, line []byte) bool {
	own, earlier := labelled(line, s.names.IsStamp), labelled(h.Text, s.names.IsStamp)
	switch first := syntax.Scan(line, false); {
	case own < 0:
		return labelled(line, s.names.IsCause) >= 0 && !vocab.IsField(line)
	case earlier >= 0:
		return isOneWrite(h.Text[earlier:], line[own:]) && labelled(h.Text, s.names.IsCause) < 0 && !vocab.IsField(line)
	case syntax.IsSpace(line[0]):
		return first.Next() && (first.Name != nil || first.Kind == syntax.Object) || bytes.Contains(line, []byte("\t{"))
	}
	return !vocab.IsField(line)
}

// isOneWrite reports whether two stamps are of one node and one moment. Under a
// head that it does not know, hlclog.NewWriter stamps each line of a message.
func isOneWrite(first, second []byte) bool {
	a, _ := hlc.Parse(string(first[:syntax.StampLen]))
	b, _ := hlc.Parse(string(second[:syntax.StampLen]))
	return a.Node() == b.Node() && b.After(a) && b.Time().Sub(a.Time()) < time.Millisecond
}

// hold puts r in the queue, unless nothing makes it wait.
func (s *splitter) hold(r *Record, state heldRecord) {
	if len(r.Raw) > maxHeldSize {
		s.release(0)
		state.open = false
	}
	if s.release(maxHeldRecords); len(s.held.queue) == 0 && !state.open {
		s.finish(r)
		return
	}
	h := new(heldRecord)
	if n := len(s.held.spare); n > 0 {
		h, s.held.spare = s.held.spare[n-1], s.held.spare[:n-1]
	}
	h.copy(r)
	h.open, h.json, h.timed = state.open, state.json, state.timed
	s.held.queue = append(s.held.queue, h)
}

// release passes on the records that need not wait, and more until only keep are left.
func (s *splitter) release(keep int) {
	for q := &s.held; len(q.queue) > keep || len(q.queue) > 0 && !q.queue[0].open; {
		h := q.queue[0]
		q.queue = slices.Delete(q.queue, 0, 1)
		if s.finish(&h.Record); cap(h.Raw) < maxHeldSize/16 {
			q.spare = append(q.spare, h)
		}
	}
}
