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
	"hash/maphash"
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

// A hasher gives ids of any length keys of 128 bits, which do not collide in practice.
type hasher [2]maphash.Seed

func (h hasher) key(id logs.ID) key {
	return key{maphash.Comparable(h[0], id), maphash.Comparable(h[1], id) | 1}
}

// A link is all of a record that can tie it to others.
type link struct {
	stamp, cause key
	ids          [logs.MaxKinds]key

	seq, file, line uint64

	// The same record has the same words in every export. One that was not cut short has more lines.
	words, lines uint64
}

func (l *link) hasIDs() bool { return l.ids != [logs.MaxKinds]key{} }

// A set is a chain while it grows.
type set struct {
	start    key   // a stamp, or zero if the chain starts from an id
	wanted   []key // that id, as each kind
	startIDs [logs.MaxKinds]key
	kinds    [logs.MaxKinds]bool // those of which it has an id
	keys     map[key]struct{}
	maxKeys  int
}

func (s *set) has(k key) bool {
	_, ok := s.keys[k]
	return ok
}

func (s *set) isStart(l *link) bool {
	return l.stamp == s.start || slices.ContainsFunc(s.wanted, func(id key) bool { return slices.Contains(l.ids[:], id) })
}

// admits reports whether a record belongs to the chain.
func (s *set) admits(l *link) bool {
	if s.isStart(l) {
		return true
	}
	for kind, id := range l.ids {
		if id != (key{}) && s.startIDs[kind] != (key{}) {
			if id == s.startIDs[kind] {
				return true
			}
			break
		}
	}
	for kind, id := range l.ids {
		if id != (key{}) && s.kinds[kind] {
			return s.has(id)
		}
	}
	return s.has(l.cause) || s.has(l.stamp)
}

// add lets a record's ids and stamps admit others. It reports false if there is no room for them.
func (s *set) add(l *link) bool {
	room := len(s.keys) < s.maxKeys
	for kind, id := range l.ids {
		s.kinds[kind] = s.kinds[kind] || id != (key{})
	}
	if room {
		for _, k := range append([]key{l.stamp, l.cause}, l.ids[:]...) {
			if k != (key{}) {
				s.keys[k] = struct{}{}
			}
		}
	}
	return room
}
