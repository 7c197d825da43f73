package hlc

import (
	"sync/atomic"
	"time"

	"github.com/hence/hence/hlc/internal/physical"
)

// Peek reads the clock without ticking. The result is not before anything that
// the clock has issued, but it is not unique: Now may return it too, or, if the
// wall clock is set back, something before it. Do not use it to name an event.
func (c *Clock) Peek() Timestamp {
	if c.coarse.Load() {
		return Timestamp{c.latest(), c.node}
	}
	return Timestamp{max(c.latest(), c.timeAt(c.wall.Look())), c.node}
}

func (c *Clock) skew(now physical.Reading) time.Duration {
	if c.noWall {
		return 0
	}
	return c.learned.Skew(now)
}

// timeAt returns the time to issue at now, in whole microseconds.
func (c *Clock) timeAt(now physical.Reading) int64 { return wholeMicros(c.learned.Time(now)) }

func (c *Clock) latest() int64 { return atomic.LoadInt64(&c.last) }
