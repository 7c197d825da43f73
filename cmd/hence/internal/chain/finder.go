package chain

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/maphash"
	"io"
	"os"
	"slices"

	"github.com/hence/hence/cmd/hence/internal/extsort"
	"github.com/hence/hence/cmd/hence/internal/logs"
	"github.com/hence/hence/cmd/hence/internal/tempfile"
	"github.com/hence/hence/hlc"
)

// A Finder takes all records with Add, and then finds one chain among them. It
// keeps their links in a temporary file. Close it afterwards.
type Finder struct {
	set    set
	hasher hasher
	sorter *extsort.Sorter
	count  int64
	known  bool // a record has the stamp, as its own or as its cause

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
	return &Finder{
		set:    set{start: start, keys: map[key]struct{}{stampKey(start): {}}, maxKeys: memory / keyCost},
		hasher: hasher{maphash.MakeSeed(), maphash.MakeSeed()},
		sorter: extsort.New(memory),
	}
}

// Add takes a stamped record from the input with the given index.
func (f *Finder) Add(file int, e *logs.Entry) error {
	l := link{stamp: stampKey(e.Stamp), cause: stampKey(e.Cause), seq: e.Owner.Seq, file: uint64(file), line: uint64(e.Line)}
	f.ids = e.IDs(f.ids[:0])
	for _, id := range f.ids {
		l.ids[id.Kind] = f.hasher.key(id)
	}
	if e.Stamp == f.set.start && f.set.startIDs == [logs.MaxKinds]key{} {
		f.set.startIDs = l.ids
		f.set.add(&l)
	}
	f.known = f.known || e.Stamp == f.set.start || e.Cause == f.set.start
	f.count++
	f.buf = l.append(f.buf[:0])
	return f.sorter.Add(extsort.Key(e.Owner), f.buf)
}

// ErrNoRecord reports that no record has the stamp, as its own or as its cause.
var ErrNoRecord = errors.New("no record has this stamp")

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
		if err != nil {
			return nil, err
		}
		if !changed && !waiting {
			break
		}
		if !changed {
			clear(f.set.keys) // every record has been tried against them
		}
	}
	c.HasIDs = slices.Contains(f.set.kinds[:], true)
	return c, f.findGaps(c)
}

func (f *Finder) findGaps(c *Chain) error {
	const mostEnds = 5
	nodes := map[hlc.NodeID]bool{}
	var first, last hlc.Timestamp
	err := f.each(false, func(l *link) {
		if c.Members.Has(l.seq) {
			if last, c.Last = l.stamp.stamp(), l.place(); first.IsZero() {
				first = last
			}
			if len(nodes) < f.set.maxKeys {
				nodes[last.Node()] = true
			}
			sender := l.cause.stamp().Node()
			if l.cause != (key{}) && !nodes[sender] && len(c.Ends) < mostEnds &&
				!slices.ContainsFunc(c.Ends, func(p Place) bool { return p.Cause.Node() == sender }) {
				c.Ends = append(c.Ends, l.place())
			}
		}
	})
	if err != nil {
		return err
	}
	if c.HasIDs { // a service may log only after it has sent
		c.Ends = slices.DeleteFunc(c.Ends, func(p Place) bool { return nodes[p.Cause.Node()] })
	}
	return f.each(false, func(l *link) {
		for i := range c.Ends {
			end := &c.Ends[i]
			end.SenderLogs = end.SenderLogs || end.Cause.Node() == l.stamp.stamp().Node() && !l.hasIDs()
		}
		if cause := l.cause.stamp(); !l.hasIDs() && nodes[cause.Node()] && cause.After(first) && cause.Before(last) && !c.Members.Has(l.seq) {
			if c.Undecided++; c.Undecided == 1 {
				c.FirstUndecided = l.place()
			}
		}
	})
}

const (
	linkSize   = 8 * (2*(2+logs.MaxKinds) + 3)
	blockLinks = 1 << 13 // how many are read at once
)

func (l *link) append(b []byte) []byte {
	for _, n := range [...]uint64{l.stamp[0], l.stamp[1], l.cause[0], l.cause[1], l.seq, l.file, l.line} {
		b = binary.LittleEndian.AppendUint64(b, n)
	}
	for _, id := range l.ids {
		b = binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(b, id[0]), id[1])
	}
	return b
}

func (l *link) parse(b []byte) {
	word := func(i int) uint64 { return binary.LittleEndian.Uint64(b[8*i:]) }
	l.stamp, l.cause, l.seq, l.file, l.line = key{word(0), word(1)}, key{word(2), word(3)}, word(4), word(5), word(6)
	for kind := range l.ids {
		l.ids[kind] = key{word(7 + 2*kind), word(8 + 2*kind)}
	}
}

// store writes the links out in timestamp order.
func (f *Finder) store() (err error) {
	defer f.sorter.Close()
	if f.count <= blockLinks {
		return f.sorter.Each(func(_ extsort.Key, data []byte) error {
			f.sorted = append(f.sorted, data...)
			return nil
		})
	}
	if f.file, err = tempfile.Create(); err != nil {
		return tempfile.Explain(err)
	}
	out := bufio.NewWriterSize(f.file, blockLinks*linkSize)
	err = f.sorter.Each(func(_ extsort.Key, data []byte) error {
		_, err := out.Write(data)
		return tempfile.Explain(err)
	})
	if err != nil {
		return err
	}
	f.sorted = make([]byte, blockLinks*linkSize)
	return tempfile.Explain(out.Flush())
}

// each visits all links, in timestamp order or against it.
func (f *Finder) each(backward bool, visit func(*link)) error {
	nth := func(i, n int64) int64 {
		if backward {
			return n - 1 - i
		}
		return i
	}
	var l link
	blocks := (f.count + blockLinks - 1) / blockLinks
	for i := range blocks {
		block := f.sorted
		if f.file != nil {
			n, err := f.file.ReadAt(block, nth(i, blocks)*blockLinks*linkSize)
			if err != nil && !errors.Is(err, io.EOF) {
				return fmt.Errorf("reading the temporary file: %w", err)
			}
			block = block[:n]
		}
		n := int64(len(block) / linkSize)
		for k := range n {
			l.parse(block[nth(k, n)*linkSize:])
			visit(&l)
		}
	}
	return nil
}

// Close gives back the temporary space.
func (f *Finder) Close() {
	if f.sorter.Close(); f.file != nil {
		_ = f.file.Close() // the data is being thrown away
	}
}
