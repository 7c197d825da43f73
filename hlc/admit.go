package hlc

import (
	"time"

	"github.com/hence/hence/hlc/internal/peers"
	"github.com/hence/hence/hlc/internal/physical"
)

// admit decides whether remote may move the clock, and learns from it. It may
// replace now with a fresher reading.
func (c *Clock) admit(remote Timestamp, now *physical.Reading, where string) error {
	if remote.ns > now.Wall && c.standsOut(remote, *now) {
		// Erring ahead spreads through the fleet, so never learn by a cached reading.
		// Refusing by one is left for a flood.
		flood := c.pastLimit(remote, *now) && c.events.topics[topicTooFarAhead].exhausted(now.Elapsed)
		if c.source == nil && !flood {
			*now = c.wall.Fresh()
		}
		if err := c.judge(remote, *now, where); err != nil {
			return err
		}
	}
	if c.peers.Due(uint64(remote.node), now.Elapsed) {
		c.samplePeer(remote, *now, where, peers.Ordinary)
	}
	return nil
}

// standsOut reports whether remote, which is ahead of the wall clock, is to be
// refused or learned from.
func (c *Clock) standsOut(remote Timestamp, now physical.Reading) bool {
	return c.pastLimit(remote, now) || c.correctSkew && remote.ns-c.learned.Time(now) > int64(c.margin)
}

// pastLimit measures against the wall clock, since against corrected time a
// sender could walk the clock forward in steps.
func (c *Clock) pastLimit(remote Timestamp, now physical.Reading) bool {
	return remote.ns-now.Wall > int64(c.limit) || remote.ns >= physical.EndOfTime
}

func (c *Clock) judge(remote Timestamp, now physical.Reading, where string) error {
	gap := time.Duration(remote.ns - now.Wall)
	known := remote.ns <= c.latest()
	switch {
	case c.pastLimit(remote, now):
		if known {
			return nil
		}
		err := &aheadError{remote: remote, gap: gap, limit: c.limit}
		reported := c.events.record(&Event{Kind: StampRefused, Peer: remote.node, Where: where, Gap: gap, Err: err}, now)
		if reported || c.peers.Due(uint64(remote.node), now.Elapsed) {
			c.samplePeer(remote, now, where, peers.Refused)
		}
		return err
	case known && remote.node == c.node:
		// Our own stamp, from before the wall clock was set back. Learning from it
		// would undo the repair.
	case c.correctSkew:
		before := c.learned.Skew(now)
		if !c.learned.Learn(wholeMicros(remote.ns)-int64(c.margin), uint64(remote.node), now) {
			break
		}
		// Each faster message adds a little. Report the start and the jumps.
		if after := c.learned.Skew(now); before == 0 || after-before > c.tolerance {
			c.samplePeer(remote, now, where, peers.Teacher)
			c.events.record(&Event{Kind: SkewLearned, Peer: remote.node, Where: where, Gap: after}, now)
		}
	}
	return nil
}

func (c *Clock) samplePeer(remote Timestamp, now physical.Reading, where string, kind peers.Kind) {
	if remote.node == c.node {
		return
	}
	if back := c.peers.Sample(uint64(remote.node), remote.ns, now, kind); back > 0 {
		c.events.record(&Event{Kind: PeerWentBack, Peer: remote.node, Where: where, Gap: back}, now)
	}
}
