// Package lamport provides Lamport clocks (Lamport, 1978), which put all events in
// one order that respects cause and effect, without reading physical time.
// An earlier timestamp does not prove a cause: the events may have been concurrent.
//
// A [Queue] builds on a clock to deliver messages in the same order at every
// member of a group.
package lamport

import (
	"sync/atomic"

	"github.com/hence/hence/clocks/internal/counter"
	"github.com/hence/hence/hlc"
)

// A Clock gives a [Timestamp] to each event of one node. It is lock-free and safe
// for concurrent use.
type Clock struct {
	node hlc.NodeID
	last atomic.Uint64
}

// New returns a clock for node, which breaks ties and must differ between clocks.
// The count starts at zero. To carry on after a restart, pass the last timestamp
// issued to [Clock.Update].
func New(node hlc.NodeID) *Clock { return &Clock{node: node} }

// Node returns the id in the clock's timestamps.
func (c *Clock) Node() hlc.NodeID { return c.node }

// Now records a local event or a send, and returns its timestamp.
func (c *Clock) Now() Timestamp { return Timestamp{c.last.Add(1), c.node} }

// Update records the receipt of remote, and returns a timestamp after both it and
// all that the clock has issued. It fails with clocks.ErrTooFarAhead on a forged
// counter. On error the clock is untouched.
func (c *Clock) Update(remote Timestamp) (Timestamp, error) {
	if err := counter.Check(remote.counter); err != nil {
		return Timestamp{}, err
	}
	for {
		last := c.last.Load()
		if last >= remote.counter {
			return c.Now(), nil // the count only rises, so this cannot lose a race
		}
		if c.last.CompareAndSwap(last, remote.counter+1) {
			return Timestamp{remote.counter + 1, c.node}, nil
		}
	}
}

// Peek returns the timestamp of the latest event, without recording one.
func (c *Clock) Peek() Timestamp { return Timestamp{c.last.Load(), c.node} }
