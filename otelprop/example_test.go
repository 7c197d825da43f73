package otelprop_test

import (
	"context"
	"fmt"
	"log"
	"log/slog"
	"os"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/propagation"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlclog"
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

func ExampleHeader() {
	noon := hlctest.NewManual(time.Date(2020, 1, 2, 12, 0, 0, 0, time.UTC))
	carrier := propagation.MapCarrier{}
	otelprop.Header(hlc.New(hlc.WithNode(1), hlc.WithSource(noon))).Inject(context.Background(), carrier)
	fmt.Println(carrier)
	// Output: map[hlc:2020-01-02T12:00:00.000000000Z-0000000000000001]
}

func ExampleTraceID() {
	clock := hlc.New()

	logger := slog.New(hlclog.WrapWith(slog.NewJSONHandler(os.Stderr, nil), clock, otelprop.TraceID))

	ctx := otelprop.Wrap(nil, clock).Extract(context.Background(),
		propagation.MapCarrier{"traceparent": "00-0123456789abcdef0123456789abcdef-0123456789abcdef-00"})
	logger.DebugContext(ctx, "packed")
	fmt.Println(otelprop.TraceID(ctx))
	// Output: trace_id=0123456789abcdef0123456789abcdef
}

func ExampleWrapExporter() {
	clock, exporter := hlc.New(), tracetest.NewInMemoryExporter()

	tracers := sdktrace.NewTracerProvider(
		sdktrace.WithSpanProcessor(otelprop.NewSpanProcessor(clock)),
		sdktrace.WithBatcher(otelprop.WrapExporter(exporter)),
	)

	clock.Receive(hlc.New(hlc.WithSource(hlctest.NewOffset(20 * time.Second))).Stamp()) // this machine is the slow one
	_, span := tracers.Tracer("orders").Start(context.Background(), "pack")
	span.End()
	fmt.Println(tracers.ForceFlush(context.Background()), time.Until(exporter.GetSpans()[0].StartTime).Round(10*time.Second))
	// Output: <nil> 20s
}

func ExampleNewSpanProcessor() {
	clock := hlc.New()
	tracers := sdktrace.NewTracerProvider(sdktrace.WithSpanProcessor(otelprop.NewSpanProcessor(clock)))

	ctx := hlc.NewContext(context.Background(), clock.Receive(hlc.New().Stamp()))
	_, span := tracers.Tracer("orders").Start(ctx, "pack")
	attrs := attribute.NewSet(span.(sdktrace.ReadOnlySpan).Attributes()...)
	fmt.Println(attrs.HasValue("hlc"), attrs.HasValue("hlc_cause"))
	// Output: true true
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
