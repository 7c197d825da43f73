// Package broker holds what the adapters for message brokers share.
package broker

import (
	"context"

	"go.opentelemetry.io/otel/propagation"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
)

// A Carrier shows the headers of one message to the clock and to a propagator.
type Carrier interface {
	adapt.Carrier
	propagation.TextMapCarrier
}

// An Arrival is what receiving a message left behind. It is tied to no caller's
// context, so a message can be received once and handed over later, or again.
type Arrival struct {
	Receipt hlc.Receipt
	Clock   *hlc.Clock
	fields  context.Context // what the propagator extracted; nil without one
}

// Receive updates clock from a message, and then runs propagator, unless that is nil. from is
// hlc.Inside, or hlc.Outside for a message of the broker's own, which is not missing a stamp.
func Receive[C Carrier](clock *hlc.Clock, propagator propagation.TextMapPropagator, from hlc.Sender, where string, carrier C) Arrival {
	if propagator == nil {
		return Arrival{Receipt: clock.Adapter().Receive(from, where, carrier.Values(hlc.Header)...), Clock: clock}
	}
	in := adapt.ReceiveMessage(context.Background(), clock, from, where, carrier)
	return Arrival{Receipt: in.Receipt, Clock: clock, fields: propagator.Extract(in, carrier)}
}

// Context returns a child of ctx that holds the Receipt and what the propagator extracted.
func (a Arrival) Context(ctx context.Context) context.Context {
	if ctx == nil {
		panic("hence: the context is nil; pass context.Background()")
	}
	if a.fields != nil {
		ctx = &overlay{ctx, a.fields}
	}
	return &adapt.Inbound{Context: ctx, Clock: a.Clock, Receipt: a.Receipt}
}

// overlay is a context with the values of another laid over its own.
type overlay struct {
	context.Context
	values context.Context
}

func (o *overlay) Value(key any) any {
	if value := o.values.Value(key); value != nil {
		return value
	}
	return o.Context.Value(key)
}
