// Package chain finds the records of one request.
//
// Two records belong together if they share the value of a chain field, or if
// their stamps prove it: they name the same message as their cause, or one's
// stamp is the other's cause. A chain is all that can be reached in such steps.
// A step is not taken to a record that a surer field gives to another request,
// as when one message carries a batch, or two services count requests alike.
//
// Nothing else links records. In particular a cause does not lead back to the
// sender's latest record, which under load is most often another request's.
//
// page/chain.js in package timeline follows the same rules for the page.
package chain

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"hash/maphash"
	"slices"
	"strings"

	"github.com/hence/hence/cmd/hence/internal/extsort"
	"github.com/hence/hence/cmd/hence/internal/logs"
	"github.com/hence/hence/cmd/hence/internal/logs/vocab"
	"github.com/hence/hence/cmd/hence/internal/tempfile"
	"github.com/hence/hence/hlc"
)

// Linked reports whether two records share a chain field. Of those that both
// have, the surest decides.
func Linked(a, b []logs.ID) bool {
	for _, x := range a {
		for _, y := range b {
			if x.Kind == y.Kind {
				return x.Value == y.Value
			}
		}
	}
	return false
}

// A key stands for a stamp or an id. The zero key is none.
type key [2]uint64

func stampKey(t hlc.Timestamp) key { return key{uint64(t.UnixNano()), uint64(t.Node())} }

func (k key) stamp() hlc.Timestamp { return hlc.NewTimestamp(int64(k[0]), hlc.NodeID(k[1])) }

// A link is all of a record that can tie it to others, and where to find its text.
// A line without a stamp has its record's stamp and seq, and no line.
type link struct {
	stamp, cause key
	ids          [logs.MaxKinds]uint64 // hashes plus the kind, of which too few are ever compared to collide; 0 is none

	seq, file, line, offset, size uint64
	words                         uint64 // the same record has the same in every export
}

const linkSize = 8 * (10 + logs.MaxKinds)

func (l *link) append(b []byte) []byte {
	for _, n := range [...]uint64{l.stamp[0], l.stamp[1], l.cause[0], l.cause[1], l.ids[0], l.ids[1], l.ids[2], l.ids[3], l.seq, l.file, l.line, l.offset, l.size, l.words} {
		b = binary.LittleEndian.AppendUint64(b, n)
	}
	return b
}

func (l *link) parse(b *[linkSize]byte) {
	n := func(i int) uint64 { return binary.LittleEndian.Uint64(b[8*i:]) }
	l.stamp[0], l.stamp[1], l.cause[0], l.cause[1], l.ids[0], l.ids[1], l.ids[2], l.ids[3] = n(0), n(1), n(2), n(3), n(4), n(5), n(6), n(7)
	l.seq, l.file, l.line, l.offset, l.size, l.words = n(8), n(9), n(10), n(11), n(12), n(13)
}

// A set is a chain while it grows.
type set struct {
	start    key       // a stamp, or zero if the chain starts from an id
	wanted   [3]uint64 // the hashes of that id: as it is, and as the reader gives a trace id
	startIDs [logs.MaxKinds]uint64
	kinds    [logs.MaxKinds]bool // those of which it has an id
	keys     map[key]bool
	maxKeys  int
}

func (s *set) isStart(l *link) bool {
	for kind, id := range &l.ids {
		if id != 0 && (id-uint64(kind) == s.wanted[0] || slices.Contains(s.wanted[1:], id)) {
			return true
		}
	}
	return l.stamp == s.start
}

// admits reports whether a record belongs to the chain.
func (s *set) admits(l *link) bool {
	if s.isStart(l) {
		return true
	}
	for kind, id := range &l.ids {
		if id != 0 && s.startIDs[kind] != 0 {
			if id == s.startIDs[kind] {
				return true
			}
			break
		}
	}
	for kind, id := range &l.ids {
		if id != 0 && s.kinds[kind] {
			return s.keys[key{0, id}]
		}
	}
	return s.keys[l.cause] || s.keys[l.stamp]
}

