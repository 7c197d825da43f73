package reorder

import (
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
	made  time.Time
	spare sync.Pool // of *entry[T]

	mu       sync.Mutex
	lastRead moment // the latest reading of the time
	sources  []*Source[T]
	queue    queue[*entry[T]]
	pushed   uint64
	greatest hlc.Timestamp // of those released
	closed   bool
	changed  signal

	// These spare each message a look at every source. Each may hold a source that no longer
	// belongs in it, or ranks it too early, which is mended when that source comes up.
	holders  queue[*Source[T]] // the sources that hold messages, by the wait of their first
	suspects []*Source[T]      // the sources that the buffer may have to wait for
	deferred queue[*Source[T]] // the others that have a backlog, by when it began
}

// New returns a buffer that holds each message for wait. Choose the longest time
// that a message normally takes from being stamped to being pushed. It panics if
// wait is negative.
func New[T any](wait time.Duration, opts ...Option) *Buffer[T] {
	if wait < 0 {
		panic(fmt.Sprintf("reorder: New(%v): the wait is negative; pass the longest delay that a message normally has", wait))
	}
	b := &Buffer[T]{config: config{wait: wait, capacity: 4096, stall: 10 * time.Second}, made: time.Now()}
	b.spare.New = func() any { return new(entry[T]) }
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
		delay := b.delay(b.lastRead) // what was due then is due now
		if delay > 0 {
			delay = b.delay(b.now())
		}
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

func (b *Buffer[T]) now() moment {
	b.lastRead = time.Since(b.made)
	return b.lastRead
}

// delay is how long the least message must still stay at least, if nothing changes.
//
// What counts is the message that has waited longest, not the least one: for
// that message to leave on time, all lesser ones must leave before it.
func (b *Buffer[T]) delay(now moment) time.Duration {
	if b.closed || len(b.suspects)+len(b.deferred) == 0 && now-b.queue[0].value.since >= b.wait {
		return 0
	}
	waited := now - b.oldest()
	if waited < b.wait {
		return b.wait - waited
	}
	due := now - (waited - b.wait)
	for len(b.deferred) > 0 && moment(b.deferred[0].time) <= due {
		s := b.deferred.pop()
		s.isDeferred = false
		s.suspect()
	}
	for last := len(b.suspects) - 1; last >= 0; last-- {
		s := b.suspects[last]
		if d := s.needs(now, due); d > 0 {
			return d
		}
		b.suspects, s.isSuspect = slices.Delete(b.suspects, last, last+1), false
		if s.expected.total > 0 && s.behindAt > due && !s.isDeferred {
			b.deferred.push(rank{time: int64(s.behindAt)}, s)
			s.isDeferred = true
		}
	}
	return 0
}

// oldest returns when the longest wait began. The buffer must not be empty.
func (b *Buffer[T]) oldest() moment {
	for {
		top := b.holders[0]
		if first := top.value.held.first; first != nil && int64(first.since) <= top.time {
			return first.since
		}
		b.holders.pop().isHolder = false
		top.value.hold()
	}
}

func (b *Buffer[T]) release() Item[T] {
	e := b.queue.pop()
	e.source.held.remove(e)
	e.source.gainRoom()
	b.forgetIfDone(e.source)

	switch {
	case e.Timestamp.IsZero():
	case e.Timestamp.Before(b.greatest):
		e.Late = true
	default:
		b.greatest = e.Timestamp
	}
	item := e.Item
	*e = entry[T]{}
	b.spare.Put(e)
	return item
}

func (b *Buffer[T]) forgetIfDone(s *Source[T]) {
	if s.closed && s.held.len == 0 {
		done := func(other *Source[T]) bool { return other == s }
		b.sources, b.suspects = slices.DeleteFunc(b.sources, done), slices.DeleteFunc(b.suspects, done)
		b.holders = slices.Delete(b.holders, 0, len(b.holders))
		for _, other := range b.sources {
			other.isHolder = false
			other.hold()
			other.gainRoom() // its share has grown
		}
	}
}
