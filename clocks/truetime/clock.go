// Package truetime tells the time as an interval that is known to hold the true
// time, after the TrueTime of Spanner (Corbett et al., 2012). With it, events can be
// put in real-time order even when no message links them, and a lease is never
// held by two nodes at once.
//
// Every promise rests on the bound on the clock's error being true. It comes from
// the kernel ([Kernel]) or from you ([Fixed], or your own [Source]). Without a
// bound every method fails; the package never guesses one.
package truetime

import (
	"context"
	"fmt"
	"time"

	"github.com/hence/hence/clocks"
)

// An Interval holds the true time of an event, both ends included.
type Interval struct {
	Earliest, Latest time.Time
}

// After reports whether the event was definitely after t.
func (i Interval) After(t time.Time) bool { return i.Earliest.After(t) }

// Before reports whether the event was definitely before t.
func (i Interval) Before(t time.Time) bool { return i.Latest.Before(t) }

// Compare returns Before or After if that is definite, and otherwise Concurrent.
// It never returns Equal: the same interval need not hold the same instant.
func (i Interval) Compare(j Interval) clocks.Order {
	switch {
	case i.Before(j.Earliest):
		return clocks.Before
	case i.After(j.Latest):
		return clocks.After
	}
	return clocks.Concurrent
}

// A Clock reads a [Source]. It keeps no state, and is safe for concurrent use.
type Clock struct{ source Source }

// New returns a clock that reads source on every call. It panics on nil.
func New(source Source) *Clock {
	if source == nil {
		panic("truetime.New: the source is nil; pass truetime.Kernel() or truetime.Fixed(bound)")
	}
	return &Clock{source}
}

// Now returns an interval that held the true time at some moment during the call.
// If the source has no bound, the error wraps [ErrUnsynchronized].
func (c *Clock) Now() (Interval, error) {
	now, bound, err := c.source()
	if err != nil {
		return Interval{}, fmt.Errorf("%w: %w", ErrUnsynchronized, err)
	}
	if bound < 0 {
		return Interval{}, fmt.Errorf("%w: the source gave the negative bound %v", ErrUnsynchronized, bound)
	}
	// With a monotonic reading, comparisons would ignore the wall time that the bound is about.
	now = now.Round(0)
	return Interval{now.Add(-bound), now.Add(bound)}, nil
}

// WaitUntil returns nil once t has definitely passed. It fails if ctx ends first,
// or if the source loses its bound.
func (c *Clock) WaitUntil(ctx context.Context, t time.Time) error {
	// The bound may shrink and the wall clock may jump, so look again now and then.
	const longestNap = 100 * time.Millisecond
	for {
		now, err := c.Now()
		if err != nil || now.After(t) {
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(min(t.Sub(now.Earliest), longestNap) + time.Microsecond):
		}
	}
}

// CommitWait picks a commit time and returns it once it has definitely passed, which
// takes twice the bound. Call it while holding the transaction's locks, and show the
// result to no one before it returns. Then a transaction that starts afterwards, on
// any node, gets a later time.
//
// To do work during the wait, take Latest from [Clock.Now] and pass it to
// [Clock.WaitUntil] yourself.
func (c *Clock) CommitWait(ctx context.Context) (time.Time, error) {
	now, err := c.Now()
	if err != nil {
		return time.Time{}, err
	}
	if err := c.WaitUntil(ctx, now.Latest); err != nil {
		return time.Time{}, err
	}
	return now.Latest, nil
}
