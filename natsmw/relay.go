package natsmw

import (
	"fmt"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/hence/hence/hlc"
)

// A relay moves messages from real channel subscriptions to the user's channel.
// A callback subscription would be simpler, but on Unsubscribe it discards its
// backlog, and it can still be sending after Unsubscribe has returned.
type relay struct {
	conn    *Conn
	in, out chan *nats.Msg
	members int // subscriptions; guarded by relays.mu

	// Only run uses these.
	held      *nats.Msg // received by the clock, not yet on out
	outClosed bool

	flushes chan chan struct{} // each is closed once the backlog has been offered
	stop    chan struct{}      // closed when the last subscription has ended
	done    chan struct{}      // closed after the last send on out
}

// relays holds one relay for each channel. With one for each subscription,
// messages on different subjects would overtake each other.
type relays struct {
	mu        sync.Mutex // never held while calling nats.go, which calls leave under its own locks
	byChannel map[chan *nats.Msg]*relay
}

// join returns the relay to ch, for one more subscription. A new one buffers size messages.
func (rs *relays) join(conn *Conn, ch chan *nats.Msg, size int) *relay {
	rs.mu.Lock()
	defer rs.mu.Unlock()
	r := rs.byChannel[ch]
	if r == nil {
		r = &relay{
			conn:    conn,
			in:      make(chan *nats.Msg, size),
			out:     ch,
			flushes: make(chan chan struct{}),
			stop:    make(chan struct{}),
			done:    make(chan struct{}),
		}
		if rs.byChannel == nil {
			rs.byChannel = map[chan *nats.Msg]*relay{}
		}
		rs.byChannel[ch] = r
		go r.run()
	}
	r.members++
	return r
}

// leaveTimeout bounds the wait for a relay's last sends, none of which blocks.
// nats.go holds the connection's lock meanwhile, so an unbounded wait would
// deadlock with a log handler or observer that publishes on that connection.
const leaveTimeout = 2 * time.Second

// leave undoes a join. It returns when the messages on their way are on the
// user's channel, as far as that has room.
func (rs *relays) leave(r *relay) {
	flushes, flushed := r.flushes, make(chan struct{})
	rs.mu.Lock()
	if r.members--; r.members == 0 {
		delete(rs.byChannel, r.out)
		close(r.stop)
		flushes = nil
	}
	rs.mu.Unlock()

	timeout := time.After(leaveTimeout)
	for {
		select {
		case flushes <- flushed:
			flushes = nil
		case <-flushed:
			return
		case <-r.done:
			return
		case <-timeout:
			return
		}
	}
}

func (r *relay) run() {
	r.forward()
	close(r.done)
	if r.held == nil {
		return
	}
	// nats.go would have dropped these on arrival, and told the error handler. That
	// is not ours to call: it may run only between the connection's other callbacks.
	r.conn.config.clock.Adapter().Report(hlc.Event{Kind: hlc.Miswired, Where: r.held.Subject, Err: fmt.Errorf(
		"natsmw: a subscription ended while its channel was full or closed, and %d on their way were dropped; use a larger channel, and keep it open until then: %w",
		1+len(r.in), nats.ErrSlowConsumer)})
}

// forward returns when the last subscription has ended. The first message that
// did not reach out, if any, is then in held.
func (r *relay) forward() {
	for {
		msg, flushed, stopped := r.await()
		if msg != nil {
			r.take(msg)
		}
		r.offerBacklog()
		if flushed != nil {
			close(flushed)
		}
		if stopped {
			return
		}
	}
}

// await returns once held is on out, or with what else there is to do.
func (r *relay) await() (msg *nats.Msg, flushed chan struct{}, stopped bool) {
	defer r.survive()
	in, out := r.in, r.out
	if r.held != nil {
		in = nil
	}
	if r.held == nil || r.outClosed {
		out = nil
	}
	select {
	case msg = <-in:
	case out <- r.held:
		r.held = nil
	case flushed = <-r.flushes:
	case <-r.stop:
		stopped = true
	}
	return msg, flushed, stopped
}

// survive is deferred by functions that can panic only by sending on out. A closed handler of
// the user's may close out while messages are on their way, which is safe with nats.go.
func (r *relay) survive() {
	if recover() != nil {
		r.outClosed = true
	}
}

func (r *relay) take(msg *nats.Msg) {
	r.conn.config.receiveMsg(msg)
	r.held = msg
}

// offerBacklog forwards the messages that are here now until it would have to
// wait, which spares each the cost of a four-way select.
func (r *relay) offerBacklog() {
	for left := len(r.in); r.offerHeld() && left > 0; left-- {
		r.take(<-r.in)
	}
}

// offerHeld reports whether held is now empty.
func (r *relay) offerHeld() bool {
	defer r.survive()
	if r.held != nil && !r.outClosed {
		select {
		case r.out <- r.held:
			r.held = nil
		default:
		}
	}
	return r.held == nil
}
