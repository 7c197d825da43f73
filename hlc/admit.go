package hlc

import (
	"time"

	"github.com/hence/hence/hlc/internal/peers"
	"github.com/hence/hence/hlc/internal/physical"
)

// outsideReach is how far an outsider may be ahead of the wall clock. CockroachDB and uhlc
// allow their peers the same.
const outsideReach = 500 * time.Millisecond

// inbound is a message that is being received.
type inbound struct {
	from  Sender
	where string
	now   physical.Reading
}

// admitOutsider orders the clock after remote only if that moves it little. An outsider
// teaches nothing and is no peer, so it can neither start a lease nor renew one. The reach
// counts from the wall clock, since from learned time small pushes would add up around a fleet.
func (c *Clock) admitOutsider(remote Timestamp, in *inbound) error {
	gap := time.Duration(remote.ns - in.now.Wall)
	near := gap <= outsideReach || remote.ns-c.timeAt(in.now) <= int64(c.margin)
	if remote.ns <= c.latest() || near && !c.pastLimit(remote, in.now.Wall) {
		return nil
	}
	return c.reject(&outsideError{gap: gap}, remote.node, in)
}

// due reports whether the table of peers wants to see remote.
func (c *Clock) due(remote Timestamp, now physical.Reading) bool {
	return remote.node != c.node && c.peers.Due(uint64(remote.node), now.Elapsed)
}

// admit decides whether remote may move the clock, and learns from it. It may
// replace in.now with a fresher reading.
func (c *Clock) admit(remote Timestamp, origin physical.Origin, in *inbound) error {
	if remote.node == c.node && remote.ns <= c.latest() {
		// It may be from before the wall clock was set back, and would undo the repair.
		return nil
	}
	if remote.ns > in.now.Wall {
		pastLimit := c.pastLimit(remote, in.now.Wall)
		if pastLimit || c.correctSkew && c.learned.IsNews(remoteTime(remote, origin), in.now) {
			// Erring ahead spreads through the fleet, so never learn by a cached reading.
			// Refusing by one is left for a flood.
			flood := pastLimit && c.events.topics[topicTooFarAhead].exhausted(in.now.Elapsed)
			if c.source == nil && !flood {
				in.now = c.wall.Refresh()
			}
			if err := c.judge(remote, origin, in); err != nil {
				return err
			}
		}
	}
	if c.due(remote, in.now) {
		c.samplePeer(remote, origin, in, peers.Ordinary)
	}
	return nil
}

func remoteTime(remote Timestamp, origin physical.Origin) physical.Remote {
	return physical.Remote{Time: wholeMicros(remote.ns), Origin: origin, From: uint64(remote.node)}
}

// pastLimit measures against a wall clock, since against corrected time a sender could
// walk the clock forward in steps.
func (c *Clock) pastLimit(remote Timestamp, wall int64) bool {
	return remote.ns-wall > int64(c.limit) || remote.ns >= physical.EndOfTime
}

func (c *Clock) judge(remote Timestamp, origin physical.Origin, in *inbound) error {
	switch {
	case !c.pastLimit(remote, in.now.Wall):
		if c.correctSkew {
			c.learn(remote, origin, in)
		}
		return nil
	case remote.ns <= c.latest() || !c.pastLimit(remote, c.wall.Highest()):
		// This machine has been there itself, as when a whole fleet jumps ahead and is
		// repaired one by one. That keeps the order, but is nothing to learn from.
		return nil
	}
	gap := time.Duration(remote.ns - in.now.Wall)
	err := &aheadError{remote: remote, gap: gap, limit: c.limit}
	if c.events.record(&Event{Kind: StampRefused, Peer: remote.node, Where: in.where, Gap: gap, Err: err}, in.now) || c.due(remote, in.now) {
		c.samplePeer(remote, origin, in, peers.Refused)
	}
	return err
}

func (c *Clock) learn(remote Timestamp, origin physical.Origin, in *inbound) {
	before := c.learned.Skew(in.now)
	if !c.learned.Learn(remoteTime(remote, origin), in.now) || c.noWall {
		return
	}
	// Each faster message adds a little. Report the start and the jumps.
	if after := c.learned.Skew(in.now); before == 0 || after-before > tolerance {
		c.samplePeer(remote, origin, in, peers.Teacher)
		c.events.record(&Event{Kind: SkewLearned, Peer: remote.node, Where: in.where, Gap: after}, in.now)
	}
}

func (c *Clock) samplePeer(remote Timestamp, origin physical.Origin, in *inbound, kind peers.Kind) {
	if remote.node == c.node {
		return
	}
	sample := peers.Sample{Node: uint64(remote.node), Time: remote.ns, Kind: kind, Expired: origin.Expired()}
	if back := c.peers.Add(sample, c.reference(in.now)); back > 0 {
		c.events.record(&Event{Kind: PeerWentBack, Peer: remote.node, Where: in.where, Gap: back}, in.now)
	}
}

// reference returns what leads and offsets are measured from: the wall clock, or
// learned time if there is none.
func (c *Clock) reference(now physical.Reading) physical.Reading {
	if c.noWall {
		now.Wall = c.learned.Time(now)
	}
	return now
}
