package hlc

import (
	"math"
	"sync/atomic"
	"time"
)

// Source tells a clock the time. The default is the operating system; package
// hlctest has sources for tests. A Source must be safe for concurrent use.
type Source interface {
	// Read returns the wall clock, which may jump either way, and the time
	// elapsed since any fixed moment, which never goes back.
	Read() (wall time.Time, elapsed time.Duration)
}

const (
	// wallReadInterval is how long the default source works the wall clock out
	// from the monotonic one, which takes one vDSO call instead of two.
	wallReadInterval = time.Millisecond

	// endOfTime is the start of the year 2200. Refusing what lies beyond leaves
	// 62 years before int64 overflows.
	endOfTime int64 = 7258118400 * nanosPerSec
)

// reading is the time at one moment, in nanoseconds.
type reading struct{ wall, elapsed int64 }

type wallClock struct {
	start   time.Time
	origin  time.Duration // a custom source's first elapsed time, so that ours starts at zero
	offset  atomic.Int64  // wall less elapsed, when last read
	validTo atomic.Int64  // the elapsed time until which offset may be used
}

func (c *Clock) startWall() {
	c.wall.start = time.Now()
	c.wall.validTo.Store(math.MinInt64)
	now := c.readSource()
	if c.source != nil {
		c.wall.origin, now.elapsed = time.Duration(now.elapsed), 0
	}
	c.wall.offset.Store(now.wall - now.elapsed)
}

// estimate works the wall clock out from the monotonic one, if it was read lately
// enough. It can miss a step for up to wallReadInterval, and is never ok for a
// custom source.
func (w *wallClock) estimate(elapsed time.Duration) (now reading, ok bool) {
	ok = int64(elapsed) < w.validTo.Load()
	return reading{w.offset.Load() + int64(elapsed), int64(elapsed)}, ok
}

// read returns the time as cheaply as the source allows. Now and Update spell it
// out, since the call would be a twentieth of their cost.
func (c *Clock) read() reading {
	if now, ok := c.wall.estimate(time.Since(c.wall.start)); ok {
		return now
	}
	return c.readFresh()
}

// readFresh returns the exact time, and notices if the wall clock has stepped.
func (c *Clock) readFresh() reading {
	known := c.wall.offset.Load() // before the source, so that a stale reading cannot replace a newer one
	now := c.readSource()
	if c.source == nil && c.exceedsTolerance(now.wall-now.elapsed-known) {
		// A thread paused between the two reads of time.Now looks like a step.
		now = c.readSource()
	}
	offset := now.wall - now.elapsed
	if offset != known && c.wall.offset.CompareAndSwap(known, offset) && c.exceedsTolerance(offset-known) {
		c.record(&Event{Kind: WallStepped, Gap: time.Duration(offset - known)}, now)
	}
	if c.source == nil {
		c.wall.validTo.Store(now.elapsed + int64(wallReadInterval))
	}
	return now
}

func (c *Clock) readSource() reading {
	if c.source != nil {
		wall, elapsed := c.source.Read()
		return reading{clampWall(wall), int64(elapsed - c.wall.origin)}
	}
	wall := time.Now()
	return reading{clampWall(wall), int64(wall.Sub(c.wall.start))}
}

// clampWall keeps an absurd wall clock within what a timestamp can hold.
func clampWall(wall time.Time) int64 {
	switch seconds := wall.Unix(); {
	case seconds < 0:
		return 0
	case seconds >= endOfTime/nanosPerSec:
		return endOfTime
	default:
		return wall.UnixNano()
	}
}

func (c *Clock) exceedsTolerance(gap int64) bool { return max(gap, -gap) > int64(c.tolerance) }
