package main

import (
	"context"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/hence/hence/examples/embedded/natsd"
	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/natsmw"
)

func startJetStream(ctx context.Context, writer *hlc.Clock, v *view) (_ *path, err error) {
	server, err := natsd.Start()
	if err != nil {
		return nil, err
	}
	nc, err := nats.Connect(server.URL())
	stop := func() {
		nc.Close()
		_ = server.Close()
	}
	defer func() {
		if err != nil {
			stop()
		}
	}()
	if err != nil {
		return nil, err
	}
	bare, err := jetstream.New(nc)
	if err != nil {
		return nil, err
	}
	publisher, js := natsmw.WrapJetStream(bare, writer), natsmw.WrapJetStream(bare, v.clock)
	if _, err := js.CreateStream(ctx, jetstream.StreamConfig{Name: "ORDERS", Subjects: []string{"orders"}}); err != nil {
		return nil, err
	}
	consumer, err := js.CreateConsumer(ctx, "ORDERS", jetstream.ConsumerConfig{Durable: "view"})
	if err != nil {
		return nil, err
	}
	if _, err := consumer.Consume(func(msg jetstream.Msg) {
		v.apply(string(msg.Data()))
		_ = msg.Ack() // after applying; if it is lost, the message comes again
	}); err != nil {
		return nil, err
	}

	gate := catchup.New(natsmw.ConsumerStage(js, "ORDERS", "view"))
	return &path{gate: gate, stop: stop, write: func(ctx context.Context, order string) error {
		_, err := publisher.Publish(ctx, "orders", []byte(order))
		return err
	}}, nil
}
