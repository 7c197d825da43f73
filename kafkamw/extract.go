package kafkamw

import (
	"context"

	"github.com/segmentio/kafka-go"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
)

// Extract updates the clock from msg and returns a child of ctx that holds the
// [hlc.Receipt]. It is for records read without a [Reader]; one that came from
// a Reader would be received a second time, so use [Reader.FetchMessageContext].
func Extract(ctx context.Context, msg kafka.Message, clock *hlc.Clock, opts ...Option) context.Context {
	return newConfig("kafkamw.Extract", clock, opts).receive(&msg).attach(ctx)
}

// An arrival is what receiving a record left behind. It is tied to no caller's
// context, so a record can be received once and handed over later, or again.
type arrival struct {
	receipt hlc.Receipt
	fields  context.Context // what the propagator extracted; nil without one
}

func (c *config) receive(msg *kafka.Message) arrival {
	var a arrival
	if c.propagator != nil {
		headers := carrier(msg.Headers)
		// Background, because a Receipt in the caller's context is some other
		// message's, and must not be mistaken for one from the propagator.
		a.fields = c.propagator.Extract(context.Background(), &headers)
	}

	values := make([]string, 0, 1)
	for _, h := range msg.Headers {
		if isStamp(h) && len(values) < adapt.MostStamps {
			values = append(values, string(h.Value))
		}
	}
	a.receipt = c.clock.ReceiveFrom(msg.Topic, values...)

	if a.fields != nil {
		if fromBaggage, ok := hlc.FromContext(a.fields); ok {
			a.receipt = adapt.Merge(fromBaggage, a.receipt)
		}
	}
	return a
}

func (a arrival) attach(ctx context.Context) context.Context {
	if a.fields != nil {
		ctx = adapt.Overlay(ctx, a.fields)
	}
	return hlc.NewContext(ctx, a.receipt)
}
