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
	maxBytes int64 // zero for no limit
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

// WithMaxBytes bounds the sizes given to [Source.PushSized], summed over the buffer.
// Each source has an equal share, but always room for one message. By default there
// is no such bound. It panics unless n is positive.
func WithMaxBytes(n int64) Option {
	if n <= 0 {
		panic(fmt.Sprintf("reorder: WithMaxBytes(%d): pass a positive size, or leave the option out", n))
	}
	return func(c *config) { c.maxBytes = n }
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
