package natsmw

import (
	"context"

	"github.com/nats-io/nats.go"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/broker"
)

// Extract updates the clock from msg and returns a child of ctx that holds the
// [hlc.Receipt]. A nil msg counts as one without a stamp. Extract panics if
// clock is nil.
//
// A *nats.Msg has no room to remember a Receipt, so a message that came through
// a wrapper is received a second time. The order of events is unharmed, but the
// clock's statistics count it twice; [Conn.SubscribeHandler] counts it once.
func Extract(ctx context.Context, msg *nats.Msg, clock *hlc.Clock, opts ...Option) context.Context {
	c := newConfig("natsmw.Extract", clock, opts)
	if msg == nil {
		return c.extract(ctx, "", nil)
	}
	return c.extract(ctx, msg.Subject, msg.Header)
}

// receive updates the clock from a message.
func (c *config) receive(subject string, header nats.Header) broker.Arrival {
	return broker.Receive(c.clock, c.propagator, subject, carrier(header))
}

// extract updates the clock from a message and returns its context.
func (c *config) extract(ctx context.Context, subject string, header nats.Header) context.Context {
	return c.receive(subject, header).Context(ctx)
}
