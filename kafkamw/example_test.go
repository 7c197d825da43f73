package kafkamw_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/segmentio/kafka-go"
	"go.opentelemetry.io/otel"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/kafkamw"
)

func ExampleWrapWriter() {
	ctx, clock := context.Background(), hlc.New()

	w := kafkamw.WrapWriter(&kafka.Writer{Addr: kafka.TCP("localhost:9092"), Topic: "orders"}, clock)
	defer w.Close()

	err := w.WriteMessages(ctx, kafka.Message{Value: []byte("placed")}, kafka.Message{Value: []byte("paid")})
	if err != nil {
		log.Print(err)
	}
}

func ExampleWrapReader() {
	ctx, clock := context.Background(), hlc.New()
	config := kafka.ReaderConfig{Brokers: []string{"localhost:9092"}, GroupID: "billing", Topic: "orders"}

	r := kafkamw.WrapReader(kafka.NewReader(config), clock)
	defer r.Close()

	for {
		msg, err := r.ReadMessage(ctx)
		if err != nil {
			log.Print(err)
			return
		}
		fmt.Println(clock.Now(), "is after", string(msg.Value))
	}
}

func ExampleReader_Consume() {
	ctx, clock := context.Background(), hlc.New()
	config := kafka.ReaderConfig{Brokers: []string{"localhost:9092"}, GroupID: "billing", Topic: "orders"}

	r := kafkamw.WrapReader(kafka.NewReader(config), clock, kafkamw.WithPropagator(otel.GetTextMapPropagator()))
	defer r.Close()

	err := r.Consume(ctx, func(ctx context.Context, msg kafka.Message) error {
		receipt, _ := hlc.FromContext(ctx)
		fmt.Println(string(msg.Value), "sent", receipt.Remote, "received", receipt.Local)
		return nil // commits the record
	})
	log.Print(err)
}

func ExampleInject() {
	ctx, producer, consumer := context.Background(), hlc.New(), hlc.New()

	msg := kafkamw.Inject(ctx, kafka.Message{Value: []byte("placed")}, producer)
	// Send msg with a kafka.Conn, and at the other end:
	ctx = kafkamw.Extract(ctx, msg, consumer)

	receipt, _ := hlc.FromContext(ctx)
	fmt.Println(receipt.Remote.Node() == producer.Node(), receipt.Local.After(receipt.Remote))
	// Output: true true
}

func ExampleNewOrderedReader() {
	ctx, clock := context.Background(), hlc.New()

	r, err := kafkamw.NewOrderedReader(kafkamw.OrderedConfig{
		Reader: kafka.ReaderConfig{
			Brokers:        []string{"localhost:9092"},
			GroupID:        "audit",
			GroupTopics:    []string{"orders", "payments"},
			CommitInterval: time.Second,
		},
		Wait: 2 * time.Second,
	}, clock)
	if err != nil {
		log.Fatal(err)
	}
	defer r.Close()

	err = r.Consume(ctx, func(_ context.Context, msg kafkamw.OrderedMessage) error {
		fmt.Println(msg.Timestamp, msg.Topic, string(msg.Value), "late:", msg.Late)
		return nil // finishes the record
	})
	log.Print(err)
}

func ExampleGroupStage() {
	ctx, clock := context.Background(), hlc.New()
	after := clock.Now() // in a service, the stamp of the request

	client := &kafka.Client{Addr: kafka.TCP("localhost:9092")}
	gate := catchup.New(kafkamw.GroupStage(client, "order-view", "orders", "payments"))

	ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	if err := gate.Wait(ctx, after); err != nil {
		log.Print(err) // the view may be stale
	}
}

func ExampleWithStampsKept() {
	ctx, clock := context.Background(), hlc.New()
	w := &kafka.Writer{Addr: kafka.TCP("localhost:9092"), Topic: "orders"}
	stored := clock.Stamp() // kept with the event since it happened

	relayWriter := kafkamw.WrapWriter(w, clock, kafkamw.WithStampsKept())
	defer relayWriter.Close()

	msg := kafka.Message{Value: []byte("placed"), Headers: []kafka.Header{{Key: hlc.Header, Value: []byte(stored)}}}
	if err := relayWriter.WriteMessages(ctx, msg); err != nil {
		log.Print(err)
	}
}
