package main

import (
	"context"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/segmentio/kafka-go"
	"go.opentelemetry.io/contrib/instrumentation/google.golang.org/grpc/otelgrpc"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	stockpb "google.golang.org/grpc/reflection/grpc_testing"

	"github.com/hence/hence/examples/internal/demo"
	"github.com/hence/hence/grpcmw"
	"github.com/hence/hence/hlc"
	"github.com/hence/hence/kafkamw"
	"github.com/hence/hence/natsmw"
)

// startWorker takes each order from JetStream, reserves its goods over gRPC, and
// writes the parcel to Kafka.
func startWorker(ctx context.Context, m *machine) error {
	js := natsmw.WrapJetStream(m.js, m.clock, natsmw.WithPropagator(traces))
	stock := dialStock(m, grpcmw.DialOptions(m.clock))
	return pack(ctx, m, js, stock, kafkamw.WrapWriter(m.kafkaWriter(), m.clock, kafkamw.WithPropagator(traces)))
}

func dialStock(m *machine, ours []grpc.DialOption) stockpb.SearchServiceClient {
	opts := []grpc.DialOption{
		grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithStatsHandler(otelgrpc.NewClientHandler(otelgrpc.WithPropagators(traces))),
	}
	conn := demo.Must(grpc.NewClient(m.urls["stock"], append(opts, ours...)...))
	m.onStop(conn.Close)
	return stockpb.NewSearchServiceClient(conn)
}

// parcelWriter is a kafka.Writer, wrapped or not.
type parcelWriter interface {
	WriteMessages(ctx context.Context, msgs ...kafka.Message) error
}

func pack(ctx context.Context, m *machine, js jetstream.JetStream, stock stockpb.SearchServiceClient, parcels parcelWriter) error {
	consumer, err := js.CreateConsumer(ctx, stream, jetstream.ConsumerConfig{DeliverPolicy: jetstream.DeliverNewPolicy})
	if err != nil {
		return err
	}
	consuming, err := consumer.Consume(natsmw.JetStreamHandler(func(ctx context.Context, msg jetstream.Msg) {
		order := string(msg.Data())
		m.log.InfoContext(ctx, "got the order to pack", "order", order, "received", hopNATS)

		if err := packOne(ctx, m, order, stock, parcels); err != nil {
			m.log.ErrorContext(ctx, "cannot pack the order", "order", order, "error", err)
			_ = msg.NakWithDelay(time.Second)
			return
		}
		_ = msg.Ack() // if the ack is lost, the order is delivered again
	}, m.clock, natsmw.WithPropagator(traces)))
	if err != nil {
		return err
	}
	m.onStop(func() error { consuming.Drain(); <-consuming.Closed(); return nil })
	return nil
}

func packOne(ctx context.Context, m *machine, order string, stock stockpb.SearchServiceClient, parcels parcelWriter) error {
	m.log.InfoContext(ctx, "reserve the goods", "order", order, "sent", hopCall)
	var reply hlc.Receipt
	if _, err := stock.Search(ctx, &stockpb.SearchRequest{Query: order}, grpcmw.ReplyReceipt(&reply)); err != nil {
		return err
	}
	ctx = hlc.NewContext(ctx, reply)
	m.log.InfoContext(ctx, "got the goods", "order", order, "received", hopReply)

	m.log.InfoContext(ctx, "hand the parcel over", "order", order, "sent", hopKafka)
	return parcels.WriteMessages(ctx, kafka.Message{Key: []byte(order), Value: []byte(order)})
}
