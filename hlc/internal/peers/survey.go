package peers

import (
	"cmp"
	"slices"
	"time"

	"github.com/hence/hence/hlc/internal/physical"
)

// Peer is hlc.Peer.
type Peer struct {
	Node        uint64
	Offset, Age time.Duration
}

// Verdict is hlc.Verdict.
type Verdict int

// The verdicts, in the order of hlc's.
const (
	InSync Verdict = iota
	PeerAhead
	LocalBehind
	LocalAhead
)

// Survey lists the current peers, the furthest ahead first, and sums them up.
func (t *Table) Survey(now physical.Reading) ([]Peer, Verdict) {
	t.mu.Lock()
	states := t.peers
	t.mu.Unlock()

	var peers []Peer
	var ahead, behind []*peer
	var agreeing, echoes int
	for i := range states {
		for j := range states[i] {
			p := &states[i][j]
			if !p.current(now.Elapsed) {
				continue
			}
			offset := time.Duration(p.anchor - (now.Wall - now.Elapsed))
			peers = append(peers, Peer{Node: p.node, Offset: offset, Age: time.Duration(max(now.Elapsed-p.seenAt, 0))})
			switch {
			case offset > t.Tolerance && (p.jumped || p.expired):
				// One fast node soon puts every peer ahead. Those that we saw jump, and
				// those that nobody confirms, are no witnesses against us.
				echoes++
			case offset > t.Tolerance:
				ahead = append(ahead, p)
			case offset >= -t.Tolerance:
				agreeing++
			case !p.expired:
				behind = append(behind, p)
			}
		}
	}
	slices.SortFunc(peers, func(a, b Peer) int {
		return cmp.Or(cmp.Compare(b.Offset, a.Offset), cmp.Compare(a.Node, b.Node))
	})

	// Nodes that turn up together are likely to be different processes. To outvote us
	// and two that agree with us, that is not enough: each must be heard again.
	shortestRun := sampleInterval
	if agreeing >= 2 {
		shortestRun = 0
	}
	aheadVotes, behindVotes := votes(ahead, shortestRun), votes(behind, shortestRun)
	most := max((aheadVotes+behindVotes+agreeing+echoes)/2+1, 2)
	switch {
	case aheadVotes >= most:
		return peers, LocalBehind
	case behindVotes >= most:
		return peers, LocalAhead
	case len(ahead)+echoes > 0:
		return peers, PeerAhead
	default:
		return peers, InSync
	}
}

// votes returns the most of nodes that were running at one moment. A process that
// restarts is a new node each time, but its runs do not overlap.
func votes(nodes []*peer, shortestRun int64) (most int) {
	for _, p := range nodes {
		running := 0
		for _, q := range nodes {
			if q.firstAt <= p.firstAt && p.firstAt < max(q.seenAt, q.firstAt+shortestRun) {
				running++
			}
		}
		most = max(most, running)
	}
	return most
}
