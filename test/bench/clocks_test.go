package bench_test

import (
	"fmt"
	"maps"
	"testing"
	"time"

	peer "github.com/bwmarrin/snowflake"

	"github.com/hence/hence/clocks"
	"github.com/hence/hence/clocks/bloom"
	"github.com/hence/hence/clocks/itc"
	"github.com/hence/hence/clocks/lamport"
	"github.com/hence/hence/clocks/snowflake"
	"github.com/hence/hence/clocks/vector"
	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlctest"
)

// A mapVector is the vector clock that one would write by hand.
type mapVector map[string]uint64

func (v mapVector) exceeds(w mapVector) bool {
	for node, count := range v {
		if count > w[node] {
			return true
		}
	}
	return false
}

func (v mapVector) compare(w mapVector) clocks.Order {
	switch higher, lower := v.exceeds(w), w.exceeds(v); {
	case higher && lower:
		return clocks.Concurrent
	case higher:
		return clocks.After
	case lower:
		return clocks.Before
	}
	return clocks.Equal
}

func (v mapVector) merge(w mapVector) mapVector {
	merged := maps.Clone(v)
	for node, count := range w {
		merged[node] = max(merged[node], count)
	}
	return merged
}

// besideMap times an operation on two vectors that differ in one entry, so that all must
// be read. Their names are separate strings, as after decoding.
func besideMap[M, V any](b *testing.B, base func(v, w mapVector) M, hence func(v, w vector.Vector) V) {
	for _, n := range []int{8, 100, 1000} {
		build := func(ticks int) (v vector.Vector) {
			for i := range ticks {
				var err error
				if v, err = v.Tick(fmt.Sprintf("node-%04d", min(i, n-1))); err != nil {
					b.Fatal(err)
				}
			}
			return v
		}
		v, w := build(n), build(n+1)
		mv, mw := maps.Collect(v.All()), maps.Collect(w.All())
		loopOver(b, fmt.Sprintf("n=%d/impl=base", n), func() M { return base(mv, mw) })
		loopOver(b, fmt.Sprintf("n=%d/impl=hence", n), func() V { return hence(v, w) })
	}
}

func loopOver[T any](b *testing.B, name string, op func() T) {
	b.Run(name, func(b *testing.B) {
		b.ReportAllocs()
		for b.Loop() {
			op()
		}
	})
}

func BenchmarkVectorCompare(b *testing.B) { besideMap(b, mapVector.compare, vector.Vector.Compare) }

func BenchmarkVectorMerge(b *testing.B) { besideMap(b, mapVector.merge, vector.Vector.Merge) }

// Both are held to 4,096 ids a millisecond, which is 244 ns an id.
func BenchmarkSnowflake(b *testing.B) {
	node, err := peer.NewNode(1)
	if err != nil {
		b.Fatal(err)
	}
	loopOver(b, "impl=base", node.Generate)
	loopOver(b, "impl=hence", nextID(newGenerator(b)))
}

// The worst case: the wall clock has been set back, so the clock reaches each further
// millisecond by its counter alone.
func BenchmarkSnowflakeOnCounter(b *testing.B) {
	wall := hlctest.NewOffset(0)
	ids := newGenerator(b, hlc.WithSource(wall))
	wall.Step(-time.Hour)
	loopOver(b, "impl=hence", nextID(ids))
}

func newGenerator(b *testing.B, opts ...hlc.Option) *snowflake.Generator {
	clock := must(hlc.Open(b.TempDir()+"/clock", opts...))
	b.Cleanup(func() { check(clock.Close()) })
	return snowflake.New(clock, 1)
}

func nextID(ids *snowflake.Generator) func() error {
	return func() error {
		_, err := ids.Next()
		return err
	}
}

// BenchmarkClockExchange gives the cost of a send and its receipt, and the size of the
// text form, in a ring of nodes that have all heard of each other.
func BenchmarkClockExchange(b *testing.B) {
	for _, n := range []int{8, 100} {
		members := []*itc.Clock{itc.Seed()}
		for i := 0; len(members) < n; i++ {
			share, err := members[(i+1)/2].Fork()
			if err != nil {
				b.Fatal(err)
			}
			member, err := itc.New(share)
			if err != nil {
				b.Fatal(err)
			}
			members = append(members, member)
		}
		exchangeInRing(b, "hlc", n, func(int) *hlc.Clock { return hlc.New() })
		exchangeInRing(b, "lamport", n, func(i int) *lamport.Clock { return lamport.New(hlc.NodeID(i)) })
		exchangeInRing(b, "vector", n, func(i int) *vector.Clock { return vector.New(fmt.Sprintf("node-%04d", i)) })
		exchangeInRing(b, "itc", n, func(i int) *itc.Clock { return members[i] })
		exchangeInRing(b, "bloom", n, func(i int) *bloom.Clock { return bloom.New(hlc.NodeID(i)) })
	}
}

func exchangeInRing[T interface{ MarshalText() ([]byte, error) }, C interface {
	Now() T
	Update(T) (T, error)
}](b *testing.B, name string, n int, start func(node int) C) {
	ring := make([]C, n)
	for i := range ring {
		ring[i] = start(i)
	}
	b.Run(fmt.Sprintf("clock=%s/n=%d/impl=hence", name, n), func(b *testing.B) {
		at := 0
		pass := func() {
			sent := ring[at].Now()
			at = (at + 1) % n
			if _, err := ring[at].Update(sent); err != nil {
				b.Fatal(err)
			}
		}
		for range 100*n + n/2 {
			pass()
		}
		text, err := ring[at].Now().MarshalText()
		if err != nil {
			b.Fatal(err)
		}
		b.ReportAllocs()
		for b.Loop() {
			pass()
		}
		b.ReportMetric(float64(len(text)), "text-bytes")
	})
}
