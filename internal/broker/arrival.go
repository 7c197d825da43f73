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
	mark    *adapt.Mark
	fields  context.Context // what the propagator extracted; nil without one
}

// Receive updates clock from a message's header, and then runs propagator, unless
// that is nil.
func Receive[C Carrier](clock *hlc.Clock, propagator propagation.TextMapPropagator, where string, carrier C) Arrival {
	return Propagate(adapt.ReceiveFirst(clock, where, carrier, carrier.Values(hlc.Header)), propagator, carrier)
}

// Propagate runs propagator, unless that is nil, on a message whose header has been received.
func Propagate[C Carrier](receipt hlc.Receipt, propagator propagation.TextMapPropagator, carrier C) Arrival {
	a := Arrival{Receipt: receipt, mark: adapt.MarkOf(receipt, carrier)}
	if propagator == nil {
		return a
	}
	a.fields = propagator.Extract(a.Context(context.Background()), carrier)
	// A Receipt with a lesser stamp is from another clock, which did not see the header.
	if joined, _ := hlc.FromContext(a.fields); !receipt.Remote.After(joined.Remote) {
		a.Receipt, a.mark = joined, adapt.MarkOf(joined, carrier)
	}
	return a
}

// Context returns a child of ctx that holds the Receipt and what the propagator extracted.
func (a Arrival) Context(ctx context.Context) context.Context {
	if a.fields != nil {
		ctx = &overlay{ctx, a.fields}
	}
	return a.mark.Context(ctx, a.Receipt)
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
