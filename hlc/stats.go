package hlc

import (
	"strconv"
	"time"

	"github.com/hence/hence/hlc/internal/physical"
)

// Stats is a snapshot of a clock's health. The counts run from its creation.
type Stats struct {
	// Skew is how far ahead of the wall clock the clock runs because of what it has learned
	// from peers. It is never negative or over the limit, and is zero under [WithoutWallClock].
	// SkewFrom is the node that it was last learned from, or zero if it was restored.
	Skew     time.Duration
	SkewFrom NodeID
	// SkewAge is the time since some wall clock confirmed Skew, and at most 9,999
	// seconds. It is zero without skew. Under [WithoutWallClock] it is the age of the
	// clock's whole time.
	SkewAge time.Duration
	// Healing means that nobody has confirmed it for five minutes, so the clock runs slow
	// until it is back at the wall clock.
	Healing bool
	// Lead is how far the next timestamp is ahead of the wall clock. Unlike Skew,
	// it also shows a wall clock that was set back.
	Lead time.Duration

	// Accepted counts the stamps that Receive accepted.
	Accepted uint64
	// Unsigned counts the stamps that [WithUnsignedAccepted] let through.
	Unsigned uint64
	// Malformed, TooFarAhead and BadSignature count refusals by reason.
	Malformed, TooFarAhead, BadSignature uint64
	// Outside counts the refused stamps of senders outside the fleet, which are in no other
	// count. Any stranger can raise it, so do not page on it.
	Outside uint64
	// Unstamped counts the messages that adapters had to send without a stamp.
	Unstamped uint64
	// Missing counts the messages that arrived without a stamp. If it grows, some
	// sender is not wrapped.
	Missing uint64
	// WallSteps counts the jumps of this machine's wall clock.
	WallSteps uint64

	// Waits counts the requests and messages that had to wait at a gate, and FailedWaits
	// those of them that ended without the caller's writes. Waited is the time that all took.
	Waits, FailedWaits uint64
	Waited             time.Duration

	// StateErr is why the promise of [Open] is suspended, or nil if it is not.
	StateErr error

	// Peers lists up to 256 nodes heard from in the last minute, the furthest
	// ahead first. One that was refused or learned from has a place even in a full table.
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

// Verdict says whose clock is likely to be wrong, by more than 0.6 s. Nodes
// that were not heard side by side may be runs of one process, and have one vote if they
// last 100 ms. Processes that run side by side on one machine have one each.
type Verdict int

const (
	// InSync means that no peer is ahead, and that most are not behind.
	InSync Verdict = iota
	// PeerAhead means that some peers are ahead, or that they leapt ahead while this
	// machine kept its pace. [Stats].SkewFrom leads toward the culprit. A pause of this
	// machine for less than the limit looks the same.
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
	now := c.wall.Fresh()
	count := func(topic int) uint64 { return c.events.topics[topic].count.Load() }
	s := Stats{
		Skew:         c.skew(now),
		Healing:      c.learned.Healing(now),
		Accepted:     c.accepted.Load(),
		Unsigned:     c.events.unsigned.Load(),
		Malformed:    count(topicMalformed),
		TooFarAhead:  count(topicTooFarAhead),
		BadSignature: count(topicBadSignature),
		Unstamped:    count(int(Unstamped)),
		Outside:      count(int(OutsiderRefused)),
		Waits:        c.wiring.Waits.Load(),
		FailedWaits:  count(int(WaitFailed)),
		Waited:       time.Duration(c.wiring.Waited.Load()),
		Missing:      c.missing.Load(),
		WallSteps:    count(int(WallStepped)),
	}
	s.Lead = max(s.Skew, time.Duration(wholeMicros(c.latest())-c.reference(now).Wall))
	if s.Skew > 0 || c.noWall {
		s.SkewFrom, s.SkewAge = NodeID(c.learned.From()), c.learned.Age(now)
	}
	if c.saver != nil {
		s.StateErr = c.saver.Suspended()
	}
	known, verdict := c.peers.Survey(c.reference(now))
	for _, p := range known {
		s.Peers = append(s.Peers, Peer{Node: NodeID(p.Node), Offset: p.Offset, Age: p.Age})
	}
	s.Verdict = Verdict(verdict)
	return s
}

func (c *Clock) skew(now physical.Reading) time.Duration {
	if c.noWall {
		return 0
	}
	return c.learned.Skew(now)
}
