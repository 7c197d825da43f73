package hlc

import (
	"math"
	"sync/atomic"
	"time"
)

const nothingLearned = math.MinInt64

// learnedTime is the time of the furthest peer, less the margin. It is anchored
// to the monotonic clock: were it added to the wall clock, each repair of a slow
// machine would push the whole fleet ahead for good.
type learnedTime struct {
	base int64         // learned time less the (decayed) elapsed time; accessed atomically
	from atomic.Uint64 // the node that last raised base
}

// Skew returns how far ahead of the wall clock the clock runs because of what it
// has learned from peers. It is never negative, and never over the limit.
func (c *Clock) Skew() time.Duration { return c.skew(c.readFresh()) }

func (c *Clock) skew(now reading) time.Duration { return time.Duration(c.corrected(now) - now.wall) }

// physical returns the time to issue at now, in whole microseconds.
func (c *Clock) physical(now reading) int64 { return wholeMicros(c.corrected(now)) }

// corrected returns max(wall, learned), held to the limit, which a wall clock
// that is set back could otherwise exceed.
func (c *Clock) corrected(now reading) int64 {
	base := atomic.LoadInt64(&c.learned.base)
	if base == nothingLearned {
		return now.wall
	}
	return now.wall + min(max(base+c.decayed(now.elapsed)-now.wall, 0), int64(c.limit))
}

// decayed returns how far learned time moves in elapsed.
func (c *Clock) decayed(elapsed int64) int64 {
	if c.decay == 0 {
		return elapsed
	}
	return elapsed - int64(float64(elapsed)*c.decay)
}

// admit decides whether remote may move the clock, and learns from it. It may
// replace now with a fresher reading.
func (c *Clock) admit(remote Timestamp, now *reading, where string) error {
	if remote.ns > now.wall && c.standsOut(remote, *now) {
		// Erring ahead spreads through the fleet, so never learn by a cached reading.
		// Refusing by one is left for a flood.
		flood := c.pastLimit(remote, *now) && c.events.topics[topicTooFarAhead].exhausted(now.elapsed)
		if c.source == nil && !flood {
			*now = c.readFresh()
		}
		if err := c.judge(remote, *now, where); err != nil {
			return err
		}
	}
	if c.peers.due(remote.node, now.elapsed) {
		c.samplePeer(remote, *now, where, ordinary)
	}
	return nil
}

// standsOut reports whether remote, which is ahead of the wall clock, is to be
// refused or learned from.
func (c *Clock) standsOut(remote Timestamp, now reading) bool {
	return c.pastLimit(remote, now) || c.correctSkew && remote.ns-c.corrected(now) > int64(c.margin)
}

// pastLimit measures against the wall clock, since against corrected time a
// sender could walk the clock forward in steps.
func (c *Clock) pastLimit(remote Timestamp, now reading) bool {
	return remote.ns-now.wall > int64(c.limit) || remote.ns >= endOfTime
}

func (c *Clock) judge(remote Timestamp, now reading, where string) error {
	gap := time.Duration(remote.ns - now.wall)
	known := remote.ns <= c.latest()
	switch {
	case c.pastLimit(remote, now):
		if known {
			return nil
		}
		err := &aheadError{remote: remote, gap: gap, limit: c.limit}
		reported := c.record(&Event{Kind: StampRefused, Peer: remote.node, Where: where, Gap: gap, Err: err}, now)
		if reported || c.peers.due(remote.node, now.elapsed) {
			c.samplePeer(remote, now, where, refused)
		}
		return err
	case known && remote.node == c.node:
		// Our own stamp, from before the wall clock was set back. Learning from it
		// would undo the repair.
	case c.correctSkew:
		before := c.skew(now)
		if !c.learn(wholeMicros(remote.ns)-int64(c.margin), remote.node, now) {
			break
		}
		// Each faster message adds a little. Report the start and the jumps.
		if after := c.skew(now); before == 0 || after-before > c.tolerance {
			c.samplePeer(remote, now, where, teacher)
			c.record(&Event{Kind: SkewLearned, Peer: remote.node, Where: where, Gap: after}, now)
		}
	}
	return nil
}

// learn makes the clock run from ns on, and reports whether that is news.
func (c *Clock) learn(ns int64, from NodeID, now reading) bool {
	if ns <= now.wall || !raise(&c.learned.base, ns-c.decayed(now.elapsed)) {
		return false
	}
	c.learned.from.Store(uint64(from))
	return true
}
