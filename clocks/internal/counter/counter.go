// Package counter holds the rules for counters that all logical clocks share.
package counter

import (
	"fmt"
	"time"

	"github.com/hence/hence/clocks"
)

// floor is the part of the limit that does not depend on the wall clock, so that
// honest counters pass whatever that clock says, and without the cost of reading it.
const floor = 1 << 62

// Check refuses a counter that no honest peer can have reached. The comment of
// package clocks says why the limit rises with time.
func Check(n uint64) error {
	if n <= floor {
		return nil
	}
	return checkAt(n, time.Now())
}

func checkAt(n uint64, now time.Time) error {
	limit := floor + uint64(max(now.UnixNano(), 0))
	if n <= limit {
		return nil
	}
	return fmt.Errorf("%w: %d is above the limit of %d; find the peer that forged or corrupted it",
		clocks.ErrTooFarAhead, n, limit)
}

// Order sums up a comparison of two sets of counters, given whether the first is
// lower anywhere and whether it is higher anywhere.
func Order(lower, higher bool) clocks.Order {
	switch {
	case lower && higher:
		return clocks.Concurrent
	case lower:
		return clocks.Before
	case higher:
		return clocks.After
	}
	return clocks.Equal
}
