package catchup

import (
	"sync/atomic"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
)

// NewBounded is [New] for a gate that lets old stamps through at once, with no
// request, lock or allocation. A pass through the stages covers every write that was
// stored before it began. So a stamp need not wait if it is older than the start of
// the last good pass, less bound. That start is read from this machine's wall clock,
// since a peer may have pushed clock ahead of a writer that has not heard of it.
//
// The gate assumes that a write was stored no later than bound after the time in its
// stamp, as this machine's wall clock tells it. So choose a bound above the most that
// a writer's clock can be behind this machine's: a second is ample under NTP. A bound
// that is too large only costs waits, and one that is too small allows stale reads.
// A clock without a wall clock skips nothing.
//
// A stamp can be from before its write: that of a streamed response, that of a request
// which a redirect sends again, or that of a message which was stamped and then
// published. Add the longest such delay to the bound, or use New.
//
// The gate also assumes that the view keeps what it has applied. While a view is
// rebuilt, old stamps go on passing. Make a new gate with the new view.
//
// It panics if clock or a stage is nil, or bound is negative.
func NewBounded(clock *hlc.Clock, bound time.Duration, stages ...Stage) *Gate {
	adapt.RequireClock("catchup.NewBounded", clock)
	if bound < 0 {
		panic("catchup.NewBounded: the bound is " + bound.String() + "; give the most that a writer's clock can be behind, such as time.Second")
	}
	g := newGate("catchup.NewBounded", stages)
	g.horizon.clock, g.horizon.bound = clock, bound
	return g
}

// A horizon tells which stamps a pass covers. Without a clock, it covers none.
type horizon struct {
	clock    *hlc.Clock
	bound    time.Duration
	lastGood atomic.Int64 // when the last good pass began, or 0
}

// now returns the wall clock in Unix nanoseconds, or 0 if there is no clock.
func (h *horizon) now() int64 {
	if h.clock == nil {
		return 0
	}
	return h.clock.Adapter().WallTime().UnixNano()
}

// covers reports whether a pass that began at start finds the write behind after. A
// start in the future proves nothing: the wall clock was wrong, and has been set back.
func (h *horizon) covers(start int64, after hlc.Timestamp) bool {
	return start != 0 && after.UnixNano() < start-int64(h.bound) && start <= h.now()
}
