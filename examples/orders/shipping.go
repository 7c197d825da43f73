package main

import (
	"context"
	"net/http"

	"github.com/segmentio/kafka-go"
	"go.opentelemetry.io/contrib/instrumentation/net/http/otelhttp"

	"github.com/hence/hence/examples/internal/demo"
	"github.com/hence/hence/kafkamw"
	"github.com/hence/hence/otelprop"
)

// startShipping reads parcels from Kafka, and asks for a mail about each. A
// program with one service would wrap the propagator where it first makes it global:
//
//	otel.SetTextMapPropagator(otelprop.Wrap(composite, clock))
func startShipping(_ context.Context, m *machine) error {
	reader := kafkamw.WrapReader(m.kafkaReader(), m.clock, kafkamw.WithPropagator(traces))
	propagator := otelprop.Wrap(composite(), m.clock)
	client := &http.Client{Transport: otelhttp.NewTransport(nil, otelhttp.WithPropagators(propagator))}

	m.background(func(ctx context.Context) error {
		return reader.Consume(ctx, func(ctx context.Context, msg kafka.Message) error {
			order := string(msg.Value)
			if !m.ofThisRun(order) {
				return nil
			}
			m.log.InfoContext(ctx, "got the parcel", "order", order, "received", hopKafka)

			m.log.InfoContext(ctx, "ask for a mail", "order", order, "sent", hopBaggage)
			_, err := demo.Call(ctx, client, http.MethodPost, m.urls["relay"]+"/mail/"+order)
			return err
		})
	})
	return nil
}
