package record

import (
	"bytes"
	"slices"
	"time"

	"github.com/hence/hence/cmd/hence/internal/logs/syntax"
	"github.com/hence/hence/cmd/hence/internal/logs/vocab"
	"github.com/hence/hence/hlc"
)

// Bounds on what waits.
const (
	maxHeldRecords = 32
	maxHeldSize    = 1 << 20
)

// join adds a line to the record that it continues, or starts a record with it. A console logger writes its fields
// after the last line of its message, and pretty-printed JSON behind a prefix or in colour is whole only at its end.
func (s *splitter) join(r *Record) {
	if !syntax.Starts(r.Text, '{') {
		if r.Head = vocab.ReadHead(r.Text); len(r.Source) == 0 {
			r.Source = s.sourceOf(r)
		}
	}
	for _, h := range slices.Backward(s.held) {
		if len(r.Source) == 0 || bytes.Equal(h.Source, r.Source) { // a line without a source goes with any
			if h.open = h.open && s.continues(h, r); !h.open {
				break
			}
			h.add(r, "\n")
			h.open = h.Head.End > 0 || string(r.Text) != "}" && string(r.Text) != "]"
			return
		}
	}
	// takeValues has judged JSON that has neither a prefix nor colours.
	r.open = r.Head.End > 0 || len(r.Text) == 1 && syntax.OpensJSON(r.Text) && len(r.Raw) > 1
	s.hold(r)
}

// continues reports whether the line r is part of h.
func (s *splitter) continues(h, r *Record) bool {
	line, size := r.Text, len(h.Raw)+len(r.Raw)
	if h.Head.End == 0 { // it is JSON
		return size <= s.Limit && (len(line) == 0 || bytes.ContainsAny(line[:1], " \t]}"))
	}
	return size <= maxHeldSize && !s.startsRecord(r, h) && (!syntax.HoldsStamp(line) || s.endsRecord(h, line))
}

// startsRecord reports whether a line below h does so. A line of a message may
// hold a time or a level too, but seldom where h has its head.
func (s *splitter) startsRecord(r, h *Record) bool {
	if syntax.OpensJSON(r.Text) || vocab.IsField(r.Text) {
		return s.standsAlone(r.Text)
	}
	if r.Head.End == 0 {
		return !syntax.Starts(r.Text, ' ') && prefixLen(r.Text, r.Head) > 0
	}
	isError := r.Head.Time == nil && bytes.HasPrefix(r.Text, []byte("ERROR: ")) // as databases word theirs
	return !isError && (r.Head.Start == 0 || h.Head.Start > 0 || s.hasStamp(r.Text))
}

// standsAlone reports whether a line that starts as JSON or logfmt is a record, and
// not data in a message, such as the body of a reply.
func (s *splitter) standsAlone(line []byte) bool {
	var t vocab.Traits
	for item := syntax.Scan(line, false); t == (vocab.Traits{}) && item.Next(); {
		isZaps := item.Start > 0 && line[item.Start-1] == '\t'
		if item.Name != nil {
			t.Add(vocab.RoleOf(item.Name), item.Value)
		} else if own := vocab.TraitsOf(item.Value); !isZaps && (own.Level || own.Time || bytes.Contains(item.Raw, []byte(s.names.Stamp))) {
			return true
		}
	}
	_, end := syntax.Measure(line)
	return t != vocab.Traits{} || bytes.HasPrefix(line, []byte(s.names.Stamp)) || syntax.OpensJSON(line) && end != syntax.Complete
}

// endsRecord reports whether a line with a stamp in it has the fields of h. If
// it only quotes a stamp, it stays apart, so that its notice names the line.
func (s *splitter) endsRecord(h *Record, line []byte) bool {
	own := labelled(line, s.names.Stamp)
	if own < 0 {
		return labelled(line, s.names.Cause) >= 0
	}
	if earlier := labelled(h.Text, s.names.Stamp); earlier >= 0 {
		return isOneWrite(h.Text[earlier:], line[own:]) && labelled(h.Text, s.names.Cause) < 0
	}
	// A crash or an indented line may be part of a stack trace, which has no other fields.
	first := syntax.Scan(line, false)
	return bytes.Count(line, []byte("=")) > 1 ||
		!vocab.IsCrash(line) && (!syntax.IsSpace(line[0]) || first.Next() && first.Name != nil || bytes.Contains(line, []byte(`{"`)))
}

// isOneWrite reports whether two stamps are of one node and one moment. Under a
// head that it does not know, hlclog.NewWriter stamps each line of a message.
func isOneWrite(first, second []byte) bool {
	a, _ := hlc.Parse(string(first[:syntax.StampLen]))
	b, _ := hlc.Parse(string(second[:syntax.StampLen]))
	return a.Node() == b.Node() && b.After(a) && b.Time().Sub(a.Time()) < time.Millisecond
}

// hold puts a copy of r in the queue, unless nothing makes it wait.
func (s *splitter) hold(r *Record) {
	if len(r.Raw) > maxHeldSize {
		s.release(0)
		r.open = false
	}
	if s.release(maxHeldRecords); len(s.held) == 0 && !r.open {
		s.finish(r)
		return
	}
	if len(s.spare) == 0 {
		s.spare = append(s.spare, new(Record))
	}
	s.spare[len(s.spare)-1].copy(r)
	s.held, s.spare = append(s.held, s.spare[len(s.spare)-1]), s.spare[:len(s.spare)-1]
}

// release passes on the records that need not wait, and more until only keep are left.
func (s *splitter) release(keep int) {
	for len(s.held) > keep || len(s.held) > 0 && !s.held[0].open {
		h := s.held[0]
		s.held = slices.Delete(s.held, 0, 1)
		if s.finish(h); cap(h.Raw) < maxHeldSize/16 {
			s.spare = append(s.spare, h)
		}
	}
}
