package reorder

import (
	"context"
	"math"
	"time"

	"github.com/hence/hence/hlc"
)

// Source is one input of a [Buffer], such as a partition or a subscription. It
// is safe for concurrent use. Give each its own goroutine: one that feeds two
// sources cannot fill one while it is blocked on the other.
type Source[T any] struct {
	buffer *Buffer[T]

	// The rest is guarded by buffer.mu.
	held     arrivals[T]
	last     hlc.Timestamp // the place of the last message pushed
	nextSize int64         // of the message that waits for room, or else of the last one, as a guess
	expected backlog
	behindAt moment // when the present backlog began
	activeAt moment // that, or the last push if it is later
	blocked  int    // pushes that wait for room
	refillBy moment // the end of the grace after such a push
	closed   bool
	room     signal

	isHolder, isSuspect, isDeferred bool // whether it is in the buffer's list of that name
}

// NewSource adds a source. Sources may come and go at any time.
func (b *Buffer[T]) NewSource() *Source[T] {
	b.mu.Lock()
	defer b.mu.Unlock()
	s := &Source[T]{buffer: b}
	b.sources = append(b.sources, s)
	return s
}

// Push adds a message, blocking while the source's share of the buffer is full.
// If it returns an error, ctx's or [ErrClosed], the message was not added.
//
// Pass the Remote of the message's [hlc.Receipt] as t. That is zero if the stamp
// was missing or refused: the message then takes its place right after the one
// that this source pushed before it, and is never late.
func (s *Source[T]) Push(ctx context.Context, t hlc.Timestamp, value T) error {
	s.buffer.mu.Lock()
	defer s.buffer.mu.Unlock()
	return s.push(ctx, t, value, 0)
}

// PushSized is Push for a message that counts as size bytes toward [WithMaxBytes].
// If more are expected, it then waits until there is room for another like it, so
// that its caller does not read a message only to hold it outside the bound.
func (s *Source[T]) PushSized(ctx context.Context, t hlc.Timestamp, value T, size int64) error {
	s.buffer.mu.Lock()
	defer s.buffer.mu.Unlock()
	err := s.push(ctx, t, value, max(size, 0))
	if err == nil && s.expected.total > 0 {
		_ = s.awaitRoom(ctx) // the message is in, and the next push reports any error
		s.buffer.changed.broadcast()
	}
	return err
}

func (s *Source[T]) isFull() bool {
	b := s.buffer
	return s.held.len >= b.capacity ||
		s.held.len > 0 && b.maxBytes > 0 && s.held.bytes+s.nextSize > b.maxBytes/int64(len(b.sources))
}

func (s *Source[T]) awaitRoom(ctx context.Context) error {
	b := s.buffer
	for waited := false; !s.closed && !b.closed; waited = true {
		if !s.isFull() {
			if waited {
				s.activeAt = b.now()
				s.refillBy = s.activeAt + min(b.wait, math.MaxInt64-s.activeAt)
				s.suspect()
			}
			return nil
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		s.blocked++
		s.room.await(ctx, &b.mu, nil)
		s.blocked--
	}
	return ErrClosed
}

func (s *Source[T]) push(ctx context.Context, t hlc.Timestamp, value T, size int64) error {
	b := s.buffer
	defer b.changed.broadcast()
	if size != s.nextSize { // which decides whether the source is full
		s.nextSize = size
		s.gainRoom()
		b.changed.broadcast()
	}
	if err := s.awaitRoom(ctx); err != nil {
		return err
	}

	now := b.now()
	s.activeAt = now
	if !t.IsZero() {
		s.last = t
	}
	b.pushed++
	e := b.spare.Get().(*entry[T])
	*e = entry[T]{
		Item:   Item[T]{Value: value, Timestamp: t},
		size:   size,
		since:  s.expected.take(now),
		source: s,
	}
	s.held.add(e)
	b.queue.push(rank{s.last.UnixNano(), uint64(s.last.Node()), b.pushed}, e)
	s.hold()
	s.suspect()
	return nil
}

// hold puts s among the buffer's holders, if it belongs there.
func (s *Source[T]) hold() {
	if !s.isHolder && s.held.first != nil {
		s.buffer.holders.push(rank{time: int64(s.held.first.since)}, s)
		s.isHolder = true
	}
}

// suspect must follow each change that can make [Source.needs] positive.
func (s *Source[T]) suspect() {
	b := s.buffer
	if !s.isSuspect && !s.closed && (s.expected.total > 0 || s.blocked > 0 || s.refillBy > b.lastRead) {
		b.suspects, s.isSuspect = append(b.suspects, s), true
	}
}

// gainRoom follows each change after which s may no longer be full.
func (s *Source[T]) gainRoom() {
	s.room.broadcast()
	s.suspect()
}

// Expect says that n messages exist at the source and are not yet pushed. It
// replaces any earlier figure, and each Push takes one off. For Kafka, call it
// with HighWaterMark-Offset before pushing a record; for JetStream, with
// NumPending+1. Expect(1) holds the buffer while a new source finds out.
//
// Nothing is released until the source has pushed those messages, filled its
// share of the buffer, or stalled (see [WithStallTimeout]). In return their wait
// counts from now, so that a backlog flows as fast as it is read. A source that
// never calls Expect moves at most its share in each wait.
//
// Count only what can be read. A figure that never reaches zero, as that of Kafka
// does under ReadCommitted while transactions overlap, holds the buffer.
func (s *Source[T]) Expect(n int64) {
	b := s.buffer
	b.mu.Lock()
	defer b.mu.Unlock()
	now := b.now()
	if s.expected.total == 0 {
		s.activeAt = now
		// Just after back pressure this is the old backlog, grown while the
		// source could not look.
		if now >= s.refillBy {
			s.behindAt = now
		}
	}
	s.expected.set(max(n, 0), now)
	s.suspect()
	b.changed.broadcast()
}

// Close says that the source will push no more. What it has pushed is still
// delivered.
func (s *Source[T]) Close() {
	b := s.buffer
	b.mu.Lock()
	defer b.mu.Unlock()
	s.closed = true
	b.forgetIfDone(s)
	s.room.broadcast()
	b.changed.broadcast()
}

// needs is how long the buffer must wait for s to catch up, before it releases
// messages that fall due at due.
func (s *Source[T]) needs(now, due moment) time.Duration {
	b := s.buffer
	switch {
	case s.closed || s.isFull():
		return 0
	case s.blocked > 0:
		return b.stall // it has been woken, and is about to push
	}
	// A source that was held back is probably not done, whatever it knows of.
	d := s.refillBy - now
	// A backlog that began after due has no claim. Otherwise busy sources,
	// taking turns at being behind, could hold a message for good.
	if s.expected.total > 0 && s.behindAt <= due {
		d = max(d, b.stall-(now-s.activeAt))
	}
	return d
}

// backlog counts the messages that a source has announced, and since when.
// It keeps two times rather than one for each announcement, and errs late.
type backlog struct {
	total   int64
	grewAt  moment
	front   int64 // how many of total were known at frontAt
	frontAt moment
}

func (l *backlog) set(n int64, now moment) {
	if n > l.total {
		l.grewAt = now
	}
	l.total, l.front = n, min(l.front, n)
}

// take removes the first message, and returns a time at which it was known.
func (l *backlog) take(now moment) moment {
	if l.total == 0 {
		return now
	}
	if l.front == 0 {
		l.front, l.frontAt = l.total, l.grewAt
	}
	l.total--
	l.front--
	return l.frontAt
}
