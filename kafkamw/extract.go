package kafkamw

import (
	"context"

	"github.com/segmentio/kafka-go"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/broker"
)

// Extract updates the clock from msg and returns a child of ctx that holds the
// [hlc.Receipt]. It is for records read without a [Reader]; one that came from
// a Reader would be received a second time, so use [Reader.FetchMessageContext].
func Extract(ctx context.Context, msg kafka.Message, clock *hlc.Clock, opts ...Option) context.Context {
	return newConfig("kafkamw.Extract", clock, opts).receive(&msg).Context(ctx)
}

func (c *config) receive(msg *kafka.Message) broker.Arrival {
	return broker.Receive(c.clock, c.propagator, msg.Topic, headerList(msg.Headers))
}
