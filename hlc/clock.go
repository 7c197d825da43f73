package hlc

import "sync/atomic"

// Clock is a hybrid logical clock. A process needs exactly one, made with [New]
// or [Open] and shared by all its transports. It is safe for concurrent use, and
// no two calls return the same timestamp.
//
// Use [Clock.Now] for a local event, [Clock.Stamp] to send and [Clock.Receive]
// for what arrives in a header. [Clock.Update] is for a timestamp that comes in
// typed form, such as from a database row.
type Clock struct {
	last     atomic.Int64 // the greatest timestamp issued, in nanoseconds
	accepted atomic.Uint64
	_        [112]byte // keeps the written words off the cache lines of the read ones

	config
	ceiling atomic.Int64 // nothing above it is issued until the state file allows it
	coarse  atomic.Bool  // a goroutine feeds physical time into last
	wall    wallClock
	learned learnedTime
	peers   peerTable
	events  reporter
	saver   *saver
	closer  closer
}

// Now returns a timestamp for a local event. It is after every timestamp that
// the clock has issued or accepted.
func (c *Clock) Now() Timestamp {
	if c.coarse.Load() {
		return c.issue(c.last.Add(1))
	}
	return c.issue(c.advance(c.physical(c.read())))
}

// Update records that remote has happened, and returns a timestamp after it. If
// remote is too far ahead, the error wraps [ErrTooFarAhead] and the clock is
// untouched. Update has no signature to check, so give it only what you trust.
func (c *Clock) Update(remote Timestamp) (Timestamp, error) {
	now := c.read()
	if err := c.admit(remote, &now, ""); err != nil {
		c.deliver()
		return Timestamp{}, err
	}
	local := c.issue(c.advance(max(c.physical(now), remote.ns+1)))
	c.deliver()
	return local, nil
}

// advance is the whole algorithm: last = max(last+1, floor). With the counter
// in the low digits, that one maximum is both of the paper's rules.
func (c *Clock) advance(floor int64) int64 {
	for {
		last := c.last.Load()
		if last >= floor {
			return c.last.Add(1)
		}
		if c.last.CompareAndSwap(last, floor) {
			return floor
		}
	}
}

// issue hands ns out once a restart can no longer repeat it.
func (c *Clock) issue(ns int64) Timestamp {
	if ns > c.ceiling.Load() {
		c.saver.cover(ns)
	}
	return Timestamp{ns, c.node}
}

// Node returns the id in this clock's timestamps.
func (c *Clock) Node() NodeID { return c.node }
