package hlc

import (
	"context"
	"errors"
	"time"

	"github.com/hence/hence/internal/wiring"
)

// Adapter is the side of a clock that adapters use. A service does not need it.
//
// An adapter for a new transport only moves a string between a header and the clock:
//
//   - To send, it calls [Adapter.Follow] with the caller's context, and puts [Clock.Stamp] on a
//     copy of the message, in place of any earlier stamp.
//   - To receive, it gives the header's values to [Clock.ReceiveFrom] before user code sees the
//     message, and passes the Receipt on with [NewContext].
//   - If a stamp would cost the message, it sends without one and calls [Adapter.Report].
type Adapter struct{ clock *Clock }

// Adapter returns what the author of an adapter needs beside the clock's own methods.
func (c *Clock) Adapter() Adapter { return Adapter{c} }

// A Sender says how far the sender of a message is believed. A stamp with a good signature
// is believed as if from Inside, wherever it comes from.
type Sender int8

const (
	// Inside is a part of the fleet, and is believed up to the limit.
	Inside Sender = iota
	// Outside is believed if the clock has passed its stamp, or the stamp is within half a
	// second of the wall clock, or within the margin of the clock. It need not send a stamp.
	Outside
	// Undecided is believed as far as Outside, but nothing is counted or logged, because a
	// reader that can see the sender will receive the same stamps again.
	Undecided
)

var errTwoClocks = errors.New("hlc: one clock received this request and another is sending for it, " +
	"which can put effects before causes; make one Clock per process and pass it to every adapter")

// Follow comes before a message is stamped. If ctx holds a Receipt that another clock
// made, the process has two clocks by mistake: Follow orders this clock after that
// Receipt and reports [Miswired].
func (a Adapter) Follow(ctx context.Context) {
	r, ok := FromContext(ctx)
	if !ok || r.Local.node == a.clock.node || r.Local.IsZero() {
		return
	}
	a.Report(Event{Kind: Miswired, Peer: r.Local.node, Err: errTwoClocks})
	_, _ = a.clock.Update(r.Local) // a refusal is reported like any other
}

// Report counts, logs and observes an event of a kind from [Unstamped] to [WaitFailed]. It
// panics on any other, since those are the clock's own.
func (a Adapter) Report(e Event) {
	if e.Kind < Unstamped || e.Kind > WaitFailed {
		panic("hlc: Report takes only the events of adapters, such as Unstamped and Miswired, not " + e.Kind.String())
	}
	a.clock.events.record(&e, a.clock.wall.Look())
	a.clock.events.deliver()
}

// WallTime reads the machine's own wall clock, or the [Source] that stands for it.
// Unlike a timestamp, it owes nothing to peers, and it can go back. Under
// [WithoutWallClock] it counts from 1970.
func (a Adapter) WallTime() time.Time { return time.Unix(0, a.clock.wall.Fresh().Wall) }

// StateFile reports whether the clock is from [Open], and why it cannot save its state at present, if so.
func (a Adapter) StateFile() (has bool, suspended error) {
	if a.clock.saver == nil {
		return false, nil
	}
	return true, a.clock.saver.Suspended()
}

// HasWallClock reports whether the clock was made without [WithoutWallClock].
func (a Adapter) HasWallClock() bool { return !a.clock.noWall }

// MaxShift returns the duration of [WithMaxShift].
func (a Adapter) MaxShift() time.Duration { return a.clock.maxShift }

// Limit returns the duration of [WithMaxOffset].
func (a Adapter) Limit() time.Duration { return a.clock.limit }

// Wiring is only for the adapters of this module, which learn of each other through it.
func (a Adapter) Wiring() *wiring.Clock { return &a.clock.wiring }
