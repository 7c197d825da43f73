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

// An arrival is what receiving a message did, kept so that a handler form need
// not receive it again.
type arrival struct {
	receipt   hlc.Receipt
	extracted context.Context // nil unless the propagator had to run
}

// receive updates the clock from a message that user code will get without a context.
func (c *config) receive(subject string, header nats.Header) arrival {
	stamps := carrier(header).Values(hlc.Header)
	if len(stamps) > 0 || c.propagator == nil {
		return arrival{receipt: c.clock.ReceiveFrom(subject, stamps...)}
	}
	// A sender that has only OpenTelemetry passes the stamp on in baggage.
	ctx := c.extract(context.Background(), subject, header)
	receipt, _ := hlc.FromContext(ctx)
	return arrival{receipt: receipt, extracted: ctx}
}

// extract updates the clock from a message and returns its context.
func (c *config) extract(ctx context.Context, subject string, header nats.Header) context.Context {
	ctx, fromBaggage := c.propagate(ctx, header)
	return hlc.NewContext(ctx, adapt.Merge(fromBaggage, c.clock.ReceiveFrom(subject, carrier(header).Values(hlc.Header)...)))
}

// resume returns the context of a message that receive has already seen.
func (c *config) resume(ctx context.Context, header nats.Header, a arrival) context.Context {
	if a.extracted != nil {
		return adapt.Overlay(ctx, a.extracted)
	}
	ctx, fromBaggage := c.propagate(ctx, header)
	return hlc.NewContext(ctx, adapt.Merge(a.receipt, fromBaggage))
}

// propagate runs the propagator, and returns the Receipt that it made, or a zero one.
func (c *config) propagate(ctx context.Context, header nats.Header) (context.Context, hlc.Receipt) {
	if c.propagator == nil {
		return ctx, hlc.Receipt{}
	}
	// A Receipt that ctx holds already is another message's. Hide it, from the
	// propagator too, which would merge it into its own.
	if _, stale := hlc.FromContext(ctx); stale {
		ctx = hlc.NewContext(ctx, hlc.Receipt{})
	}
	ctx = c.propagator.Extract(ctx, carrier(header))
	receipt, _ := hlc.FromContext(ctx)
	return ctx, receipt
}
