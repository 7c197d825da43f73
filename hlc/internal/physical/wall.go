// Package physical tells a hybrid clock the physical time: the wall clock, or the
// time learned from peers if that is later. All times are in nanoseconds.
package physical

import (
	"math"
	"sync/atomic"
	"time"
)

const (
	// wallReadInterval is how long the default source works the wall clock out
	// from the monotonic one, which takes one vDSO call instead of two.
	wallReadInterval = time.Millisecond

	// EndOfTime is the start of the year 2200. Refusing what lies beyond leaves
	// 62 years before int64 overflows.
	EndOfTime = 7258118400 * int64(time.Second)
)

// Source is hlc.Source.
type Source interface {
	Read() (wall time.Time, elapsed time.Duration)
}

// Reading is the time at one moment.
type Reading struct{ Wall, Elapsed int64 }

// Wall reads a machine's own clocks. Set its fields, and then call Start.
type Wall struct {
	Source    Source // nil for the operating system
	Absent    bool   // there is no wall clock, so the readings count from 1970
	Tolerance time.Duration
	Stepped   func(by time.Duration, now Reading) // called for a jump beyond Tolerance
	// System is for tests. Unlike a Source, it is cached as the operating system is.
	System func() (wall time.Time, elapsed time.Duration)

	start   time.Time
	origin  time.Duration // a custom source's first elapsed time, so that ours starts at zero
	offset  atomic.Int64  // wall less elapsed, when last read
	validTo atomic.Int64  // the elapsed time until which offset may be used
	highest int64         // accessed atomically
}

// Start takes the first reading.
func (w *Wall) Start() {
	w.start = time.Now()
	w.validTo.Store(math.MinInt64)
	now := w.readBoth()
	if w.Source != nil {
		w.origin, now.Elapsed = time.Duration(now.Elapsed), 0
	}
	if !w.Absent {
		w.offset.Store(now.Wall - now.Elapsed)
	}
}

// Monotonic returns the system's elapsed time, for Estimate.
func (w *Wall) Monotonic() time.Duration { return time.Since(w.start) }

// Estimate works the wall clock out from the monotonic one, if it was read lately
// enough. It can miss a step for up to wallReadInterval, and is never ok for a
// custom source.
func (w *Wall) Estimate(elapsed time.Duration) (now Reading, ok bool) {
	ok = int64(elapsed) < w.validTo.Load()
	return Reading{w.offset.Load() + int64(elapsed), int64(elapsed)}, ok
}

// Read returns the time for a timestamp, as cheaply as the source allows. The hottest
// paths spell it out, since the call would be a twentieth of their cost.
func (w *Wall) Read() Reading {
	if now, ok := w.Estimate(w.Monotonic()); ok {
		return now
	}
	return w.Refresh()
}

// Look is Read for a caller that issues nothing.
func (w *Wall) Look() Reading {
	if now, ok := w.Estimate(w.Monotonic()); ok {
		return now
	}
	return w.Fresh()
}

// Fresh returns the exact time, and notices if the wall clock has stepped.
func (w *Wall) Fresh() Reading {
	known := w.offset.Load() // before the source, so that a stale reading cannot replace a newer one
	now := w.readSource()
	if w.Source == nil && w.isStep(now.Wall-now.Elapsed-known) {
		// A thread paused between the two reads of time.Now looks like a step.
		now = w.readSource()
	}
	offset := now.Wall - now.Elapsed
	if offset != known && w.offset.CompareAndSwap(known, offset) && w.isStep(offset-known) && w.Stepped != nil {
		w.Stepped(time.Duration(offset-known), now)
	}
	return now
}

// Refresh is Fresh for a caller that issues a timestamp. Only it renews the estimate, so
// that Highest is no further behind than that.
func (w *Wall) Refresh() Reading {
	now := w.Fresh()
	Raise(&w.highest, now.Wall)
	if w.Source == nil {
		w.validTo.Store(now.Elapsed + int64(wallReadInterval))
	}
	return now
}

// Highest returns the furthest that the wall clock has read while timestamps were issued.
func (w *Wall) Highest() int64 { return atomic.LoadInt64(&w.highest) }

func (w *Wall) readSource() Reading {
	now := w.readBoth()
	if w.Absent {
		now.Wall = now.Elapsed
	}
	return now
}

func (w *Wall) readBoth() Reading {
	if w.Source != nil {
		wall, elapsed := w.Source.Read()
		return Reading{clampWall(wall), int64(elapsed - w.origin)}
	}
	if w.System != nil {
		wall, elapsed := w.System()
		return Reading{clampWall(wall), int64(elapsed)}
	}
	wall := time.Now()
	return Reading{clampWall(wall), int64(wall.Sub(w.start))}
}

func (w *Wall) isStep(gap int64) bool { return max(gap, -gap) > int64(w.Tolerance) }

// clampWall keeps an absurd wall clock within what a timestamp can hold.
func clampWall(wall time.Time) int64 {
	switch seconds := wall.Unix(); {
	case seconds < 0:
		return 0
	case seconds >= EndOfTime/int64(time.Second):
		return EndOfTime
	default:
		return wall.UnixNano()
	}
}

// Raise sets word to max(word, to) atomically, and reports whether it changed.
func Raise(word *int64, to int64) bool {
	for {
		old := atomic.LoadInt64(word)
		if old >= to {
			return false
		}
		if atomic.CompareAndSwapInt64(word, old, to) {
			return true
		}
	}
}
