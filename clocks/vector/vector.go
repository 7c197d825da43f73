// Package vector provides vector clocks (Fidge, 1988; Mattern, 1989), which tell
// exactly whether one event happened before another or the two were concurrent.
// The price is a counter for every node that the event has heard of.
//
// Nodes are named by strings and need no registration: a missing entry equals
// zero. An entry is dropped only when you ask, with [Clock.Drop] or
// [Vector.Without]; what would pass a limit is refused with clocks.ErrTooLarge.
package vector

import (
	"fmt"
	"iter"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/hence/hence/clocks"
	"github.com/hence/hence/clocks/internal/counter"
	"github.com/hence/hence/clocks/internal/wire"
)

const (
	maxNodes = 10_000
	maxName  = 255
)

// A Vector counts, for each node, the events of that node that are known.
// It is immutable, so it can be copied and shared between goroutines freely.
// The zero Vector knows of no event and is before all others.
type Vector struct {
	// Sorted by node and free of zeros, so that equal vectors have one form and
	// two vectors can be walked side by side.
	entries []entry
}

type entry struct {
	node  string
	count uint64
}

// Get returns the counter of node, which is zero if v has no entry for it.
func (v Vector) Get(node string) uint64 {
	if i, ok := v.find(node); ok {
		return v.entries[i].count
	}
	return 0
}

// Len returns the number of nodes whose counter is not zero.
func (v Vector) Len() int { return len(v.entries) }

// IsZero reports whether v knows of no event.
func (v Vector) IsZero() bool { return len(v.entries) == 0 }

// All yields the nodes whose counter is not zero, sorted by name.
func (v Vector) All() iter.Seq2[string, uint64] {
	return func(yield func(string, uint64) bool) {
		for _, e := range v.entries {
			if !yield(e.node, e.count) {
				return
			}
		}
	}
}

// Compare reports how v stands to w. It takes linear time and allocates nothing.
func (v Vector) Compare(w Vector) clocks.Order {
	a, b := v.entries, w.entries
	var lower, higher bool
	for len(a) > 0 && len(b) > 0 {
		switch {
		case a[0].node == b[0].node:
			lower = lower || a[0].count < b[0].count
			higher = higher || a[0].count > b[0].count
			a, b = a[1:], b[1:]
		case a[0].node < b[0].node:
			higher, a = true, a[1:]
		default:
			lower, b = true, b[1:]
		}
		if lower && higher {
			return clocks.Concurrent
		}
	}
	return counter.Order(lower || len(b) > 0, higher || len(a) > 0)
}

// Merge returns the least vector that knows all that v and w know. It takes
// linear time.
func (v Vector) Merge(w Vector) Vector {
	a, b := v.entries, w.entries
	merged := make([]entry, 0, max(len(a), len(b)))
	for len(a) > 0 && len(b) > 0 {
		switch {
		case a[0].node == b[0].node:
			merged = append(merged, entry{a[0].node, max(a[0].count, b[0].count)})
			a, b = a[1:], b[1:]
		case a[0].node < b[0].node:
			merged, a = append(merged, a[0]), a[1:]
		default:
			merged, b = append(merged, b[0]), b[1:]
		}
	}
	return Vector{append(append(merged, a...), b...)}
}

// Tick returns v with one more event of node. It serves to keep a version vector
// beside a stored value; to follow the events of a process, use a [Clock].
//
// It fails if the name is not 1 to 255 bytes of UTF-8, if the result
// would have more than 10,000 nodes, or if any counter of v is too far ahead.
func (v Vector) Tick(node string) (Vector, error) {
	// Replicas whose name was never set would count as one, and replace each other's writes.
	if node == "" {
		return Vector{}, fmt.Errorf("%w: the node name is empty; pass one that is unique to this process or replica", clocks.ErrMalformed)
	}
	if err := checkName(node); err != nil {
		return Vector{}, err
	}
	return v.clone().checkAndTick(node)
}

// Without returns v less the entries of the given nodes. Events of the remaining
// nodes still compare exactly, provided that both vectors lack the same nodes.
func (v Vector) Without(nodes ...string) Vector {
	gone := make(map[string]bool, len(nodes))
	for _, node := range nodes {
		gone[node] = true
	}
	return v.clone().drop(gone)
}

func (v Vector) find(node string) (int, bool) {
	return slices.BinarySearchFunc(v.entries, node, func(e entry, node string) int {
		return strings.Compare(e.node, node)
	})
}

func (v Vector) clone() Vector { return Vector{slices.Clone(v.entries)} }

// drop, tick and checkAndTick write to the entries, so they are only for a vector
// fresh from clone or Merge.

func (v Vector) drop(gone map[string]bool) Vector {
	if len(gone) == 0 {
		return v
	}
	return Vector{slices.DeleteFunc(v.entries, func(e entry) bool { return gone[e.node] })}
}

func (v Vector) tick(node string) Vector {
	i, ok := v.find(node)
	if !ok {
		return Vector{slices.Insert(v.entries, i, entry{node, 1})}
	}
	v.entries[i].count++
	return v
}

func (v Vector) checkAndTick(node string) (Vector, error) {
	for _, e := range v.entries {
		if err := counter.Check(e.count); err != nil {
			return Vector{}, fmt.Errorf("vector entry %s: %w", wire.Quote(e.node), err)
		}
	}
	v = v.tick(node)
	if v.Len() > maxNodes {
		return Vector{}, errTooManyNodes()
	}
	return v, nil
}

func checkName(node string) error {
	if err := wire.CheckSize("vector node name", len(node), maxName); err != nil {
		return err
	}
	if !utf8.ValidString(node) {
		return fmt.Errorf("%w: vector node name %s is not UTF-8, which JSON needs",
			clocks.ErrMalformed, wire.Quote(node))
	}
	return nil
}

func errTooManyNodes() error {
	return fmt.Errorf("%w: vector of more than %d nodes; remove those that have left with Clock.Drop or Vector.Without",
		clocks.ErrTooLarge, maxNodes)
}
