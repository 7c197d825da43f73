package main

import (
	"context"
	"log"
	"os"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	_ "github.com/hence/hence/grpcmw"
	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/catchup"
	_ "github.com/hence/hence/hlc/hlclog"
	_ "github.com/hence/hence/httpmw"
	_ "github.com/hence/hence/kafkamw"
	"github.com/hence/hence/natsmw"
	_ "github.com/hence/hence/otelprop"
)

func must[T any](v T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return v
}

// main sends a message through the oldest client and server, and reads it back.
func main() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	s := must(server.NewServer(&server.Options{Host: "127.0.0.1", Port: server.RANDOM_PORT, JetStream: true, StoreDir: must(os.Getwd()), NoSigs: true}))
	s.Start()
	defer s.Shutdown()
	s.ReadyForConnections(time.Minute)

	sender, receiver := hlc.New(), hlc.New()
	bare := must(jetstream.New(must(nats.Connect(s.ClientURL()))))
	js := natsmw.WrapJetStream(bare, receiver)
	consumer := must(must(js.CreateStream(ctx, jetstream.StreamConfig{Name: "orders"})).CreateConsumer(ctx, jetstream.ConsumerConfig{Durable: "view"}))
	must(natsmw.WrapJetStream(bare, sender).Publish(ctx, "orders", nil))
	must(consumer.Consume(func(msg jetstream.Msg) { must(0, msg.Ack()) }))
	must(0, catchup.New(natsmw.ConsumerStage(js, "orders", "view")).Wait(ctx, sender.Now()))
	if stats := receiver.Stats(); stats.Accepted != 1 {
		log.Fatalf("the stamp did not arrive: %+v", stats)
	}
}
