package bloom

import (
	"slices"

	"github.com/hence/hence/clocks"
	"github.com/hence/hence/clocks/internal/counter"
)

// A Timestamp is a clock's counters at one event. It is immutable.
// The zero Timestamp knows of no event and is before all others.
type Timestamp struct {
	cells  []uint64
	hashes int
}

// IsZero reports whether t knows of no event.
func (t Timestamp) IsZero() bool {
	return !slices.ContainsFunc(t.cells, func(n uint64) bool { return n > 0 })
}

// Compare reports how t stands to u. Only Concurrent is certain. Clocks with
// different options cannot hear of each other, so their events are concurrent.
func (t Timestamp) Compare(u Timestamp) clocks.Order {
	if !t.sameShape(u) {
		return counter.Order(!u.IsZero(), !t.IsZero())
	}
	var lower, higher bool
	for i, n := range t.cells {
		lower = lower || n < u.cells[i]
		higher = higher || n > u.cells[i]
	}
	return counter.Order(lower, higher)
}

// FalsePositiveRate estimates the chance that Compare would order t and u by
// accident: that the later one's counters would cover the earlier event even if it
// had never heard of that event. It is near 0 for events close together, nears 1 as
// they move apart, and is 0 if Compare says Concurrent.
//
// It assumes the hardest case, in which all but that one event was known, so it
// errs on the high side. It counts the cells that differ, where the paper's estimate
// uses the sums of all counters, so the two give different numbers. To see it beside the
// measured rate, run go test -v -run BloomEstimate ./clocks.
func (t Timestamp) FalsePositiveRate(u Timestamp) float64 {
	if t.Compare(u) == clocks.Concurrent || t.IsZero() || u.IsZero() {
		return 0
	}
	// An event goes unnoticed if all the cells that it raises have room to spare.
	// Those are the cells that still differ, and at most those that it filled itself.
	spare := t.hashes
	for i, n := range t.cells {
		if n != u.cells[i] {
			spare++
		}
	}
	spare = min(spare, len(t.cells))
	rate := 1.0
	for drawn := range t.hashes {
		rate *= float64(spare-drawn) / float64(len(t.cells)-drawn)
	}
	return rate
}

func (t Timestamp) sameShape(u Timestamp) bool {
	return len(t.cells) == len(u.cells) && t.hashes == u.hashes
}