// add lets a record's ids and stamps admit others. It reports false if there is no room for them.
func (s *set) add(l *link) bool {
	room := len(s.keys) < s.maxKeys
	for kind, id := range &l.ids {
		if s.kinds[kind] = s.kinds[kind] || id != 0; room {
			s.keys[key{0, id}] = true
		}
	}
	if room {
		s.keys[l.stamp], s.keys[l.cause], s.keys[key{}] = true, true, false
	}
	return room
}

// A Finder takes all entries with Add, and then finds one chain among them. Close it afterwards.
type Finder struct {
	set  set
	seed maphash.Seed

	sorter       extsort.Sorter
	links, texts tempfile.Spool // the links are in timestamp order
	continued    logs.Set       // the records that have further lines
	members      logs.Set
	err          error // of the temporary space

	ids []logs.ID
	buf []byte
}

// keyCost is about the memory that one key takes in a map.
const keyCost = 40

// NewFinder returns a Finder for the chain of the record or the message with the given stamp, or
// if that is zero, of the records that have id in any chain field. It holds a few times memory bytes.
func NewFinder(start hlc.Timestamp, id string, memory int) *Finder {
	f := &Finder{set: set{start: stampKey(start), maxKeys: memory / keyCost}, seed: maphash.MakeSeed()}
	f.set.keys = map[key]bool{f.set.start: !start.IsZero()}
	f.sorter.Memory, f.links.Memory, f.texts.Memory = memory, memory/8, memory/8
	if start.IsZero() {
		// The reader gives a trace id in lower case, and without the rest of a traceparent.
		for i, id := range []string{id, strings.ToLower(id), string(vocab.TraceIn([]byte(id)))} {
			f.set.wanted[i] = maphash.String(f.seed, id)
		}
	}
	return f
}

// Add takes an entry from the input with the given index, and the text to print for it.
func (f *Finder) Add(file int, e *logs.Entry, text []byte) error {
	l := link{stamp: stampKey(e.Owner.Stamp), cause: stampKey(e.Cause), seq: e.Owner.Seq, file: uint64(file), offset: uint64(f.texts.Size()), size: uint64(len(text))}
	if !e.Stamped() || bytes.IndexByte(e.Text, '\n') >= 0 {
		f.continued.Put(l.seq, true)
	}
	if e.Stamped() {
		message, _ := e.Message()
		l.line, l.words, f.ids = uint64(e.Line), maphash.Bytes(f.seed, message), e.IDs(f.ids[:0])
		for _, id := range f.ids {
			l.ids[id.Kind] = maphash.String(f.seed, id.Value) + uint64(id.Kind)
		}
		if l.stamp == f.set.start && f.set.startIDs == [logs.MaxKinds]uint64{} {
			f.set.startIDs = l.ids
			f.set.add(&l)
		}
	}
	f.buf = l.append(f.buf[:0])
	_, err := f.texts.Write(text)
	return cmp.Or(err, f.sorter.Add(e.Owner, f.buf))
}

// each visits all links, in timestamp order or against it, until f.err is set.
func (f *Finder) each(backward bool, visit func(*link)) {
	const blockLinks = 1 << 10
	var l link
	count, block, first := f.links.Size()/linkSize, make([]byte, blockLinks*linkSize), int64(-1)
	for done := int64(0); done < count && f.err == nil; done++ {
		i := done
		if backward {
			i = count - 1 - done
		}
		if i-i%blockLinks != first {
			first = i - i%blockLinks
			_, f.err = f.links.ReadAt(block[:min(count-first, blockLinks)*linkSize], first*linkSize)
		}
		if l.parse((*[linkSize]byte)(block[(i-first)*linkSize:])); f.err == nil {
			visit(&l)
		}
	}
}

// Close gives back the temporary space.
func (f *Finder) Close() {
	f.sorter.Close()
	f.links.Close()
	f.texts.Close()
}

// A Chain is what is known of the records of one request, and of its gaps.
type Chain struct {
	Len    int64 // 0 if no record has the id, or the stamp as its own or as its cause
	HasIDs bool  // some record of it has a chain field

	// Ends are its first records whose cause was sent by a node that has no
	// record in it, one for each such node. Last is its last record.
	Ends []Place
	Last Place

	// Undecided counts the records outside it that have no chain field, and were
	// caused by one of its nodes while it ran. FirstUndecided is the first.
	Undecided      int64
	FirstUndecided Place

	nodes       map[hlc.NodeID]bool // where it ran
	first, last hlc.Timestamp
}

