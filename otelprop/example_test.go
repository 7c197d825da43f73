package otelprop_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"go.opentelemetry.io/otel/propagation"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlctest"
	"github.com/hence/hence/otelprop"
)

func ExampleWrap() {
	noon := hlctest.NewManual(time.Date(2020, 1, 2, 12, 0, 0, 0, time.UTC))
	sender := otelprop.Wrap(nil, hlc.New(hlc.WithNode(1), hlc.WithSource(noon)))
	receiver := otelprop.Wrap(nil, hlc.New())

	carrier := propagation.MapCarrier{}
	sender.Inject(context.Background(), carrier)
	fmt.Println(carrier["baggage"])

	receipt, _ := hlc.FromContext(receiver.Extract(context.Background(), carrier))
	fmt.Println(receipt.Local.After(receipt.Remote))
	// Output:
	// hlc=2020-01-02T12:00:00.000000000Z-0000000000000001
	// true
}

func ExampleNewSpanProcessor() {
	clock := hlc.New()
	tracers := sdktrace.NewTracerProvider(sdktrace.WithSpanProcessor(otelprop.NewSpanProcessor(clock)))

	ctx := hlc.NewContext(context.Background(), clock.Receive(hlc.New().Stamp()))
	_, span := tracers.Tracer("orders").Start(ctx, "pack")
	for _, attr := range span.(sdktrace.ReadOnlySpan).Attributes() {
		fmt.Println(attr.Key, attr.Value.Type())
	}
	// Output:
	// hlc STRING
	// hlc_cause STRING
}

func ExampleRegisterMetrics() {
	clock, reader := hlc.New(), sdkmetric.NewManualReader()
	meters := sdkmetric.NewMeterProvider(sdkmetric.WithReader(reader))

	registration, err := otelprop.RegisterMetrics(meters, clock)
	if err != nil {
		log.Fatal(err)
	}

	var data metricdata.ResourceMetrics
	fmt.Println(reader.Collect(context.Background(), &data), data.ScopeMetrics[0].Metrics[0].Name)
	fmt.Println(registration.Unregister())
	// Output:
	// <nil> hlc.skew
	// <nil>
}
