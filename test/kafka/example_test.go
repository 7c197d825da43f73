package kafka_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/segmentio/kafka-go"

	"github.com/hence/hence/examples/embedded/kafkad"
	"github.com/hence/hence/examples/embedded/natsd"
	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/reorder"
	"github.com/hence/hence/kafkamw"
	"github.com/hence/hence/natsmw"
)

// One buffer merges a NATS subscription and a Kafka partition. The partition is
// read only after everything has come over NATS, and the order is still right.
func Example_mergeNATSAndKafka() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	natsServer, kafkaBroker := must(natsd.Start()), must(kafkad.Start())
	defer natsServer.Close()
	defer kafkaBroker.Close()
	check(kafkad.CreateTopic(ctx, kafkaBroker.Addr(), "payments", 1))
	nc := must(nats.Connect(natsServer.URL()))
	defer nc.Close()

	clock := hlc.New()
	conn := natsmw.WrapConn(nc, clock)
	reader := kafkamw.WrapReader(kafka.NewReader(kafka.ReaderConfig{
		Brokers: []string{kafkaBroker.Addr()}, Topic: "payments", MaxWait: 200 * time.Millisecond,
	}), clock)
	defer reader.Close()

	buffer := reorder.New[string](100*time.Millisecond, reorder.WithStallTimeout(time.Minute))
	defer buffer.Close()
	fromNATS, fromKafka := buffer.NewSource(), buffer.NewSource()
	fromKafka.Expect(1) // the partition may have a backlog

	onOrder := func(ctx context.Context, msg *nats.Msg) {
		receipt, _ := hlc.FromContext(ctx)
		if err := fromNATS.Push(ctx, receipt.Remote, string(msg.Data)); err != nil {
			log.Print(err)
		}
	}
	onPayment := func(ctx context.Context, msg kafka.Message) error {
		receipt, _ := hlc.FromContext(ctx)
		fromKafka.Expect(msg.HighWaterMark - msg.Offset)
		return fromKafka.Push(ctx, receipt.Remote, string(msg.Value))
	}

	sub := must(conn.SubscribeHandler("orders", onOrder))
	drained := sub.StatusChanged(nats.SubscriptionClosed)
	runShop(ctx, nc, kafkaBroker.Addr())
	check(sub.Drain())
	<-drained
	go func() { _ = reader.Consume(ctx, onPayment) }() // until the reader is closed

	for range 4 {
		fmt.Println(must(buffer.Next(ctx)).Value)
	}
	// Output:
	// order placed
	// payment taken
	// order cancelled
	// payment refunded
}

// runShop is another service, which tells its story over both brokers.
func runShop(ctx context.Context, nc *nats.Conn, kafkaAddr string) {
	clock := hlc.New()
	orders := natsmw.WrapConn(nc, clock)
	payments := kafkamw.WrapWriter(&kafka.Writer{
		Addr: kafka.TCP(kafkaAddr), Topic: "payments", BatchSize: 1, RequiredAcks: kafka.RequireAll,
	}, clock)
	defer payments.Close()

	check(orders.Publish("orders", []byte("order placed")))
	check(payments.WriteMessages(ctx, kafka.Message{Value: []byte("payment taken")}))
	check(orders.Publish("orders", []byte("order cancelled")))
	check(payments.WriteMessages(ctx, kafka.Message{Value: []byte("payment refunded")}))
	check(orders.Flush())
}

func check(err error) {
	if err != nil {
		log.Panic(err)
	}
}

func must[T any](v T, err error) T {
	check(err)
	return v
}
