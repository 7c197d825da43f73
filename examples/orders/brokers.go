package main

import (
	"context"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/segmentio/kafka-go"

	"github.com/hence/hence/examples/embedded/kafkad"
	"github.com/hence/hence/examples/embedded/natsd"
	"github.com/hence/hence/examples/internal/demo"
)

// What the demo leaves on brokers that are not its own.
const (
	stream  = "HENCE_DEMO"
	subject = "hence.demo.orders"
	topic   = "hence-demo-parcels"
)

func (w *world) prepareNATS(ctx context.Context) error {
	if w.natsURL == "" {
		server := demo.Must(natsd.Start())
		w.onStop(server.Close)
		w.natsURL = server.URL()
	}
	nc, err := nats.Connect(w.natsURL)
	if err != nil {
		return fmt.Errorf("cannot reach NATS: %w; start the server that -nats names, or leave -nats out to use an embedded one", err)
	}
	w.onStop(func() error { nc.Close(); return nil })
	w.js = demo.Must(jetstream.New(nc))
	config := jetstream.StreamConfig{Name: stream, Subjects: []string{subject}, MaxAge: 24 * time.Hour}
	if _, err := w.js.CreateOrUpdateStream(ctx, config); err != nil {
		return fmt.Errorf("cannot create stream %s: %w; the NATS server needs JetStream (nats-server -js)", stream, err)
	}
	return nil
}

func (w *world) prepareKafka(ctx context.Context) error {
	if w.kafkaAddr == "" {
		broker := demo.Must(kafkad.Start())
		w.onStop(func() error { broker.Close(); return nil })
		w.kafkaAddr = broker.Addr()
	}
	conn, err := kafka.DialContext(ctx, "tcp", w.kafkaAddr)
	if err != nil {
		return fmt.Errorf("cannot reach Kafka: %w; start the broker that -kafka names, or leave -kafka out to use an embedded one", err)
	}
	_ = conn.Close()
	return kafkad.CreateTopic(ctx, w.kafkaAddr, topic, 1)
}

func (w *world) kafkaWriter() *kafka.Writer {
	writer := &kafka.Writer{
		Addr:         kafka.TCP(w.kafkaAddr),
		Topic:        topic,
		RequiredAcks: kafka.RequireAll,
		BatchTimeout: time.Millisecond,
	}
	w.onStop(writer.Close)
	return writer
}

// kafkaReader joins a group of its own, so that it never waits for a member that
// an earlier run left behind.
func (w *world) kafkaReader() *kafka.Reader {
	reader := kafka.NewReader(kafka.ReaderConfig{
		Brokers:          []string{w.kafkaAddr},
		Topic:            topic,
		GroupID:          "hence-demo-" + w.runID,
		MaxWait:          100 * time.Millisecond,
		CommitInterval:   time.Second,
		JoinGroupBackoff: 250 * time.Millisecond,
	})
	w.onStop(reader.Close)
	return reader
}
