package chain

import (
	"bytes"
	"errors"
	"hash/maphash"
	"os"
	"slices"
	"strings"

	"github.com/hence/hence/cmd/hence/internal/extsort"
	"github.com/hence/hence/cmd/hence/internal/logs"
	"github.com/hence/hence/cmd/hence/internal/logs/vocab"
	"github.com/hence/hence/hlc"
)

// A Finder takes all records with Add, and then finds one chain among them. It
// keeps their links in a temporary file. Close it afterwards.
type Finder struct {
	set    set
	hasher hasher
	sorter *extsort.Sorter
	count  int64
	known  bool // a record has the id, or the stamp as its own or as its cause

	continued logs.Set // the records that further lines belong to

	// The links in timestamp order: in memory if they are few, else in the file.
	sorted []byte
	file   *os.File

	ids []logs.ID
	buf []byte
}

// keyCost is about the memory that one key takes in a map.
const keyCost = 40

// NewFinder returns a Finder for the chain of the record with the given stamp,
// or of the message with it. It holds about twice memory bytes.
func NewFinder(start hlc.Timestamp, memory int) *Finder {
	f := newFinder(memory)
	f.set.start = stampKey(start)
	f.set.keys[f.set.start] = struct{}{}
	return f
}

// NewIDFinder is NewFinder for the chain of the records that have id in any chain field.
func NewIDFinder(id string, memory int) *Finder {
	f := newFinder(memory)
	for kind := range logs.MaxKinds {
		f.set.wanted = append(f.set.wanted, f.hasher.key(logs.ID{Kind: kind, Value: id}))
	}
	// The reader gives a trace id in lower case, and without the rest of a traceparent.
	for _, trace := range []string{strings.ToLower(id), string(vocab.TraceIn([]byte(id)))} {
		f.set.wanted = append(f.set.wanted, f.hasher.key(logs.ID{Kind: vocab.TraceID, Value: trace}))
	}
	return f
}

func newFinder(memory int) *Finder {
	return &Finder{
		set:    set{keys: map[key]struct{}{}, maxKeys: memory / keyCost},
		hasher: hasher{maphash.MakeSeed(), maphash.MakeSeed()},
		sorter: extsort.New(memory),
	}
}

// Add takes an entry from the input with the given index.
func (f *Finder) Add(file int, e *logs.Entry) error {
	if !e.Stamped() {
		f.continued.Add(e.Owner.Seq)
		return nil
	}
	l := link{stamp: stampKey(e.Stamp), cause: stampKey(e.Cause), seq: e.Owner.Seq, file: uint64(file), line: uint64(e.Line)}
	l.words, l.lines = maphash.Bytes(f.hasher[0], e.Details().Message), uint64(bytes.Count(e.Text, []byte("\n")))
	f.ids = e.IDs(f.ids[:0])
	for _, id := range f.ids {
		l.ids[id.Kind] = f.hasher.key(id)
	}
	if l.stamp == f.set.start && f.set.startIDs == [logs.MaxKinds]key{} {
		f.set.startIDs = l.ids
		f.set.add(&l)
	}
	f.known = f.known || f.set.isStart(&l) || !e.Cause.IsZero() && l.cause == f.set.start
	f.count++
	f.buf = l.append(f.buf[:0])
	return f.sorter.Add(extsort.Key(e.Owner), f.buf)
}

// ErrNoRecord reports that no record has the id, or the stamp as its own or as its cause.
var ErrNoRecord = errors.New("no record has this stamp or id")

// A Chain is the records of one request, and what is known of its gaps.
type Chain struct {
	Members logs.Set
	Len     int64
	HasIDs  bool // some record of it has a chain field

	// Ends are its first records whose cause was sent by a node that has no
	// record in it, one for each such node. Last is its last record.
	Ends []Place
	Last Place

	// Undecided counts the records outside it that have no chain field, and were
	// caused by one of its nodes while it ran. FirstUndecided is the first.
	Undecided      int64
	FirstUndecided Place
}

// A Place is where a record stands.
type Place struct {
	File  int
	Line  int64
	Cause hlc.Timestamp

	SenderLogs bool // the node that sent Cause has records in the input
}

