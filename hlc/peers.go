package hlc

import (
	"sync"
	"sync/atomic"
	"time"
)

const (
	peerBucketBits = 5
	peerWays       = 8 // so the table holds 256 peers

	// peerSampleInterval keeps the table off the hot path: most stamps only read it.
	peerSampleInterval = int64(100 * time.Millisecond)
	// peerLifetime is how long a silent peer keeps its place and its vote.
	peerLifetime = int64(time.Minute)
)

// peerTable remembers the clocks of recent senders, in constant space and time.
type peerTable struct {
	buckets [1 << peerBucketBits]peerBucket
	mu      sync.Mutex // guards peers, and is held to write buckets
	peers   [1 << peerBucketBits][peerWays]peerState
}

// peerBucket is what the hot path reads, without the lock.
type peerBucket struct {
	nodes  [peerWays]atomic.Uint64
	dueAt  [peerWays]atomic.Int64
	openAt atomic.Int64 // when there may be room for a newcomer
}

type peerState struct {
	used   bool
	jumped bool // it leapt ahead of us while we watched
	node   NodeID
	seenAt int64 // elapsed time
	anchor int64 // its time less our elapsed time, which a step of our wall clock leaves true
	// The range of its accepted stamps. A redelivered one lies within it.
	oldest, newest int64
	lag            lagRun
}

// lagRun is an unbroken run of old stamps that advance in step with real time.
type lagRun struct {
	samples        int
	since          int64
	anchor, latest int64
}

type sampleKind int

const (
	ordinary sampleKind = iota
	teacher             // the clock learned skew from it
	refused             // it is past the limit
)

func bucketOf(node NodeID) uint64 { return uint64(node) * 0x9e3779b97f4a7c15 >> (64 - peerBucketBits) }

// due reports whether a stamp from node should be sampled now.
func (t *peerTable) due(node NodeID, elapsed int64) bool {
	b := &t.buckets[bucketOf(node)]
	for i := range b.nodes {
		if b.nodes[i].Load() == uint64(node) {
			return elapsed >= b.dueAt[i].Load()
		}
	}
	return elapsed >= b.openAt.Load()
}

func (c *Clock) samplePeer(remote Timestamp, now reading, where string, kind sampleKind) {
	// Skipping a sample is better than making a message wait.
	if remote.node == c.node || remote.ns <= 0 || !c.peers.mu.TryLock() {
		return
	}
	defer c.peers.mu.Unlock()
	index := bucketOf(remote.node)
	bucket := &c.peers.buckets[index]
	way, ok := c.peers.place(index, remote.node, now.elapsed, kind)
	if !ok {
		return
	}
	p := &c.peers.peers[index][way]
	if back := p.observe(remote.ns, now, kind, int64(c.tolerance)); back > 0 {
		c.record(&Event{Kind: PeerWentBack, Peer: remote.node, Where: where, Gap: time.Duration(back)}, now)
	}
	dueAt := now.elapsed + peerSampleInterval
	if p.lag.samples > 0 {
		dueAt = now.elapsed // one fresh stamp ends the run, so miss none
	}
	bucket.dueAt[way].Store(dueAt)
}

// place finds or makes node's entry. In a full bucket a suspect takes the last
// way, so that it is always listed but a flood of suspects leaves the rest alone.
func (t *peerTable) place(index uint64, node NodeID, elapsed int64, kind sampleKind) (way int, ok bool) {
	peers, free := &t.peers[index], -1
	for i := range peers {
		switch p := &peers[i]; {
		case p.used && p.node == node:
			return i, true
		case free < 0 && !p.current(elapsed):
			free = i
		}
	}
	if free < 0 {
		t.buckets[index].openAt.Store(elapsed + peerSampleInterval)
		if kind == ordinary {
			return 0, false
		}
		free = peerWays - 1
	}
	peers[free] = peerState{node: node}
	t.buckets[index].nodes[free].Store(uint64(node))
	return free, true
}

func (p *peerState) current(elapsed int64) bool { return p.used && elapsed-p.seenAt <= peerLifetime }

// observe takes one stamp into account, and returns how far the peer went back,
// if that is now clear.
func (p *peerState) observe(ns int64, now reading, kind sampleKind, tolerance int64) (back int64) {
	anchor := ns - now.elapsed
	if kind != refused {
		if p.wentBack(ns, now.elapsed, tolerance) {
			back, p.newest, p.lag = p.anchor-anchor, 0, lagRun{}
		}
		if ns <= p.newest {
			return 0 // an old stamp says nothing of the peer's clock today
		}
		if p.newest == 0 {
			p.oldest = ns
		}
		p.newest = ns
	}
	offset := ns - now.wall
	// A refused peer is no echo of a fast one, since it would have refused that too.
	leap := anchor - p.anchor
	agreed := p.used && max(offset-leap, leap-offset) <= tolerance
	p.jumped = kind != refused && offset > tolerance && (p.jumped || agreed && leap > tolerance)
	p.used, p.seenAt, p.anchor = true, now.elapsed, anchor
	return back
}

// wentBack tells a clock that went back from redelivery. Both give old stamps, and
// redelivery after a fixed delay even gives them in step with real time. But only
// the clock gives such a run outside the range that was delivered before.
func (p *peerState) wentBack(ns, elapsed, tolerance int64) bool {
	anchor := ns - elapsed
	inStep := p.lag.samples > 0 && ns > p.lag.latest && max(anchor-p.lag.anchor, p.lag.anchor-anchor) <= tolerance/2
	switch {
	case inStep:
		p.lag.samples, p.lag.latest = p.lag.samples+1, ns
	case ns < p.newest-tolerance:
		p.lag = lagRun{samples: 1, since: elapsed, anchor: anchor, latest: ns}
	default:
		p.lag = lagRun{}
	}
	if !inStep || p.lag.samples < 3 {
		return false
	}
	// newest is only a sample, so a true repeat may lie a little past it. Below
	// oldest may lie what was delivered before this process began, but a run of
	// that ends within the redelivery delay.
	lasted := elapsed - p.lag.since
	return ns-p.newest > max(tolerance, peerSampleInterval) || ns < p.oldest-tolerance && lasted >= int64(time.Minute)
}
