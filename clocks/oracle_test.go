package clocks_test

import (
	"fmt"
	"log/slog"
	"math"
	"reflect"
	"testing"
	"time"

	"github.com/hence/hence/clocks"
	"github.com/hence/hence/clocks/bloom"
	"github.com/hence/hence/clocks/internal/clocktest"
	"github.com/hence/hence/clocks/itc"
	"github.com/hence/hence/clocks/lamport"
	"github.com/hence/hence/clocks/vector"
	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlctest"
)

// holdToOracle runs a clock through many histories, and asks agrees about each pair of events.
func holdToOracle[T any](t *testing.T, run func(history) []T, agrees func(a, b T, truth clocks.Order) bool) {
	t.Helper()
	seen := map[clocks.Order]int{}
	for seed := range uint64(40) {
		h := newHistory(seed, 2+int(seed%12), 120, seed%2 == 0)
		stamps := run(h)
		for a := range stamps {
			for b := range stamps {
				truth := h.order(a, b)
				if seen[truth]++; !agrees(stamps[a], stamps[b], truth) {
					t.Fatalf("seed %d: step %d is %v step %d, but they have %v and %v", seed, a, truth, b, stamps[a], stamps[b])
				}
			}
		}
	}
	if seen[clocks.Before] < 50_000 || seen[clocks.Concurrent] < 50_000 {
		t.Errorf("the histories are too one-sided to prove much: %v", seen)
	}
}

func exact[T interface{ Compare(T) clocks.Order }](a, b T, truth clocks.Order) bool {
	return a.Compare(b) == truth
}

// consistent allows concurrent events either order, but not the same timestamp.
func consistent[T interface{ Compare(T) int }](a, b T, truth clocks.Order) bool {
	sign := a.Compare(b)
	return (sign == 0) == (truth == clocks.Equal) &&
		(truth != clocks.Before || sign < 0) && (truth != clocks.After || sign > 0)
}

func runVector(h history) []vector.Vector {
	return replay(h, func(node int, _ *vector.Clock) *vector.Clock { return vector.New(fmt.Sprint(node)) }, nil)
}

func runBloom(h history, opts ...bloom.Option) []bloom.Timestamp {
	return replay(h, func(node int, _ *bloom.Clock) *bloom.Clock {
		return bloom.New(hlc.NodeID(h.seed<<32+uint64(node)), opts...) // other hashes in each history
	}, nil)
}

func TestVectorMatchesOracle(t *testing.T) { holdToOracle(t, runVector, exact) }

func TestVectorStaysExactWithoutDroppedNodes(t *testing.T) {
	h := newHistory(1, 8, 200, false)
	stamps := runVector(h)
	for i := range stamps {
		stamps[i] = stamps[i].Without("0", "1")
	}
	for a := range stamps {
		for b := range stamps {
			if h.steps[a].node > 1 && h.steps[b].node > 1 && !exact(stamps[a], stamps[b], h.order(a, b)) {
				t.Fatalf("%v is %v %v", stamps[a], h.order(a, b), stamps[b])
			}
		}
	}
}

func TestIntervalTreeMatchesOracle(t *testing.T) {
	start := func(_ int, parent *itc.Clock) *itc.Clock {
		if parent == nil {
			return itc.Seed()
		}
		return clocktest.Must(itc.New(overTheWire(clocktest.Must(parent.Fork()))))
	}
	leave := func(leaver, heir *itc.Clock) {
		if err := heir.Join(overTheWire(leaver.Retire())); err != nil {
			t.Fatal(err)
		}
	}
	holdToOracle(t, func(h history) []itc.Timestamp { return replay(h, start, leave) }, exact)
}

func TestLamportNeverContradictsOracle(t *testing.T) {
	start := func(node int, _ *lamport.Clock) *lamport.Clock { return lamport.New(hlc.NodeID(node)) }
	holdToOracle(t, func(h history) []lamport.Timestamp { return replay(h, start, nil) }, consistent)
}

func TestHybridNeverContradictsOracle(t *testing.T) {
	start := func(node int, _ *hlc.Clock) *hlc.Clock {
		wall := time.Date(2026, 1, 1, 0, 0, node*37%60, 0, time.UTC)
		return hlc.New(hlc.WithNode(hlc.NodeID(node+1)), hlc.WithSource(hlctest.NewManual(wall)),
			hlc.WithLogger(slog.New(slog.DiscardHandler)))
	}
	holdToOracle(t, func(h history) []hlc.Timestamp { return replay(h, start, nil) }, consistent)
}

func TestBloomNeverContradictsOracle(t *testing.T) {
	// Few cells, so that accidents are common.
	holdToOracle(t, func(h history) []bloom.Timestamp { return runBloom(h, bloom.WithCells(16)) },
		func(a, b bloom.Timestamp, truth clocks.Order) bool {
			return truth == clocks.Concurrent || a.Compare(b) == truth
		})
}

// The estimate for a pair is the chance that the later event covers one that it has not
// heard of. The oracle finds real cases: b knows of an event, but not of the next on that node.
func TestBloomEstimateMatchesMeasuredRate(t *testing.T) {
	for _, shape := range [][2]int{{16, 2}, {32, 1}, {128, 2}, {128, 4}, {512, 2}} {
		var cases, accidents, estimated float64
		for seed := range uint64(20) {
			h := newHistory(seed, 16, 250, false)
			stamps := runBloom(h, bloom.WithCells(shape[0]), bloom.WithHashes(shape[1]))
			for a, s := range h.steps {
				for b := range stamps {
					if s.previous == none || s.sent != none || h.order(s.previous, b) != clocks.Before || h.order(a, b) != clocks.Concurrent {
						continue
					}
					cases++
					estimated += stamps[s.previous].FalsePositiveRate(stamps[b])
					if stamps[a].Compare(stamps[b]) != clocks.Concurrent {
						accidents++
					}
				}
			}
		}
		estimate, measured := estimated/cases, accidents/cases
		t.Logf("%3d cells, %d hashes: estimated %.3f, measured %.3f in %.0f cases", shape[0], shape[1], estimate, measured, cases)
		if cases < 10_000 || math.Abs(estimate-measured) > 0.3*estimate {
			t.Errorf("%v: estimated %.3f, but measured %.3f in %.0f cases", shape, estimate, measured, cases)
		}
	}
}

func TestOnlyTimestampsThatEqualByValueAreComparable(t *testing.T) {
	for value, want := range map[reflect.Type]bool{
		reflect.TypeFor[lamport.Timestamp](): true,
		reflect.TypeFor[vector.Vector]():     false,
		reflect.TypeFor[itc.Timestamp]():     false,
		reflect.TypeFor[bloom.Timestamp]():   false,
	} {
		if value.Comparable() != want {
			t.Errorf("== compiles for %v: %t, want %t", value, !want, want)
		}
	}
}
