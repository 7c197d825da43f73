package main

import (
	"context"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/segmentio/kafka-go"

	"github.com/hence/hence/kafkamw"
	"github.com/hence/hence/natsmw"
)

// startWorker packs each order from JetStream, and writes the parcel to Kafka.
func startWorker(ctx context.Context, m *machine) error {
	js, err := m.connectJetStream()
	if err != nil {
		return err
	}
	js = natsmw.WrapJetStream(js, m.clock)
	return pack(ctx, m, js, kafkamw.WrapWriter(m.kafkaWriter(), m.clock))
}

// parcelWriter is a kafka.Writer, wrapped or not.
type parcelWriter interface {
	WriteMessages(ctx context.Context, msgs ...kafka.Message) error
}

func pack(ctx context.Context, m *machine, js jetstream.JetStream, parcels parcelWriter) error {
	consumer, err := js.CreateConsumer(ctx, stream, jetstream.ConsumerConfig{DeliverPolicy: jetstream.DeliverNewPolicy})
	if err != nil {
		return err
	}
	consuming, err := consumer.Consume(natsmw.JetStreamHandler(func(ctx context.Context, msg jetstream.Msg) {
		order := string(msg.Data())
		m.log.InfoContext(ctx, "got the order to pack", "order", order, "received", hopNATS)

		m.log.InfoContext(ctx, "hand the parcel over", "order", order, "sent", hopKafka)
		if err := parcels.WriteMessages(ctx, kafka.Message{Key: msg.Data(), Value: msg.Data()}); err != nil {
			m.log.ErrorContext(ctx, "cannot write to Kafka", "order", order, "error", err)
			_ = msg.NakWithDelay(time.Second)
			return
		}
		_ = msg.Ack() // if the ack is lost, the order is delivered again
	}, m.clock))
	if err != nil {
		return err
	}
	m.onStop(func() error { consuming.Drain(); <-consuming.Closed(); return nil })
	return nil
}
