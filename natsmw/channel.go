package natsmw

import (
	"fmt"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/broker"
)

// ChanSubscribe is [nats.Conn.ChanSubscribe]. Each message updates the clock
// before it is put on ch.
//
// Messages pass through a goroutine with a buffer as large as ch's, so they reach ch a moment
// later. When the subscription ends, those on their way are first put on ch. That uses
// the subscription's closed handler, so watch [nats.Subscription.StatusChanged] instead of setting one.
// Subscriptions that share a channel keep their messages in order.
func (c *Conn) ChanSubscribe(subj string, ch chan *nats.Msg) (*nats.Subscription, error) {
	return c.ChanQueueSubscribe(subj, "", ch)
}

// QueueSubscribeSyncWithChan is ChanQueueSubscribe, as in nats.go.
func (c *Conn) QueueSubscribeSyncWithChan(subj, queue string, ch chan *nats.Msg) (*nats.Subscription, error) {
	return c.ChanQueueSubscribe(subj, queue, ch)
}

// ChanQueueSubscribe is ChanSubscribe as a member of a queue group.
func (c *Conn) ChanQueueSubscribe(subj, group string, ch chan *nats.Msg) (*nats.Subscription, error) {
	// One more than ch holds, for the message that a waiting reader takes directly.
	return c.relayTo(ch, cap(ch)+1, func(in chan *nats.Msg) (*nats.Subscription, error) {
		return c.Conn.ChanQueueSubscribe(subj, group, in)
	})
}

// relayTo calls subscribe with a channel of the given size, whose messages update
// the clock and go on to ch.
func (c *Conn) relayTo(ch chan *nats.Msg, size int, subscribe func(chan *nats.Msg) (*nats.Subscription, error)) (*nats.Subscription, error) {
	if ch == nil {
		return subscribe(nil) // for nats.go to refuse
	}
	r := c.join(ch, size)
	left := make(chan struct{})
	leave := sync.OnceFunc(func() { r.leave(); close(left) }) // nats.go may report the end twice
	conn := closings.Of(c.Conn, func() *closing { return &closing{status: c.StatusChanged(nats.CLOSED), closed: make(chan struct{})} })
	sub, err := subscribe(r.in)
	if err != nil {
		leave()
		return nil, err
	}
	sub.SetClosedHandler(func(string) { leave() })

	// In case the user replaces the closed handler. It takes both signals, since
	// closing a connection does not change a subscription's status.
	subClosed := sub.StatusChanged(nats.SubscriptionClosed)
	go func() {
		select {
		case <-left:
		case <-subClosed:
		case <-conn.closed:
		case <-conn.status:
			conn.once.Do(func() { close(conn.closed) })
		}
		leave()
	}()
	return sub, nil
}

// closing tells all the channel subscriptions of a connection that it has closed. They
// share one status listener, which is never removed: in nats.go v1.48.0, removing
// one removes everybody's, among them the user's and those of JetStream.
type closing struct {
	status chan nats.Status
	closed chan struct{}
	once   sync.Once // closes closed, for whoever receives from status
}

var closings broker.Shared[nats.Conn, closing]

// A relay moves messages from real channel subscriptions to the user's channel.
// A callback subscription would be simpler, but on Unsubscribe it discards its
// backlog, and it can still be sending after Unsubscribe has returned.
type relay struct {
	key     relayKey
	config  *config
	in      chan *nats.Msg
	leaves  chan chan struct{} // one for each subscription that ends, closed once the backlog has been offered
	members int                // subscriptions; guarded by relaysMu

	// Only run uses these.
	out  chan *nats.Msg // nil once the user has closed it
	held *nats.Msg      // received by the clock, not yet on out
}

// A channel has one relay. With one for each subscription or wrapper, messages on
// different subjects would overtake each other.
type relayKey struct {
	ch    chan *nats.Msg
	nc    *nats.Conn
	clock *hlc.Clock
}

var (
	relaysMu sync.Mutex
	relays   = map[relayKey]*relay{}
)

// join returns the relay to ch, for one more subscription. A new one buffers size messages.
func (c *Conn) join(ch chan *nats.Msg, size int) *relay {
	relaysMu.Lock()
	defer relaysMu.Unlock()
	key := relayKey{ch, c.Conn, c.config.clock}
	r := relays[key]
	if r == nil {
		r = &relay{key: key, config: c.config, in: make(chan *nats.Msg, size), out: ch, leaves: make(chan chan struct{})}
		relays[key] = r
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
func (r *relay) leave() {
	left := make(chan struct{})
	go func() { r.leaves <- left }() // also after the timeout, or the relay would never end
	select {
	case <-left:
	case <-time.After(leaveTimeout):
	}
}

// dropMember reports whether that was the last one.
func (r *relay) dropMember() bool {
	relaysMu.Lock()
	defer relaysMu.Unlock()
	if r.members--; r.members == 0 {
		delete(relays, r.key)
	}
	return r.members == 0
}

func (r *relay) run() {
	for last := false; !last; {
		msg, left := r.await()
		if msg != nil {
			r.take(msg)
		}
		// What is here now goes without a select for each message, until it would have to wait.
		for backlog := len(r.in); r.offerHeld() && backlog > 0; backlog-- {
			r.take(<-r.in)
		}
		if left != nil {
			last = r.dropMember()
			close(left)
		}
	}
	if r.held != nil {
		// nats.go would have dropped these on arrival, and told the error handler. That
		// is not ours to call: it may run only between the connection's other callbacks.
		r.config.clock.Adapter().Report(hlc.Event{Kind: hlc.Miswired, Where: r.held.Subject, Err: fmt.Errorf(
			"natsmw: a subscription ended while its channel was full or closed, and %d on their way were dropped; use a larger channel, and keep it open until then: %w",
			1+len(r.in), nats.ErrSlowConsumer)})
	}
}

// await returns once held is on out, or with what else there is to do.
func (r *relay) await() (msg *nats.Msg, left chan struct{}) {
	defer r.survive()
	var in, out chan *nats.Msg
	if r.held == nil {
		in = r.in
	} else {
		out = r.out
	}
	select {
	case msg = <-in:
	case out <- r.held:
		r.held = nil
	case left = <-r.leaves:
	}
	return msg, left
}

// survive is deferred by functions that can panic only by sending on out. A closed handler of
// the user's may close out while messages are on their way, which is safe with nats.go.
func (r *relay) survive() {
	if recover() != nil {
		r.out = nil
	}
}

func (r *relay) take(msg *nats.Msg) {
	r.config.receiveMsg(msg)
	r.held = msg
}

// offerHeld reports whether held is now empty.
func (r *relay) offerHeld() bool {
	defer r.survive()
	if r.held != nil {
		select {
		case r.out <- r.held:
			r.held = nil
		default:
		}
	}
	return r.held == nil
}