// A Place is where a record stands.
type Place struct {
	File   int
	Line   int64
	Sender hlc.NodeID // of its cause

	SenderLogs bool // Sender has records in the input
}

func (l *link) place() Place {
	return Place{File: int(l.file), Line: int64(l.line), Sender: l.cause.stamp().Node()}
}

// Find passes the texts of the chain to show, in timestamp order. It can be called once.
func (f *Finder) Find(show func(text []byte) error) (*Chain, error) {
	f.err = f.sorter.Each(func(_ logs.Owner, data []byte) error {
		_, err := f.links.Write(data)
		return err
	})
	f.grow()
	c := f.outline()
	f.each(false, func(l *link) {
		if f.members.Has(l.seq) {
			f.buf = slices.Grow(f.buf[:0], int(l.size))[:l.size]
			if _, f.err = f.texts.ReadAt(f.buf, int64(l.offset)); f.err == nil {
				f.err = show(f.buf)
			}
		} else if l.line > 0 && l.ids == [logs.MaxKinds]uint64{} {
			c.noteOutsider(l)
		}
	})
	return c, f.err
}

// grow adds members until no more records belong to the chain.
func (f *Finder) grow() {
	var followed logs.Set // the members whose keys are in the set, or have been
	for backward := false; ; backward = !backward {
		// One pass follows any number of steps in its own direction of time.
		changed, waiting := false, false
		f.each(backward, func(l *link) {
			if l.line == 0 || followed.Has(l.seq) || !f.members.Has(l.seq) && !f.set.admits(l) {
				return
			}
			if f.members.Put(l.seq, true); f.set.add(l) {
				followed.Put(l.seq, true)
				changed = true
			} else {
				waiting = true
			}
		})
		if !changed && !waiting {
			return
		} else if !changed {
			clear(f.set.keys) // every record has been tried against them
		}
	}
}

// outline finds where the chain ran and ends. Of the copies of a record that overlapping
// exports hold, it keeps the first, unless only a later one has further lines.
func (f *Finder) outline() *Chain {
	const mostEnds = 5
	c := &Chain{HasIDs: slices.Contains(f.set.kinds[:], true), nodes: map[hlc.NodeID]bool{}}
	kept := map[uint64]uint64{} // the seq of the members with the latest stamp, by their words
	f.each(false, func(l *link) {
		if l.line == 0 || !f.members.Has(l.seq) {
			return
		}
		if l.stamp != stampKey(c.last) || len(kept) == f.set.maxKeys {
			clear(kept)
		}
		if other := kept[l.words]; other == 0 {
			c.Len++
		} else if f.continued.Has(l.seq) && !f.continued.Has(other) {
			f.members.Put(other, false)
		} else {
			f.members.Put(l.seq, false)
			return
		}
		kept[l.words], c.Last, c.last, c.first = l.seq, l.place(), l.stamp.stamp(), cmp.Or(c.first, l.stamp.stamp())
		if len(c.nodes) < f.set.maxKeys {
			c.nodes[c.last.Node()] = true
		}
		if sender := c.Last.Sender; l.cause != (key{}) && !c.nodes[sender] && len(c.Ends) < mostEnds &&
			!slices.ContainsFunc(c.Ends, func(p Place) bool { return p.Sender == sender }) {
			c.Ends = append(c.Ends, c.Last)
		}
	})
	if c.HasIDs { // a service may log only after it has sent
		c.Ends = slices.DeleteFunc(c.Ends, func(p Place) bool { return c.nodes[p.Sender] })
	}
	return c
}

// noteOutsider takes a record that is not in the chain, and has no chain field.
func (c *Chain) noteOutsider(l *link) {
	for i := range c.Ends {
		c.Ends[i].SenderLogs = c.Ends[i].SenderLogs || c.Ends[i].Sender == l.stamp.stamp().Node()
	}
	if cause := l.cause.stamp(); c.nodes[cause.Node()] && cause.After(c.first) && cause.Before(c.last) {
		if c.Undecided++; c.Undecided == 1 {
			c.FirstUndecided = l.place()
		}
	}
}
