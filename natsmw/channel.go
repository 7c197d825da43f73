package natsmw

import (
	"sync"

	"github.com/nats-io/nats.go"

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
