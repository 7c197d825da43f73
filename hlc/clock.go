package hlc

import (
	"sync/atomic"

	"github.com/hence/hence/hlc/internal/codec"
	"github.com/hence/hence/hlc/internal/peers"
	"github.com/hence/hence/hlc/internal/physical"
	"github.com/hence/hence/hlc/internal/statefile"
	"github.com/hence/hence/internal/wiring"
)

// Clock is a hybrid logical clock. A process needs exactly one, made with [New]
// or [Open] and shared by all its transports. It is safe for concurrent use, and
// no two calls return the same timestamp.
//
// Use [Clock.Now] for a local event, [Clock.Stamp] to send and [Clock.Receive]
// for what arrives in a header. [Clock.Witness] is for a timestamp that is read
// from storage, such as a database row.
type Clock struct {
	// last and counting are accessed atomically. With the atomic types, Now would
	// be too large to inline.
	last     int64 // the greatest timestamp issued, in nanoseconds
	accepted atomic.Uint64
	missing  atomic.Uint64
	_        [104]byte // keeps the written words off the cache lines of the read ones

	config
	ceiling  atomic.Int64 // nothing above it is issued until the state file allows it
	coarse   atomic.Bool  // a goroutine feeds physical time into last
	counting uint32       // 1 if coarse and with no ceiling to check
	fed      atomic.Int64 // the physical time that was fed last
	text     codec.Cache
	wall     physical.Wall
	learned  physical.Learned
	peers    peers.Table
	events   reporter
	saver    *statefile.Saver
	closer   closer
	wiring   wiring.Clock
}

// Now returns a timestamp for a local event. It is after every timestamp that
// the clock has issued or accepted.
func (c *Clock) Now() Timestamp {
	if atomic.LoadUint32(&c.counting) != 0 {
		return Timestamp{atomic.AddInt64(&c.last, 1), c.node}
	}
	return c.now()
}

// now is apart from Now so that Now is small enough to inline.
func (c *Clock) now() Timestamp {
	if c.coarse.Load() {
		return c.tick(0)
	}
	now, ok := c.wall.Estimate(c.wall.Monotonic())
	if !ok {
		now = c.wall.Refresh()
	}
	return c.tick(c.timeAt(now))
}

// Update records that remote has happened, and returns a timestamp after it. If
// remote is too far ahead, the error wraps [ErrTooFarAhead] and the clock does
// not move. Update has no signature to check, so give it only what you trust.
//
// Nor does it know how old the time is, so a clock keeps a lead that it takes from Update
// for five minutes, which can keep a fleet from healing. Prefer [Clock.Receive] for messages,
// and [Clock.Witness] for what was stored.
func (c *Clock) Update(remote Timestamp) (Timestamp, error) {
	return c.update(remote, physical.Bare)
}

// Witness returns a timestamp after one that was read from storage, such as a row or
// a file. It orders and refuses as [Clock.Update] does. But no wall clock confirms a
// stored time, so the clock starts at once to shed any lead that it takes from one.
func (c *Clock) Witness(stored Timestamp) (Timestamp, error) {
	return c.update(stored, physical.Stored)
}

func (c *Clock) update(remote Timestamp, kind physical.Kind) (Timestamp, error) {
	now, ok := c.wall.Estimate(c.wall.Monotonic())
	if !ok {
		now = c.wall.Refresh()
	}
	floor := c.timeAt(now)
	if remote.ns >= floor || c.due(remote, now) {
		return c.updateSlowly(remote, kind, now)
	}
	local := c.tick(floor)
	c.events.deliver()
	return local, nil
}

// updateSlowly is for a timestamp that may teach something, or be refused.
func (c *Clock) updateSlowly(remote Timestamp, kind physical.Kind, now physical.Reading) (local Timestamp, err error) {
	in := inbound{now: now}
	if err = c.admit(remote, physical.Origin{Kind: kind}, &in); err == nil {
		local = c.tick(max(c.timeAt(in.now), remote.ns+1))
	}
	c.events.deliver()
	return local, err
}

// tick is the whole algorithm: last = max(last+1, floor). With the counter in the
// low digits, that one maximum is both of the paper's rules.
func (c *Clock) tick(floor int64) Timestamp {
	next := floor
	if !physical.Raise(&c.last, floor) {
		next = atomic.AddInt64(&c.last, 1)
	}
	if next > c.ceiling.Load() {
		c.cover(next) // so that a restart cannot repeat it
	}
	return Timestamp{next, c.node}
}

// Node returns the id in this clock's timestamps.
func (c *Clock) Node() NodeID { return c.node }

// Peek reads the clock without ticking. The result is not before anything that
// the clock has issued, but it is not unique: Now may return it too, or, if the
// wall clock is set back, something before it. Do not use it to name an event.
func (c *Clock) Peek() Timestamp {
	if c.coarse.Load() {
		return Timestamp{c.latest(), c.node}
	}
	return Timestamp{max(c.latest(), c.timeAt(c.wall.Look())), c.node}
}

// timeAt returns the time to issue at now, in whole microseconds.
func (c *Clock) timeAt(now physical.Reading) int64 { return wholeMicros(c.learned.Time(now)) }

func (c *Clock) latest() int64 { return atomic.LoadInt64(&c.last) }
