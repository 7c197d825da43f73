package hlc

import (
	"cmp"
	"slices"
	"strconv"
	"time"
)

// Stats is a snapshot of a clock's health. The counts run from its creation.
type Stats struct {
	// Skew is [Clock.Skew], and SkewFrom the node that it was last learned from.
	// SkewFrom is zero while there is no skew, or only a restored one.
	Skew     time.Duration
	SkewFrom NodeID
	// Lead is how far the next timestamp is ahead of the wall clock. Unlike Skew,
	// it also shows a wall clock that was set back.
	Lead time.Duration

	// Accepted counts the stamps that Receive accepted.
	Accepted uint64
	// Unsigned counts the stamps that [WithUnsignedAccepted] let through.
	Unsigned uint64
	// Malformed, TooFarAhead and BadSignature count refusals by reason.
	Malformed, TooFarAhead, BadSignature uint64
	// Unstamped counts the messages that adapters had to send without a stamp.
	Unstamped uint64
	// Missing counts the messages that arrived without a stamp. If it grows, some
	// sender is not wrapped.
	Missing uint64
	// WallSteps counts the jumps of this machine's wall clock.
	WallSteps uint64

	// StateErr is why the promise of [Open] is suspended, or nil if it is not.
	StateErr error

	// Peers lists up to 256 nodes heard from in the last minute, the furthest
	// ahead first.
	Peers []Peer
	// Verdict says what the offsets of Peers point to.
	Verdict Verdict
}

// Peer is what a clock knows of another node.
type Peer struct {
	Node NodeID
	// Offset is how far the peer's timestamps are ahead of this machine's wall
	// clock. Time in transit makes it look smaller, and a backlog negative.
	Offset time.Duration
	// Age is the time since Offset was measured.
	Age time.Duration
}

// Verdict says whose clock is likely to be wrong, by more than [WithTolerance].
type Verdict int

const (
	// InSync means that no peer is ahead, and that most are not behind.
	InSync Verdict = iota
	// PeerAhead means that some peers are ahead, or that they leapt ahead while this
	// machine kept its pace. [Stats].SkewFrom leads toward the culprit.
	PeerAhead
	// LocalBehind means that most peers, and at least two, are ahead: this machine
	// is slow, or it has joined a fleet that was pushed ahead.
	LocalBehind
	// LocalAhead means that most peers, and at least two, are behind: this machine
	// is fast, or it is reading a backlog.
	LocalAhead
)

// String returns a short name, such as "peer ahead".
func (v Verdict) String() string {
	switch v {
	case InSync:
		return "in sync"
	case PeerAhead:
		return "peer ahead"
	case LocalBehind:
		return "local behind"
	case LocalAhead:
		return "local ahead"
	default:
		return "Verdict(" + strconv.Itoa(int(v)) + ")"
	}
}

// Stats returns a snapshot of the clock's health, without ticking.
func (c *Clock) Stats() Stats {
	now := c.readFresh()
	count := func(topic int) uint64 { return c.events.topics[topic].count.Load() }
	s := Stats{
		Skew:         c.skew(now),
		Accepted:     c.accepted.Load(),
		Unsigned:     c.events.unsigned.Load(),
		Malformed:    count(topicMalformed),
		TooFarAhead:  count(topicTooFarAhead),
		BadSignature: count(topicBadSignature),
		Unstamped:    count(int(Unstamped)),
		Missing:      c.missing.Load(),
		WallSteps:    count(int(WallStepped)),
	}
	s.Lead = max(s.Skew, time.Duration(wholeMicros(c.latest())-now.wall))
	if s.Skew > 0 {
		s.SkewFrom = NodeID(c.learned.from.Load())
	}
	if c.saver != nil {
		s.StateErr = c.saver.suspended()
	}
	s.Peers, s.Verdict = c.peers.survey(now, c.tolerance)
	return s
}

func (t *peerTable) survey(now reading, tolerance time.Duration) ([]Peer, Verdict) {
	t.mu.Lock()
	states := t.peers
	t.mu.Unlock()

	var peers []Peer
	var ahead, jumped, behind int
	for i := range states {
		for _, p := range states[i] {
			if !p.current(now.elapsed) {
				continue
			}
			offset := time.Duration(p.anchor - (now.wall - now.elapsed))
			peers = append(peers, Peer{Node: p.node, Offset: offset, Age: time.Duration(max(now.elapsed-p.seenAt, 0))})
			switch {
			case offset > tolerance && p.jumped:
				// One fast node soon puts every peer ahead. Those that we saw jump
				// are no witnesses against us.
				jumped++
			case offset > tolerance:
				ahead++
			case offset < -tolerance:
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
