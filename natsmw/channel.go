package natsmw

import (
	"runtime"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
)

// ChanSubscribe is [nats.Conn.ChanSubscribe]. Each message updates the clock
// before it is put on ch.
//
// Messages pass through a goroutine with a buffer as large as ch's, so they
// reach ch a moment later, and the subscription becomes a slow consumer when
// both are full. However the subscription ends, the messages on their way are
// first put on ch, as far as it has room, and ch may then be closed. That uses
// the subscription's closed handler: leave it in place, and watch
// [nats.Subscription.StatusChanged] instead. Read from ch, not with NextMsg.
func (c *Conn) ChanSubscribe(subj string, ch chan *nats.Msg) (*nats.Subscription, error) {
	return c.ChanQueueSubscribe(subj, "", ch)
}

// QueueSubscribeSyncWithChan is ChanQueueSubscribe, as in nats.go.
func (c *Conn) QueueSubscribeSyncWithChan(subj, queue string, ch chan *nats.Msg) (*nats.Subscription, error) {
	return c.ChanQueueSubscribe(subj, queue, ch)
}

// ChanQueueSubscribe is ChanSubscribe as a member of a queue group.
func (c *Conn) ChanQueueSubscribe(subj, group string, ch chan *nats.Msg) (*nats.Subscription, error) {
	if ch == nil {
		return c.Conn.ChanQueueSubscribe(subj, group, nil) // for nats.go to refuse
	}
	r := &relay{
		conn: c,
		// One more than ch holds, for the message that a waiting reader takes directly.
		in:         make(chan *nats.Msg, cap(ch)+1),
		out:        ch,
		connClosed: c.StatusChanged(nats.CLOSED),
		stop:       make(chan struct{}),
		done:       make(chan struct{}),
	}
	sub, err := c.Conn.ChanQueueSubscribe(subj, group, r.in)
	if err != nil {
		c.RemoveStatusListener(r.connClosed)
		return nil, err
	}
	r.subClosed = sub.StatusChanged(nats.SubscriptionClosed)
	stop := sync.OnceFunc(r.stopAndWait) // nats.go may report the end twice
	sub.SetClosedHandler(func(string) { stop() })
	go r.run(sub)
	return sub, nil
}

// A relay moves messages from a real channel subscription to the user's channel.
// A callback subscription would be simpler, but on Unsubscribe it discards its
// backlog, and it can still be sending after Unsubscribe has returned.
type relay struct {
	conn    *Conn
	in, out chan *nats.Msg
	stop    chan struct{} // closed by the subscription's closed handler
	done    chan struct{} // closed after the last send on out

	// These end the relay if the user has replaced the closed handler. It takes
	// both, since closing a connection does not change a subscription's status.
	subClosed  <-chan nats.SubStatus
	connClosed chan nats.Status
}

// stopTimeout bounds the wait for a relay's last sends, none of which blocks.
// nats.go holds the connection's lock meanwhile, so an unbounded wait would
// deadlock with a log handler or observer that publishes on that connection.
const stopTimeout = 2 * time.Second

func (r *relay) stopAndWait() {
	close(r.stop)
	select {
	case <-r.done:
	case <-time.After(stopTimeout):
	}
}

func (r *relay) run(sub *nats.Subscription) {
	complete := r.forward()
	close(r.done)
	r.conn.RemoveStatusListener(r.connClosed)
	if complete {
		return
	}
	// nats.go would have dropped these on arrival, and said so in the same way.
	if report := r.conn.ErrorHandler(); report != nil {
		report(r.conn.Conn, sub, nats.ErrSlowConsumer)
	}
}

// forward returns when the subscription has ended, and reports whether every
// message reached out.
func (r *relay) forward() (complete bool) {
	defer func() {
		// A closed handler of the user's may close out while messages are on their
		// way. That is safe with nats.go, so it must not bring the process down.
		if p := recover(); p != nil && !sentOnClosedChannel(p) {
			panic(p)
		}
	}()
	var held *nats.Msg // received by the clock, not yet on out
	for open := true; open; {
		in, out := r.in, r.out
		if held == nil {
			out = nil
		} else {
			in = nil
		}
		select {
		case held = <-in:
			r.conn.config.receive(held.Subject, held.Header)
			if r.offer(held) {
				held = r.offerBacklog()
			}
		case out <- held:
			held = nil
		case <-r.stop:
			open = false
		case <-r.subClosed:
			open = false
		case <-r.connClosed:
			open = false
		}
	}
	return (held == nil || r.offer(held)) && r.offerBacklog() == nil
}

// offerBacklog forwards messages until it would have to wait, which spares each
// the cost of a five-way select. It returns the one that out had no room for.
func (r *relay) offerBacklog() *nats.Msg {
	for {
		select {
		case msg := <-r.in:
			r.conn.config.receive(msg.Subject, msg.Header)
			if !r.offer(msg) {
				return msg
			}
		default:
			return nil
		}
	}
}

func (r *relay) offer(msg *nats.Msg) bool {
	select {
	case r.out <- msg:
		return true
	default:
		return false
	}
}

func sentOnClosedChannel(panicValue any) bool {
	err, ok := panicValue.(runtime.Error)
	return ok && err.Error() == "send on closed channel"
}
