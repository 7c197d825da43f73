package streams

import (
	"context"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/nats-io/nats.go/micro"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/natsmw"
)

var clock = hlc.New()

func bare(ctx context.Context, conn *natsmw.Conn) {
	js, _ := jetstream.New(conn.Conn)
	js.Publish(ctx, "a", nil)            // want jetstream.Publisher.Publish
	js.PublishMsgAsync(nats.NewMsg("a")) // want jetstream.Publisher.PublishMsgAsync
	js.PublishMsg(ctx, natsmw.Inject(ctx, nats.NewMsg("a"), clock))
	js.CreateStream(ctx, jetstream.StreamConfig{})

	stream, _ := js.Stream(ctx, "A")
	stream.GetMsg(ctx, 1) // want jetstream.Stream.GetMsg
	consumer, _ := stream.Consumer(ctx, "c")
	consumer.Consume(func(msg jetstream.Msg) { msg.Ack() }) // want jetstream.Consumer.Consume
	consumer.Consume(natsmw.JetStreamHandler(func(context.Context, jetstream.Msg) {}, clock))
	consumer.Next()                    // want jetstream.Consumer.Next
	messages, _ := consumer.Messages() // want jetstream.Consumer.Messages
	messages.Next()
	batch, _ := consumer.Fetch(1)
	for msg := range batch.Messages() {
		natsmw.ExtractJetStream(ctx, msg, clock)
	}
	push, _ := js.PushConsumer(ctx, "A", "p")
	push.Consume(func(jetstream.Msg) {}) // want jetstream.PushConsumer.Consume

	js = natsmw.WrapJetStream(js, clock)
	js.Publish(ctx, "a", nil)
	js.Conn().Publish("a", nil) // want nats.Conn.Publish
	consumer, _ = js.Consumer(ctx, "A", "c")
	consumer.Consume(func(jetstream.Msg) {})
}

func passedIn(ctx context.Context, js jetstream.JetStream, consumer jetstream.Consumer, old nats.JetStreamContext) {
	js.Publish(ctx, "a", nil)
	stream, _ := js.Stream(ctx, "A")
	stream.GetMsg(ctx, 1)
	consumer.Next()
	old.Publish("a", nil)
	old.Subscribe("a", func(*nats.Msg) {})
}

func captured(ctx context.Context, nc *nats.Conn) {
	js, _ := jetstream.New(nc)
	js = natsmw.WrapJetStream(js, clock)
	go func() { js.Publish(ctx, "a", nil) }()

	left, _ := jetstream.New(nc)
	go func() { left.Publish(ctx, "a", nil) }() // want jetstream.Publisher.Publish

	changed, _ := jetstream.New(nc)
	wrap(&changed)
	changed.Publish(ctx, "a", nil)
}

func wrap(js *jetstream.JetStream) { *js = natsmw.WrapJetStream(*js, clock) }

type store struct {
	bare, later, given, unset jetstream.JetStream
	Exported                  jetstream.JetStream
}

func connect(nc *nats.Conn) (jetstream.JetStream, error) { return jetstream.New(nc) }

func newStore(nc *nats.Conn, given jetstream.JetStream) *store {
	js, _ := connect(nc)
	s := &store{bare: js, later: js, given: given, Exported: js}
	s.later = natsmw.WrapJetStream(s.later, clock)
	return s
}

func (s *store) save(ctx context.Context) {
	s.bare.Publish(ctx, "a", nil) // want jetstream.Publisher.Publish
	s.later.Publish(ctx, "a", nil)
	s.given.Publish(ctx, "a", nil)
	s.unset.Publish(ctx, "a", nil)
	s.Exported.Publish(ctx, "a", nil)
}

type decorated struct{ jetstream.JetStream }

func decorating(ctx context.Context, nc *nats.Conn) {
	js, _ := jetstream.New(nc)
	js = decorated{js}
	js.Publish(ctx, "a", nil)
}

func legacy(ctx context.Context, nc *nats.Conn) {
	js, _ := nc.JetStream()
	js.Publish("a", nil)                                 // want nats.JetStream.Publish
	js.Subscribe("a", func(msg *nats.Msg) { msg.Ack() }) // want nats.JetStream.Subscribe
	js.Subscribe("a", func(msg *nats.Msg) { natsmw.Extract(ctx, msg, clock) })
	js.AddStream(&nats.StreamConfig{})

	sub, _ := js.PullSubscribe("a", "d")
	sub.Fetch(1)      // want nats.Subscription.Fetch
	sub.FetchBatch(1) // want nats.Subscription.FetchBatch
	msgs, _ := sub.Fetch(1)
	for _, msg := range msgs {
		natsmw.Extract(ctx, msg, clock)
	}
}

func legacyWrapped(conn *natsmw.Conn) {
	js, _ := conn.JetStream()
	js.Publish("a", nil)
	js.Subscribe("a", func(msg *nats.Msg) { msg.Ack() })
	sub, _ := js.SubscribeSync("a") // want nats.JetStream.SubscribeSync
	sub.NextMsg(0)                  // want nats.Subscription.NextMsg
	js, _ = conn.Conn.JetStream()
	js.Publish("a", nil) // want nats.JetStream.Publish
}

func stores(ctx context.Context, kv jetstream.KeyValue, old nats.KeyValue, objects jetstream.ObjectStore, oldObjects nats.ObjectStore) {
	kv.Put(ctx, "k", nil)         // want jetstream.KeyValue.Put
	old.Get("k")                  // want nats.KeyValue.Get
	objects.GetBytes(ctx, "o")    // want jetstream.ObjectStore.GetBytes
	oldObjects.PutBytes("o", nil) // want nats.ObjectStore.PutBytes
	kv.Status(ctx)
}

func service(conn *natsmw.Conn) {
	s, _ := micro.AddService(conn.Conn, micro.Config{})
	s.AddEndpoint("a", conn.MicroHandler(func(context.Context, micro.Request) {}))
}
