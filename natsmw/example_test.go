package natsmw_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"log/slog"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/nats-io/nats.go/micro"
	"go.opentelemetry.io/otel/baggage"
	"go.opentelemetry.io/otel/propagation"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/hlc/hlctest"
	"github.com/hence/hence/natsmw"
)

func ExampleWrapConn() {
	clock := hlc.New()
	nc, err := nats.Connect(nats.DefaultURL)
	if err != nil {
		log.Fatal(err)
	}
	defer nc.Close()

	conn := natsmw.WrapConn(nc, clock)

	_, err = conn.Subscribe("prices.get", func(request *nats.Msg) {
		// Not request.Respond, which would send no stamp.
		if err := conn.Respond(request, []byte("42")); err != nil {
			log.Print(err)
		}
	})
	if err != nil {
		log.Print(err)
		return
	}
	reply, err := conn.Request("prices.get", nil, time.Second)
	if err != nil {
		log.Print(err)
		return
	}
	fmt.Println(string(reply.Data), "at", clock.Now())
}

func ExampleConn_SubscribeHandler() {
	nc, err := nats.Connect(nats.DefaultURL)
	if err != nil {
		log.Fatal(err)
	}
	conn := natsmw.WrapConn(nc, hlc.New())

	_, err = conn.SubscribeHandler("orders.created", func(ctx context.Context, msg *nats.Msg) {
		receipt, _ := hlc.FromContext(ctx)
		slog.InfoContext(ctx, "order", "sent", receipt.Remote, "received", receipt.Local)
	})
	if err != nil {
		log.Fatal(err)
	}
}

func ExampleWrapJetStream() {
	ctx, clock := context.Background(), hlc.New()
	nc, err := nats.Connect(nats.DefaultURL)
	if err != nil {
		log.Fatal(err)
	}
	js, err := jetstream.New(nc)
	if err != nil {
		log.Fatal(err)
	}

	js = natsmw.WrapJetStream(js, clock)

	if _, err := js.Publish(ctx, "orders.created", []byte("order 7")); err != nil {
		log.Fatal(err)
	}
	consumer, err := js.CreateOrUpdateConsumer(ctx, "ORDERS", jetstream.ConsumerConfig{Durable: "billing"})
	if err != nil {
		log.Fatal(err)
	}
	consuming, err := consumer.Consume(natsmw.JetStreamHandler(func(ctx context.Context, msg jetstream.Msg) {
		receipt, _ := hlc.FromContext(ctx)
		slog.InfoContext(ctx, "billing", "order", msg.Data(), "cause", receipt.Remote)
		if err := msg.Ack(); err != nil {
			log.Print(err)
		}
	}, clock))
	if err != nil {
		log.Fatal(err)
	}
	<-consuming.Closed()
}

func ExampleConn_AddService() {
	nc, err := nats.Connect(nats.DefaultURL)
	if err != nil {
		log.Fatal(err)
	}
	conn := natsmw.WrapConn(nc, hlc.New())

	service, err := conn.AddService(micro.Config{Name: "prices", Version: "1.0.0"})
	if err != nil {
		log.Fatal(err)
	}
	err = service.AddEndpoint("get", conn.MicroHandler(func(ctx context.Context, request micro.Request) {
		receipt, _ := hlc.FromContext(ctx)
		if err := request.RespondJSON(map[string]any{"price": 42, "asked": receipt.Remote}); err != nil {
			log.Print(err)
		}
	}))
	if err != nil {
		log.Fatal(err)
	}
}

func ExampleInject() {
	ctx := context.Background()
	noon := time.Date(2026, 12, 21, 12, 0, 0, 0, time.UTC)
	sender := hlc.New(hlc.WithNode(0xa), hlc.WithSource(hlctest.NewManual(noon)))
	receiver := hlc.New(hlc.WithNode(0xb), hlc.WithSource(hlctest.NewManual(noon.Add(-50*time.Millisecond))))

	msg := natsmw.Inject(ctx, nats.NewMsg("orders.created"), sender)
	// The message crosses a connection that is not wrapped.
	receipt, _ := hlc.FromContext(natsmw.Extract(ctx, msg, receiver))

	fmt.Println("sent    ", receipt.Remote)
	fmt.Println("received", receipt.Local)
	// Output:
	// sent     2026-12-21T12:00:00.000000000Z-000000000000000a
	// received 2026-12-21T12:00:00.000000001Z-000000000000000b
}

func ExampleExtract() {
	clock := hlc.New(hlc.WithLogger(slog.New(slog.DiscardHandler)))
	msg := &nats.Msg{Subject: "orders.created", Header: nats.Header{"hlc": {"yesterday"}}}

	receipt, _ := hlc.FromContext(natsmw.Extract(context.Background(), msg, clock))
	fmt.Println("malformed:", errors.Is(receipt.Err, hlc.ErrMalformed))
	// Output: malformed: true
}

func ExampleWithPropagator() {
	clock := hlc.New()
	bag, err := baggage.Parse("tenant=acme")
	if err != nil {
		log.Fatal(err)
	}
	ctx := baggage.ContextWithBaggage(context.Background(), bag)

	tracing := natsmw.WithPropagator(propagation.NewCompositeTextMapPropagator(propagation.TraceContext{}, propagation.Baggage{}))
	msg := natsmw.Inject(ctx, nats.NewMsg("orders.created"), clock, tracing)

	fmt.Println(baggage.FromContext(natsmw.Extract(context.Background(), msg, clock, tracing)))
	// Output: tenant=acme
}

func ExampleConsumerStage() {
	nc, err := nats.Connect(nats.DefaultURL)
	if err != nil {
		log.Fatal(err)
	}
	defer nc.Close()
	js, err := jetstream.New(nc)
	if err != nil {
		log.Print(err)
		return
	}

	gate := catchup.New(natsmw.ConsumerStage(js, "ORDERS", "view"))

	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	echoed := hlc.New().Now() // stands for the stamp that the client sent back
	if err := gate.Wait(ctx, echoed); err != nil {
		log.Print(err)
		return
	}
	fmt.Println("the view has the client's writes")
}

// The stage only asks questions, so the rest of the program can stay on the old API.
func ExampleConsumerStage_oldAPI() {
	nc, err := nats.Connect(nats.DefaultURL)
	if err != nil {
		log.Fatal(err)
	}
	old, err := natsmw.WrapConn(nc, hlc.New()).JetStream()
	if err != nil {
		log.Fatal(err)
	}
	// The old API acks when the callback returns.
	if _, err := old.Subscribe("orders.*", func(*nats.Msg) { /* apply it */ }, nats.Durable("view")); err != nil {
		log.Fatal(err)
	}

	js, err := jetstream.New(nc)
	if err != nil {
		log.Fatal(err)
	}
	gate := catchup.New(natsmw.ConsumerStage(js, "ORDERS", "view"))
	fmt.Println(gate.Wait(context.Background(), hlc.New().Now()))
}

func ExampleWithStampsKept() {
	clock := hlc.New()
	nc, err := nats.Connect(nats.DefaultURL)
	if err != nil {
		log.Fatal(err)
	}
	defer nc.Close()
	stored := clock.Stamp() // written to the outbox, in the transaction

	relay := natsmw.WrapConn(nc, clock, natsmw.WithStampsKept())

	if err := relay.PublishMsg(&nats.Msg{Subject: "orders.created", Header: nats.Header{hlc.Header: {stored}}}); err != nil {
		log.Print(err)
	}
}
