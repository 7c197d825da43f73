package main

import (
	"context"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/hence/hence/examples/internal/demo"
	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/natsmw"
)

func startJetStream(ctx context.Context, writer *hlc.Clock, v *view) *path {
	bare, stop := demo.JetStream(ctx, "ORDERS", "orders")
	publisher, js := natsmw.WrapJetStream(bare, writer), natsmw.WrapJetStream(bare, v.clock)
	consumer := demo.Must(js.Consumer(ctx, "ORDERS", "view"))
	demo.Must(consumer.Consume(func(msg jetstream.Msg) {
		v.apply(string(msg.Data()))
		_ = msg.Ack() // after applying; if it is lost, the message comes again
	}))

	gate := catchup.New(natsmw.ConsumerStage(js, "ORDERS", "view"))
	return &path{gate: gate, stop: stop, write: func(ctx context.Context, order string) error {
		_, err := publisher.Publish(ctx, "orders", []byte(order))
		return err
	}}
}
