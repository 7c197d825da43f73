package natsmw

import (
	"context"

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
