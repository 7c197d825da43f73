package truetime

import (
	"fmt"
	"time"
)

// A Lease is a right that ends at an instant. Its holder acts only while
// [Clock.Holds] is true, and others take over only once [Clock.Expired] is true.
// For a while around the instant neither is, and they are never true together.
type Lease struct {
	Expires time.Time

	// Margin is kept clear on each side of Expires, on top of the clock's bound.
	// It must cover the time from a check to the end of the work that follows.
	// No margin covers every pause, so fence writes that must never be late.
	Margin time.Duration
}

// Holds reports whether the holder may still act: the lease definitely has more
// than its margin left. With an error it reports false.
func (c *Clock) Holds(l Lease) (bool, error) {
	now, err := c.widened(l.Margin)
	return err == nil && now.Before(l.Expires), err
}

// Expired reports whether an observer may take over: the lease definitely ended
// more than its margin ago. With an error it reports false.
func (c *Clock) Expired(l Lease) (bool, error) {
	now, err := c.widened(l.Margin)
	return err == nil && now.After(l.Expires), err
}

func (c *Clock) widened(margin time.Duration) (Interval, error) {
	if margin < 0 {
		return Interval{}, fmt.Errorf("truetime: the lease margin %v would let two nodes hold it; use zero or more", margin)
	}
	now, err := c.Now()
	return Interval{now.Earliest.Add(-margin), now.Latest.Add(margin)}, err
}
