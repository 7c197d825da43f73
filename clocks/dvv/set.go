// Package dvv finds the conflicts among writes to a replicated value, with dotted
// version vectors (Preguiça, Baquero, Almeida, Fonte and Gonçalves, 2010).
//
// A plain version vector is a [vector.Vector] kept beside the value: Tick it on
// each write, and Compare it when replicas meet. That is enough while each
// replica has one writer. When several clients write through one replica, a
// plain version cannot say which of that replica's values a client had read, so
// the replica must either lose writes or keep values that were long overwritten.
//
// A [Set] adds to each value its dot: the replica that took the write, and that
// replica's count. A write then replaces exactly the values that its client had
// read, and the version still has one entry a replica, however many clients write.
package dvv

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/hence/hence/clocks"
	"github.com/hence/hence/clocks/vector"
)

const maxSiblings = 10_000

// A Set is one replica's state for one key: the values that no known write has
// replaced, called siblings, and the version vector of all known writes.
//
// It is immutable: methods return the new state, for you to store under the lock or
// transaction in which you loaded the old one. Values are not copied, so do not
// change what they point to. The zero Set is a key that was never written.
//
// A replica's name belongs to its state. One that loses its state takes a new name.
type Set[V any] struct {
	version  vector.Vector
	siblings []sibling[V] // sorted by dot
}

type sibling[V any] struct {
	dot
	Value V `json:"value"`
}

type dot struct {
	Node    string `json:"node"`
	Counter uint64 `json:"counter"`
}

func (d dot) knownTo(v vector.Vector) bool { return d.Counter <= v.Get(d.Node) }

func byDot[V any](a, b sibling[V]) int {
	return cmp.Or(strings.Compare(a.Node, b.Node), cmp.Compare(a.Counter, b.Counter))
}

// Values returns the siblings, in an order that is the same on every replica and
// says nothing about time. More than one is a conflict.
func (s Set[V]) Values() []V {
	values := make([]V, len(s.siblings))
	for i, sib := range s.siblings {
		values[i] = sib.Value
	}
	return values
}

// Version returns the version vector. Hand it to a client along with the values,
// and have the client send it back with its write.
func (s Set[V]) Version() vector.Vector { return s.version }

// Compare reports how the writes known to s stand to those known to t.
func (s Set[V]) Compare(t Set[V]) clocks.Order { return s.version.Compare(t.version) }

// Put returns the state after the replica named node has taken a write. seen is the
// version that the client had read, or zero if it read nothing. The values in that
// version are replaced, and all others stay as siblings.
//
// It fails as [vector.Vector.Tick] does, and with clocks.ErrTooLarge if more than
// 10,000 siblings would remain. On error it returns s.
func (s Set[V]) Put(node string, seen vector.Vector, value V) (Set[V], error) {
	next, err := s.Delete(node, seen)
	if err != nil {
		return s, err
	}
	if len(next.siblings) >= maxSiblings {
		return s, errTooManySiblings()
	}
	added := sibling[V]{dot{node, next.version.Get(node)}, value}
	i, _ := slices.BinarySearchFunc(next.siblings, added, byDot)
	next.siblings = slices.Insert(next.siblings, i, added)
	return next, nil
}

// Delete is a Put of no value: it removes the values in seen, and a concurrent
// write survives it. Keep the result even if it has no values left, or a merge
// will bring them back.
func (s Set[V]) Delete(node string, seen vector.Vector) (Set[V], error) {
	version, err := s.version.Merge(seen).Tick(node)
	if err != nil {
		return s, err
	}
	unseen := slices.DeleteFunc(slices.Clone(s.siblings), func(sib sibling[V]) bool { return sib.knownTo(seen) })
	return Set[V]{version, unseen}, nil
}

// Merge returns the state that knows the writes of both s and t. It is
// commutative, associative and idempotent, so replicas may exchange states in any
// order and any number of times.
func (s Set[V]) Merge(t Set[V]) Set[V] {
	var kept []sibling[V]
	for _, sib := range s.siblings {
		// A value that t knows of and does not hold has been replaced there.
		if _, held := slices.BinarySearchFunc(t.siblings, sib, byDot); held || !sib.knownTo(t.version) {
			kept = append(kept, sib)
		}
	}
	for _, sib := range t.siblings {
		if !sib.knownTo(s.version) {
			kept = append(kept, sib)
		}
	}
	slices.SortFunc(kept, byDot)
	return Set[V]{s.version.Merge(t.version), kept}
}

// Resolve replaces conflicting siblings by the value that merge makes of them, as
// a write at node. Without a conflict it returns s and does not call merge.
//
// Since it is a write, two replicas that resolve at the same time make a new
// conflict. So merge should give the same value when it meets its own results, as
// a union or a maximum does and a sum does not.
func (s Set[V]) Resolve(node string, merge func(siblings []V) V) (Set[V], error) {
	if len(s.siblings) < 2 {
		return s, nil
	}
	return s.Put(node, s.version, merge(s.Values()))
}

func errTooManySiblings() error {
	return fmt.Errorf("%w: dvv set of more than %d siblings; call Resolve, and have clients send the version that they read",
		clocks.ErrTooLarge, maxSiblings)
}
