package reorder

import (
	"fmt"
	"time"
)

// An Option configures a [Buffer].
type Option func(*config)

type config struct {
	wait     time.Duration
	capacity int
	stall    time.Duration
}

// WithCapacity sets how many messages each source may have in the buffer, 4,096
// by default. It is also how far disorder within one source can be mended. It
// panics unless n is positive.
func WithCapacity(n int) Option {
	if n <= 0 {
		panic(fmt.Sprintf("reorder: WithCapacity(%d): a source needs room for at least one message", n))
	}
	return func(c *config) { c.capacity = n }
}

// WithStallTimeout sets how long a source that owes messages, by
// [Source.Expect], may push none before the buffer goes on without it. The
// default is 10 seconds. It panics unless d is positive.
func WithStallTimeout(d time.Duration) Option {
	if d <= 0 {
		panic(fmt.Sprintf("reorder: WithStallTimeout(%v): pass a positive duration, longer than a fetch takes", d))
	}
	return func(c *config) { c.stall = d }
}