func (l *link) place() Place {
	return Place{File: int(l.file), Line: int64(l.line), Cause: l.cause.stamp()}
}

// Find returns the chain. It can be called once.
func (f *Finder) Find() (*Chain, error) {
	if !f.known {
		return nil, ErrNoRecord
	}
	if err := f.store(); err != nil {
		return nil, err
	}
	c := new(Chain)
	if err := f.grow(c); err != nil {
		return nil, err
	}
	c.HasIDs = slices.Contains(f.set.kinds[:], true)
	if err := f.findGaps(c); err != nil {
		return nil, err
	}
	return c, f.dropCopies(c)
}

// grow adds records to c until no more belong to it.
func (f *Finder) grow(c *Chain) error {
	var followed logs.Set // the members whose keys are in the set, or have been
	for backward := false; c.Len < f.count; backward = !backward {
		// One pass follows any number of steps in its own direction of time.
		changed, waiting := false, false
		err := f.each(backward, func(l *link) {
			if !c.Members.Has(l.seq) && f.set.admits(l) {
				c.Members.Add(l.seq)
				c.Len++
			}
			switch {
			case !c.Members.Has(l.seq) || followed.Has(l.seq):
			case f.set.add(l):
				followed.Add(l.seq)
				changed = true
			default:
				waiting = true
			}
		})
		if err != nil || !changed && !waiting {
			return err
		}
		if !changed {
			clear(f.set.keys) // every record has been tried against them
		}
	}
	return nil
}

// dropCopies keeps one of the records that overlapping exports share: the first with the most lines.
func (f *Finder) dropCopies(c *Chain) error {
	var stamp key
	kept := map[uint64]link{} // the members with that stamp, by their words
	return f.each(false, func(l *link) {
		if !c.Members.Has(l.seq) {
			return
		}
		if l.stamp != stamp || len(kept) == f.set.maxKeys {
			stamp = l.stamp
			clear(kept)
		}
		if f.continued.Has(l.seq) {
			l.lines++
		}
		other, isCopy := kept[l.words]
		if !isCopy || l.lines > other.lines {
			kept[l.words] = *l
		} else {
			other = *l
		}
		if isCopy {
			c.Members.Remove(other.seq)
			c.Len--
		}
	})
}

func (f *Finder) findGaps(c *Chain) error {
	during, err := f.findEnds(c)
	if err != nil {
		return err
	}
	return f.each(false, func(l *link) {
		if l.hasIDs() {
			return
		}
		for i := range c.Ends {
			c.Ends[i].SenderLogs = c.Ends[i].SenderLogs || c.Ends[i].Cause.Node() == l.stamp.stamp().Node()
		}
		if during.covers(l.cause.stamp()) && !c.Members.Has(l.seq) {
			if c.Undecided++; c.Undecided == 1 {
				c.FirstUndecided = l.place()
			}
		}
	})
}

// A run is where and when a chain ran.
type run struct {
	nodes       map[hlc.NodeID]bool
	first, last hlc.Timestamp
}

func (r *run) covers(t hlc.Timestamp) bool {
	return r.nodes[t.Node()] && t.After(r.first) && t.Before(r.last)
}

// findEnds sets c.Ends and c.Last.
func (f *Finder) findEnds(c *Chain) (*run, error) {
	const mostEnds = 5
	r := &run{nodes: map[hlc.NodeID]bool{}}
	err := f.each(false, func(l *link) {
		if !c.Members.Has(l.seq) {
			return
		}
		if r.last, c.Last = l.stamp.stamp(), l.place(); r.first.IsZero() {
			r.first = r.last
		}
		if len(r.nodes) < f.set.maxKeys {
			r.nodes[r.last.Node()] = true
		}
		sender := l.cause.stamp().Node()
		if l.cause != (key{}) && !r.nodes[sender] && len(c.Ends) < mostEnds &&
			!slices.ContainsFunc(c.Ends, func(p Place) bool { return p.Cause.Node() == sender }) {
			c.Ends = append(c.Ends, l.place())
		}
	})
	if c.HasIDs { // a service may log only after it has sent
		c.Ends = slices.DeleteFunc(c.Ends, func(p Place) bool { return r.nodes[p.Cause.Node()] })
	}
	return r, err
}
