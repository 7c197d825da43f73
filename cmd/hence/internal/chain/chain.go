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
	"encoding/binary"
	"slices"

	"github.com/hence/hence/cmd/hence/internal/logs"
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

func (l *link) hasIDs() bool { return l.ids != [logs.MaxKinds]uint64{} }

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
