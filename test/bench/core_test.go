package bench_test

import (
	"fmt"
	"log/slog"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/bwmarrin/snowflake"
	"github.com/hashicorp/serf/serf"

	"github.com/hence/hence/hlc"
)

func beside(b *testing.B, base, hence func(*testing.B)) {
	b.Run("impl=base", base)
	b.Run("impl=hence", hence)
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func newClock(opts ...hlc.Option) *hlc.Clock {
	return hlc.New(append(opts, hlc.WithLogger(slog.New(slog.DiscardHandler)))...)
}

// Inlined, now would leave its loop with a call to Now that a program would not have.
//
//go:noinline
func now(c *hlc.Clock) func(*testing.B) {
	return func(b *testing.B) {
		for b.Loop() {
			c.Now()
		}
	}
}

func BenchmarkNowVsFloor(b *testing.B) {
	beside(b, func(b *testing.B) {
		start, word := time.Now(), new(atomic.Int64)
		for b.Loop() {
			word.Add(int64(time.Since(start)))
		}
	}, now(newClock()))
}

func BenchmarkNowVsTimeNow(b *testing.B) {
	beside(b, func(b *testing.B) {
		for b.Loop() {
			time.Now()
		}
	}, now(newClock()))
}

// mutexClock is the paper's algorithm as Go programs usually write it.
type mutexClock struct {
	mu      sync.Mutex
	wall    int64
	logical int32
}

func (c *mutexClock) update(wall int64, logical int32) (int64, int32) {
	c.mu.Lock()
	defer c.mu.Unlock()
	switch physical := time.Now().UnixNano(); {
	case physical > c.wall && physical > wall:
		c.wall, c.logical = physical, 0
	case wall > c.wall:
		c.wall, c.logical = wall, logical+1
	case wall == c.wall:
		c.logical = max(c.logical, logical) + 1
	default:
		c.logical++
	}
	return c.wall, c.logical
}

func BenchmarkUpdate(b *testing.B) {
	remote := newClock().Now()
	beside(b, func(b *testing.B) {
		c := new(mutexClock)
		for b.Loop() {
			c.update(remote.UnixNano(), 0)
		}
	}, func(b *testing.B) {
		c := newClock()
		for b.Loop() {
			_, _ = c.Update(remote)
		}
	})
}

func BenchmarkWitnessVsUpdate(b *testing.B) {
	stored := newClock().Now()
	beside(b, func(b *testing.B) {
		c := newClock()
		for b.Loop() {
			_, _ = c.Update(stored)
		}
	}, func(b *testing.B) {
		c := newClock()
		for b.Loop() {
			_, _ = c.Witness(stored)
		}
	})
}

func BenchmarkUpdateOwn(b *testing.B) {
	c := newClock()
	updating := func(t hlc.Timestamp) func(*testing.B) {
		return func(b *testing.B) {
			for b.Loop() {
				_, _ = c.Update(t)
			}
		}
	}
	beside(b, updating(newClock().Now()), updating(c.Now()))
}

func BenchmarkCoarseNow(b *testing.B) {
	c := newClock(hlc.WithCoarseTime(time.Millisecond))
	defer c.Close()
	beside(b, func(b *testing.B) {
		word := new(atomic.Int64)
		for b.Loop() {
			word.Add(1)
		}
	}, now(c))
}

func BenchmarkOpenNow(b *testing.B) {
	c := must(hlc.Open(filepath.Join(b.TempDir(), "clock")))
	defer c.Close()
	beside(b, now(newClock()), now(c))
}

func BenchmarkNowVsSerfLamport(b *testing.B) {
	beside(b, func(b *testing.B) {
		c := new(serf.LamportClock)
		for b.Loop() {
			c.Increment()
		}
	}, now(newClock()))
}

func BenchmarkNowVsBwmarrin(b *testing.B) {
	beside(b, func(b *testing.B) {
		node := must(snowflake.NewNode(1))
		for b.Loop() {
			node.Generate()
		}
	}, now(newClock()))
}

// from shares b.N calls among goroutines. RunParallel cannot use fewer than GOMAXPROCS.
func from(goroutines int, call func()) func(*testing.B) {
	return func(b *testing.B) {
		var wg sync.WaitGroup
		for range goroutines {
			wg.Go(func() {
				for range (b.N + goroutines - 1) / goroutines {
					call()
				}
			})
		}
		wg.Wait()
	}
}

// The baseline is the mutex clock, from as many goroutines.
func BenchmarkShared(b *testing.B) {
	for _, op := range []string{"Now", "Update"} {
		for _, goroutines := range []int{1, 2, 64} {
			for _, skew := range []time.Duration{0, time.Minute} {
				c, base := newClock(), new(mutexClock)
				remote := hlc.NewTimestamp(time.Now().Add(skew).UnixNano(), 1)
				must(c.Update(remote))
				ours, theirs := func() { c.Now() }, func() { base.update(0, 0) }
				if op == "Update" {
					ours, theirs = func() { _, _ = c.Update(remote) }, func() { base.update(remote.UnixNano(), 0) }
				}
				b.Run(fmt.Sprintf("%s/goroutines=%d/skew=%v", op, goroutines, skew), func(b *testing.B) {
					beside(b, from(goroutines, theirs), from(goroutines, ours))
				})
			}
		}
	}
}
