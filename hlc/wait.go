package hlc

import (
	"context"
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

// Skew returns how far ahead of the wall clock the clock runs because of what it
// has learned from peers. It is never negative, and never over the limit.
// Under [WithoutWallClock] it is zero.
func (c *Clock) Skew() time.Duration { return c.skew(c.wall.Fresh()) }

func (c *Clock) skew(now physical.Reading) time.Duration {
	if c.noWall {
		return 0
	}
	return c.learned.Skew(now)
}

// timeAt returns the time to issue at now, in whole microseconds.
func (c *Clock) timeAt(now physical.Reading) int64 { return wholeMicros(c.learned.Time(now)) }

func (c *Clock) latest() int64 { return atomic.LoadInt64(&c.last) }

// waitSlice bounds one sleep, since learning or a step of the wall clock can end
// the wait early, and a custom Source moves at its own pace.
const waitSlice = 10 * time.Millisecond

// WaitUntil blocks until physical time, which is the later of the wall clock and
// learned time, has passed t. If ctx ends first, it returns ctx.Err().
func (c *Clock) WaitUntil(ctx context.Context, t Timestamp) error {
	for {
		now := c.timeAt(c.wall.Fresh())
		if now > t.ns {
			physical.Raise(&c.last, now-1) // so that a coarse Now has passed t too
			return nil
		}
		timer := time.NewTimer(min(time.Duration(t.ns-now), waitSlice) + time.Microsecond)
		select {
		case <-ctx.Done():
			timer.Stop()
			return ctx.Err()
		case <-timer.C:
		}
	}
}
