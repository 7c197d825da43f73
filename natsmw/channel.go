package natsmw

import (
	"sync"

	"github.com/nats-io/nats.go"
)

// ChanSubscribe is [nats.Conn.ChanSubscribe]. Each message updates the clock
// before it is put on ch.
//
// Messages pass through a goroutine with a buffer as large as ch's, so they reach ch a moment
// later. When the subscription ends, those on their way are first put on ch. That uses
// the subscription's closed handler, so watch [nats.Subscription.StatusChanged] instead of setting one.
// Subscriptions of one Conn that share a channel keep their messages in order.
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
	r := c.relays.join(c, ch, size)
	left := make(chan struct{})
	leave := sync.OnceFunc(func() { c.relays.leave(r); close(left) }) // nats.go may report the end twice
	c.closing.listen(c.Conn)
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
		case <-c.closing.closed:
		case <-c.closing.status:
			c.closing.announce()
		}
		leave()
	}()
	return sub, nil
}

// closing tells all the channel subscriptions of a Conn that it has closed. They
// share one status listener, which is never removed: in nats.go v1.48.0, removing
// one removes everybody's, among them the user's and those of JetStream.
type closing struct {
	once     sync.Once
	status   chan nats.Status // whoever receives from it calls announce
	closed   chan struct{}
	announce func()
}

func (c *closing) listen(nc *nats.Conn) {
	c.once.Do(func() {
		c.status, c.closed = nc.StatusChanged(nats.CLOSED), make(chan struct{})
		c.announce = sync.OnceFunc(func() { close(c.closed) })
	})
}
