package natsmw

import (
	"context"
	"iter"
	"time"

	"github.com/nats-io/nats.go"
)

// Subscribe is [nats.Conn.Subscribe]. Each message updates the clock before cb runs.
func (c *Conn) Subscribe(subj string, cb nats.MsgHandler) (*nats.Subscription, error) {
	return c.Conn.Subscribe(subj, c.receiving(cb))
}

// QueueSubscribe is [nats.Conn.QueueSubscribe]. Each message updates the clock
// before cb runs.
func (c *Conn) QueueSubscribe(subj, queue string, cb nats.MsgHandler) (*nats.Subscription, error) {
	return c.Conn.QueueSubscribe(subj, queue, c.receiving(cb))
}

// SubscribeHandler is Subscribe for a handler that also takes a context, which
// holds the message's Receipt and whatever the propagator extracted.
func (c *Conn) SubscribeHandler(subj string, handler func(context.Context, *nats.Msg)) (*nats.Subscription, error) {
	return c.Conn.Subscribe(subj, c.extracting(handler))
}

// QueueSubscribeHandler is SubscribeHandler as a member of a queue group.
func (c *Conn) QueueSubscribeHandler(subj, queue string, handler func(context.Context, *nats.Msg)) (*nats.Subscription, error) {
	return c.Conn.QueueSubscribe(subj, queue, c.extracting(handler))
}

func (c *Conn) receiving(cb nats.MsgHandler) nats.MsgHandler {
	if cb == nil {
		return nil // for nats.go to refuse
	}
	return func(msg *nats.Msg) {
		c.config.receiveMsg(msg)
		cb(msg)
	}
}

func (c *Conn) extracting(handler func(context.Context, *nats.Msg)) nats.MsgHandler {
	if handler == nil {
		return nil // for nats.go to refuse
	}
	return func(msg *nats.Msg) {
		handler(c.config.receiveMsg(msg).Context(context.Background()), msg)
	}
}

// Subscription is a synchronous [nats.Subscription] whose messages update the
// clock as they are read. It is a type of its own because nats.go offers no
// other way into NextMsg. Reading from the embedded Subscription, which is also
// each message's Sub, does not update the clock.
type Subscription struct {
	*nats.Subscription
	config *config
}

// SubscribeSync is [nats.Conn.SubscribeSync].
func (c *Conn) SubscribeSync(subj string) (*Subscription, error) {
	return c.subscription(c.Conn.SubscribeSync(subj))
}

// QueueSubscribeSync is [nats.Conn.QueueSubscribeSync].
func (c *Conn) QueueSubscribeSync(subj, queue string) (*Subscription, error) {
	return c.subscription(c.Conn.QueueSubscribeSync(subj, queue))
}

func (c *Conn) subscription(sub *nats.Subscription, err error) (*Subscription, error) {
	if err != nil {
		return nil, err
	}
	return &Subscription{Subscription: sub, config: c.config}, nil
}

// NextMsg is [nats.Subscription.NextMsg]. The message updates the clock first.
func (s *Subscription) NextMsg(timeout time.Duration) (*nats.Msg, error) {
	return s.received(s.bare().NextMsg(timeout))
}

// NextMsgWithContext is [nats.Subscription.NextMsgWithContext]. The message
// updates the clock first.
func (s *Subscription) NextMsgWithContext(ctx context.Context) (*nats.Msg, error) {
	return s.received(s.bare().NextMsgWithContext(ctx))
}

// Msgs is [nats.Subscription.Msgs]. Each message updates the clock first.
func (s *Subscription) Msgs() iter.Seq2[*nats.Msg, error] {
	return s.receiving(s.bare().Msgs())
}

// MsgsTimeout is [nats.Subscription.MsgsTimeout]. Each message updates the clock first.
func (s *Subscription) MsgsTimeout(timeout time.Duration) iter.Seq2[*nats.Msg, error] {
	return s.receiving(s.bare().MsgsTimeout(timeout))
}

// Unsubscribe is [nats.Subscription.Unsubscribe]. Like it, it accepts a nil
// receiver, so that it can be deferred before the error is checked.
func (s *Subscription) Unsubscribe() error { return s.bare().Unsubscribe() }

// Drain is [nats.Subscription.Drain]. Like it, it accepts a nil receiver.
func (s *Subscription) Drain() error { return s.bare().Drain() }

// IsValid is [nats.Subscription.IsValid]. Like it, it accepts a nil receiver.
func (s *Subscription) IsValid() bool { return s.bare().IsValid() }

func (s *Subscription) bare() *nats.Subscription {
	if s == nil {
		return nil
	}
	return s.Subscription
}

func (s *Subscription) received(msg *nats.Msg, err error) (*nats.Msg, error) {
	if msg != nil {
		s.config.receiveMsg(msg)
	}
	return msg, err
}

func (s *Subscription) receiving(msgs iter.Seq2[*nats.Msg, error]) iter.Seq2[*nats.Msg, error] {
	return func(yield func(*nats.Msg, error) bool) {
		for msg, err := range msgs {
			if !yield(s.received(msg, err)) {
				return
			}
		}
	}
}
