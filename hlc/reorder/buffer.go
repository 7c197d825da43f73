package reorder

import (
	"container/heap"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/hence/hence/hlc"
)

// ErrClosed is what Push returns once its source or the buffer is closed, and
// Next once the buffer is closed and empty.
var ErrClosed = errors.New("reorder: closed")

// Item is a message as it leaves the buffer.
type Item[T any] struct {
	Value T
	// Timestamp is what the message was pushed with.
	Timestamp hlc.Timestamp
	// Late says that a message with a greater timestamp has already left.
	Late bool
}

// Buffer releases the messages of its sources in timestamp order. It is safe for
// concurrent use, and starts no goroutine.
//
// A message is on time if it is pushed or expected less than the wait after the
// first message with a greater timestamp, unless its source stalls or has pushed
// its whole share of greater timestamps before it.
type Buffer[T any] struct {
	config

	mu       sync.Mutex
	sources  []*Source[T]
	queue    queue[T]
	pushed   uint64
	greatest hlc.Timestamp // of those released
	closed   bool
	changed  signal
}

// New returns a buffer that holds each message for wait. Choose the longest time
// that a message normally takes from being stamped to being pushed. It panics if
// wait is negative.
func New[T any](wait time.Duration, opts ...Option) *Buffer[T] {
	if wait < 0 {
		panic(fmt.Sprintf("reorder: New(%v): the wait is negative; pass the longest delay that a message normally has", wait))
	}
	b := &Buffer[T]{config: config{wait: wait, capacity: 4096, stall: 10 * time.Second}}
	for _, opt := range opts {
		opt(&b.config)
	}
	return b
}

// Next blocks until a message is due and returns the one with the least
// timestamp. Equal timestamps leave in the order in which they were pushed. If
// ctx ends first, no message is taken.
func (b *Buffer[T]) Next(ctx context.Context) (Item[T], error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for ctx.Err() == nil {
		if len(b.queue) == 0 {
			if b.closed {
				return Item[T]{}, ErrClosed
			}
			b.changed.await(ctx, &b.mu, nil)
			continue
		}
		delay := b.delay(time.Now())
		if delay <= 0 {
			return b.release(), nil
		}
		timer := time.NewTimer(delay)
		b.changed.await(ctx, &b.mu, timer.C)
		timer.Stop()
	}
	return Item[T]{}, ctx.Err()
}

// Close closes every source. Next then returns what is left, in order and
// without waiting.
func (b *Buffer[T]) Close() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.closed = true
	for _, s := range b.sources {
		s.room.broadcast()
	}
	b.changed.broadcast()
}

// delay is how long the least message must still stay, if nothing changes.
//
// What counts is the message that has waited longest, not the least one: for
// that message to leave on time, all lesser ones must leave before it.
func (b *Buffer[T]) delay(now time.Time) time.Duration {
	if b.closed {
		return 0
	}
	oldest := now
	for _, s := range b.sources {
		if e := s.held.first; e != nil && e.since.Before(oldest) {
			oldest = e.since
		}
	}
	due := oldest.Add(b.wait)
	delay := due.Sub(now)
	for _, s := range b.sources {
		delay = max(delay, s.needs(now, due))
	}
	return delay
}

func (b *Buffer[T]) release() Item[T] {
	e := heap.Pop(&b.queue).(*entry[T])
	e.source.held.remove(e)
	e.source.room.broadcast()
	b.forgetIfDone(e.source)

	switch {
	case e.Timestamp.IsZero():
	case e.Timestamp.Before(b.greatest):
		e.Late = true
	default:
		b.greatest = e.Timestamp
	}
	return e.Item
}

func (b *Buffer[T]) forgetIfDone(s *Source[T]) {
	if s.closed && s.held.len == 0 {
		b.sources = slices.DeleteFunc(b.sources, func(other *Source[T]) bool { return other == s })
		for _, other := range b.sources {
			other.room.broadcast() // its share has grown
		}
	}
}
