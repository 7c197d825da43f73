package bench_test

import (
	"context"
	"fmt"
	"testing"
	"time"

	"go.opentelemetry.io/otel/attribute"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"

	"github.com/hence/hence/otelprop"
)

type constantSpanAttributes struct {
	sdktrace.SpanProcessor
	stamp string
}

func (p constantSpanAttributes) OnStart(_ context.Context, span sdktrace.ReadWriteSpan) {
	span.SetAttributes(attribute.String("hlc", p.stamp), attribute.String("hlc_cause", p.stamp))
}
func (constantSpanAttributes) OnEnd(sdktrace.ReadOnlySpan) {}

// An operation records a trace, and gives its spans to an exporter that drops them. The
// baseline's processor adds two attributes, constant and as long as ours.
func BenchmarkSpan(b *testing.B) {
	for _, ahead := range []time.Duration{0, 3 * time.Second} {
		for _, spans := range []int{1, 20} {
			ctx, clock := caused(b, ahead)
			traces := func(p sdktrace.SpanProcessor, e sdktrace.SpanExporter) func(*testing.B) {
				return func(b *testing.B) {
					for tracer := sdktrace.NewTracerProvider(sdktrace.WithSpanProcessor(p), sdktrace.WithSyncer(e)).Tracer(""); b.Loop(); {
						ctx, root := tracer.Start(ctx, "request")
						for range spans - 1 {
							_, child := tracer.Start(ctx, "query")
							child.End()
						}
						root.End()
					}
				}
			}
			b.Run(fmt.Sprintf("ahead=%v/spans=%d", ahead, spans), func(b *testing.B) {
				drop := tracetest.NewNoopExporter()
				beside(b, traces(constantSpanAttributes{stamp: clock.Stamp()}, drop), traces(otelprop.NewSpanProcessor(clock), otelprop.WrapExporter(drop)))
			})
		}
	}
}
