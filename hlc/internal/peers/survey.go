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
	var ahead, jumped, behind int
	for i := range states {
		for _, p := range states[i] {
			if !p.current(now.Elapsed) {
				continue
			}
			offset := time.Duration(p.anchor - (now.Wall - now.Elapsed))
			peers = append(peers, Peer{Node: p.node, Offset: offset, Age: time.Duration(max(now.Elapsed-p.seenAt, 0))})
			switch {
			case offset > t.Tolerance && p.jumped:
				// One fast node soon puts every peer ahead. Those that we saw jump
				// are no witnesses against us.
				jumped++
			case offset > t.Tolerance:
				ahead++
			case offset < -t.Tolerance:
				behind++
			}
		}
	}
	slices.SortFunc(peers, func(a, b Peer) int {
		return cmp.Or(cmp.Compare(b.Offset, a.Offset), cmp.Compare(a.Node, b.Node))
	})

	most := max(len(peers)/2+1, 2)
	switch {
	case ahead >= most:
		return peers, LocalBehind
	case behind >= most:
		return peers, LocalAhead
	case ahead+jumped > 0:
		return peers, PeerAhead
	default:
		return peers, InSync
	}
}
