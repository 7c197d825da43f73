package natsmw

import (
	"context"

	"github.com/nats-io/nats.go"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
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

// receive updates the clock from a message that user code will get without a context.
func (c *config) receive(subject string, header nats.Header) hlc.Receipt {
	stamps := carrier(header).Values(hlc.Header)
	if len(stamps) == 0 && c.propagator != nil {
		// A sender that has only OpenTelemetry passes the stamp on in baggage.
		receipt, _ := hlc.FromContext(c.extract(context.Background(), subject, header))
		return receipt
	}
	return c.clock.ReceiveFrom(subject, stamps...)
}

// extract updates the clock from a message and returns its context.
func (c *config) extract(ctx context.Context, subject string, header nats.Header) context.Context {
	ctx, fromBaggage, found := c.propagate(ctx, header)
	receipt := c.clock.ReceiveFrom(subject, carrier(header).Values(hlc.Header)...)
	if found {
		receipt = adapt.Merge(fromBaggage, receipt)
	}
	return hlc.NewContext(ctx, receipt)
}

// resume returns the context of a message that receive has already seen.
func (c *config) resume(ctx context.Context, header nats.Header, receipt hlc.Receipt) context.Context {
	ctx, fromBaggage, found := c.propagate(ctx, header)
	if found {
		receipt = adapt.Merge(receipt, fromBaggage)
	}
	return hlc.NewContext(ctx, receipt)
}

// propagate runs the propagator, and returns the Receipt that it made, if any.
func (c *config) propagate(ctx context.Context, header nats.Header) (_ context.Context, _ hlc.Receipt, found bool) {
	if c.propagator == nil {
		return ctx, hlc.Receipt{}, false
	}
	// A Receipt that ctx held already belongs to another message. No two share a Local.
	stale, _ := hlc.FromContext(ctx)
	ctx = c.propagator.Extract(ctx, carrier(header))
	receipt, ok := hlc.FromContext(ctx)
	return ctx, receipt, ok && receipt.Local != stale.Local
}
