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
		msg = new(nats.Msg)
	}
	return c.receiveMsg(msg).Context(ctx)
}

// receive updates the clock from a message. data is needed only where that may be
// the server's reply to a request.
func (c *config) receive(subject string, header nats.Header, data []byte) broker.Arrival {
	from := hlc.Inside
	if fromServer(subject, header, data) && !carrier(header).has(hlc.Header) {
		from = hlc.Outside
	}
	return broker.Receive(c.clock, c.propagator, from, subject, carrier(header))
}

func (c *config) receiveMsg(msg *nats.Msg) broker.Arrival {
	return c.receive(msg.Subject, msg.Header, msg.Data)
}
