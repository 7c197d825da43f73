// Package peers remembers the clocks of recent senders, in constant space and time.
package peers

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/hence/hence/hlc/internal/physical"
)

const (
	bucketBits = 5
	ways       = 8 // so the table holds 256 peers

	// sampleInterval keeps the table off the hot path: most stamps only read it.
	sampleInterval = int64(100 * time.Millisecond)
	// lifetime is how long a silent peer keeps its place and its vote.
	lifetime = int64(time.Minute)
)

// Table holds up to 256 peers. It is safe for concurrent use.
type Table struct {
	Tolerance time.Duration // the smallest disagreement that counts

	buckets [1 << bucketBits]bucket
	mu      sync.Mutex // guards peers, and is held to write buckets
	peers   [1 << bucketBits][ways]peer
}

// bucket is what the hot path reads, without the lock.
type bucket struct {
	nodes  [ways]atomic.Uint64
	dueAt  [ways]atomic.Int64
	openAt atomic.Int64 // when there may be room for a newcomer
}

// Kind says what the clock made of a stamp.
type Kind int

// The kinds of stamp.
const (
	Ordinary Kind = iota
	Teacher       // the clock learned skew from it
	Refused       // it is past the limit
)

func bucketOf(node uint64) uint64 { return node * 0x9e3779b97f4a7c15 >> (64 - bucketBits) }

// Due reports whether a stamp from node should be sampled now.
func (t *Table) Due(node uint64, elapsed int64) bool {
	b := &t.buckets[bucketOf(node)]
	for i := range b.nodes {
		if b.nodes[i].Load() == node {
			return elapsed >= b.dueAt[i].Load()
		}
	}
	return elapsed >= b.openAt.Load()
}

// A Sample is one stamp of a peer.
type Sample struct {
	Node    uint64
	Time    int64
	Kind    Kind
	Expired bool // no wall clock confirms it
}

// Add takes s into account, and returns how far its node went back, if that is now clear.
func (t *Table) Add(s Sample, now physical.Reading) (wentBack time.Duration) {
	// Skipping a sample is better than making a message wait.
	if s.Time <= 0 || !t.mu.TryLock() {
		return 0
	}
	defer t.mu.Unlock()
	index := bucketOf(s.Node)
	bucket := &t.buckets[index]
	way, ok := t.place(index, s.Node, now.Elapsed, s.Kind)
	if !ok {
		return 0
	}
	p := &t.peers[index][way]
	back := p.observe(s, now, int64(t.Tolerance))
	dueAt := now.Elapsed + sampleInterval
	if p.lag.samples > 0 {
		dueAt = now.Elapsed // one fresh stamp ends the run, so miss none
	}
	bucket.dueAt[way].Store(dueAt)
	return time.Duration(back)
}

// place finds or makes node's entry. In a full bucket a suspect takes the last
// way, so that it is always listed but a flood of suspects leaves the rest alone.
func (t *Table) place(index uint64, node uint64, elapsed int64, kind Kind) (way int, ok bool) {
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
		t.buckets[index].openAt.Store(elapsed + sampleInterval)
		if kind == Ordinary {
			return 0, false
		}
		free = ways - 1
	}
	peers[free] = peer{node: node, firstAt: elapsed}
	t.buckets[index].nodes[free].Store(node)
	return free, true
}
