package otelprop

import (
	"time"

	"github.com/hence/hence/hlc"
)

// readingError is what two readings of one wall clock may differ by.
const readingError = 20 * time.Microsecond

// readLead returns how far the clock is ahead of the wall clock that start is from, and what
// that wall clock reads. The lead is more than the skew if the clock stands at a stamp, or the
// wall clock was set back. It is not the distance to start, which the caller may have set.
//
// It errs low, by reading the wall clock last. Spans bring the clock up to their starts, so
// an error the other way would add up from trace to trace.
func readLead(clock *hlc.Clock, start time.Time) (lead time.Duration, wall time.Time) {
	now := clock.Peek().Time()
	wall = clock.Adapter().WallTime()
	lead = max(now.Sub(wall), 0)

	// A clock with an hlc.Source has a wall clock apart from the SDK's. A start that the
	// caller set may be from either, and is then nearer to that one.
	if wall.Sub(start).Abs() > readingError {
		before, own, after := time.Now(), clock.Adapter().WallTime(), time.Now()
		apart := own.Before(before.Add(-readingError)) || own.After(after.Add(readingError))
		if apart && start.Sub(after).Abs() < start.Sub(own).Abs() {
			lead, wall = lead+own.Sub(after), after
		}
	}
	if lead.Abs() <= readingError {
		return 0, wall
	}
	return lead, wall
}
