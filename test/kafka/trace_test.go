package kafka_test

import (
	"context"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/segmentio/kafka-go"
	"go.opentelemetry.io/otel/baggage"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/trace"

	"github.com/hence/hence/examples/embedded/natsd"
	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlctest"
	"github.com/hence/hence/kafkamw"
	"github.com/hence/hence/natsmw"
	"github.com/hence/hence/otelprop"
)

func TestOneTraceFollowsAnOrderAcrossBothBrokers(t *testing.T) {
	r, server := newRig(t), must(natsd.Start())
	defer server.Close()
	topic, tracer := r.topic(1), sdktrace.NewTracerProvider().Tracer("")
	behind := func(d time.Duration) *hlc.Clock { return hlc.New(hlc.WithSource(hlctest.NewOffset(-d))) }
	shop, worker, shipping := behind(0), behind(time.Minute), behind(2*time.Minute)
	connect := func(clock *hlc.Clock) *natsmw.Conn {
		conn := natsmw.WrapConn(must(nats.Connect(server.URL())), clock, natsmw.WithPropagator(otelprop.Wrap(nil, clock)))
		t.Cleanup(conn.Close)
		return conn
	}

	writer := kafkamw.WrapWriter(r.writer(topic), worker, kafkamw.WithPropagator(otelprop.Wrap(nil, worker)))
	conn, written := connect(worker), make(chan error, 1)
	must(conn.SubscribeHandler("orders", func(ctx context.Context, msg *nats.Msg) {
		ctx, span := tracer.Start(ctx, "pack")
		defer span.End()
		written <- writer.WriteMessages(ctx, kafka.Message{Value: msg.Data})
	}))
	r.must(conn.Flush())

	ctx, root := tracer.Start(baggage.ContextWithBaggage(r.ctx, must(baggage.Parse("tenant=acme"))), "order")
	placed := shop.Now()
	r.must(connect(shop).PublishMsgWithContext(ctx, nats.NewMsg("orders")))
	r.must(<-written)

	reader := kafkamw.WrapReader(kafka.NewReader(r.config(topic, "")), shipping, kafkamw.WithPropagator(otelprop.Wrap(nil, shipping)))
	defer reader.Close()
	arrived, _, err := reader.FetchMessageContext(r.ctx)
	r.must(err)
	receipt, _ := hlc.FromContext(arrived)
	traceID, bag := trace.SpanContextFromContext(arrived).TraceID(), baggage.FromContext(arrived).String()
	if traceID != root.SpanContext().TraceID() || bag != "tenant=acme" || !receipt.Remote.After(placed) {
		t.Errorf("trace %v, baggage %q and receipt %+v, for an order placed at %v", traceID, bag, receipt, placed)
	}
}
