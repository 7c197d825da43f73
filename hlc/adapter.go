package hlc

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/hence/hence/hlc/internal/physical"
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

// Limit returns the duration of [WithMaxOffset].
func (a Adapter) Limit() time.Duration { return a.clock.limit }

// Reach is [Clock.Now] for an event that is shown at time t, such as a span that was moved.
// The timestamp is not before t, unless t is further ahead of physical time than the
// margin of [WithSkewMargin], or past the limit: the clock then goes only that far. Peers
// take the margin off what they learn, so a t that is stale does not keep a fleet from healing.
func (a Adapter) Reach(t time.Time) Timestamp {
	c := a.clock
	if now := c.Now(); !t.After(time.Unix(0, now.ns)) {
		return now
	}
	now := c.wall.Refresh()
	physicalTime := c.timeAt(now)
	ahead, room := t.Sub(time.Unix(0, physicalTime)), c.margin
	// Each renewal of a lease takes some microseconds back, so a time that was within
	// the margin a moment ago may be just past it.
	if ahead > room && ahead-room < time.Millisecond && physicalTime > now.Wall && !c.learned.Healing(now) {
		room = ahead
	}
	room = min(room, c.limit-time.Duration(max(physicalTime-c.reference(now).Wall, 0)))
	if ahead.Truncate(time.Microsecond) > room { // the counter teaches nothing
		ahead = room
	}
	return c.tick(physicalTime + int64(max(ahead, 0)))
}

// Shift returns how far to move a log record or a span that belongs lead ahead of the wall clock.
// That is lead, unless lead is over the cap of [WithMaxShift], which is reported as [ShiftCapped].
// A clock without a wall clock has no cap.
//
// Shift never waits, so a log handler may call it while it holds a lock.
func (a Adapter) Shift(lead time.Duration) time.Duration {
	c := a.clock
	if lead <= c.maxShift || c.noWall {
		return lead
	}
	// The report is itself a log record over the cap, so a burst of reports would be set off by one record.
	now, capped := c.wall.Look(), &c.events.topics[ShiftCapped]
	if capped.paidTo.Load() > now.Elapsed {
		capped.count.Add(1)
	} else if c.events.record(&Event{Kind: ShiftCapped, Gap: lead}, now) {
		go c.events.deliver()
	}
	return c.maxShift
}

// StampVia is for adapters of a store that keeps a counter, such as pgmw. It returns the
// counter's next value as a stamp, with this clock's signature and age.
//
// exchange gets a fresh timestamp and the limit of [WithMaxOffset]. It raises the counter
// to that time, unless the store finds it past the limit, and returns the new value under
// the store's own node id. Its error is returned as it is. The clock then takes the value
// as [Clock.Witness] does.
//
// If either side refuses the other's time, the stamp is still returned, since it has its
// place among the store's other stamps, and [Unordered] is reported.
func (a Adapter) StampVia(exchange func(now Timestamp, limit time.Duration) (Timestamp, error)) (string, error) {
	c := a.clock
	now := c.Now()
	stored, err := exchange(now, c.limit)
	if err != nil {
		return "", err
	}
	if stored.ns <= 0 || stored.node == c.node {
		return "", fmt.Errorf("hlc: a store answered %s with %s; it must return a time after 1970, under a node id of its own", now, stored)
	}
	gap := time.Duration(stored.ns - now.ns)
	if gap < 0 {
		err = fmt.Errorf("%w for the store, so the write's stamp is before what this process did earlier; fix the time on whichever machine is wrong", ErrTooFarAhead)
	} else if gap > 0 {
		_, err = c.Witness(stored)
	}
	_, age := c.send() // the clock has passed the stored time, so what it would send now is no younger
	if err != nil {
		a.Report(Event{Kind: Unordered, Peer: stored.node, Gap: gap, Err: err})
		age = physical.MaxAge
	}
	if gap/2 > c.limit {
		// No two machines within the limit of the store are so far apart. Signed, the
		// stamp could be kept, and used on the fleet when its time comes.
		return string(appendAge([]byte(stored.String()), age)), nil
	}
	var b [longestStamp]byte
	stored.format((*[textLen]byte)(b[:]))
	return string(c.extend(&b, age)), nil
}

// Wiring is only for the adapters of this module, which learn of each other through it.
func (a Adapter) Wiring() *wiring.Clock { return &a.clock.wiring }
