package hlc

import (
	"context"
	"sync/atomic"
	"time"
)

// Peek reads the clock without ticking. The result is not before anything that
// the clock has issued, but it is not unique: Now may return it too, or, if the
// wall clock is set back, something before it. Do not use it to name an event.
func (c *Clock) Peek() Timestamp {
	if c.coarse.Load() {
		return Timestamp{c.latest(), c.node}
	}
	return Timestamp{max(c.latest(), c.physical(c.read())), c.node}
}

func (c *Clock) latest() int64 { return atomic.LoadInt64(&c.last) }

// waitSlice bounds one sleep, since learning or a step of the wall clock can end
// the wait early, and a custom Source moves at its own pace.
const waitSlice = 10 * time.Millisecond

// WaitUntil blocks until physical time, which is the wall clock plus
// [Clock.Skew], has passed t. If ctx ends first, it returns ctx.Err().
func (c *Clock) WaitUntil(ctx context.Context, t Timestamp) error {
	for {
		physical := c.physical(c.readFresh())
		if physical > t.ns {
			raise(&c.last, physical-1) // so that a coarse Now has passed t too
			return nil
		}
		timer := time.NewTimer(min(time.Duration(t.ns-physical), waitSlice) + time.Microsecond)
		select {
		case <-ctx.Done():
			timer.Stop()
			return ctx.Err()
		case <-timer.C:
		}
	}
}

// waitFor reports whether done was closed in time.
func waitFor(done <-chan struct{}, patience time.Duration) bool {
	timer := time.NewTimer(patience)
	defer timer.Stop()
	select {
	case <-done:
		return true
	case <-timer.C:
		return false
	}
}
