package bench_test

import (
	"testing"

	"go.opentelemetry.io/otel/baggage"
	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/trace"

	"github.com/hence/hence/otelprop"
)

// An operation injects a sampled span and its baggage into a new header, and extracts them.
func BenchmarkBaggage(b *testing.B) {
	stock := propagation.NewCompositeTextMapPropagator(propagation.TraceContext{}, propagation.Baggage{})
	span := trace.NewSpanContext(trace.SpanContextConfig{TraceID: trace.TraceID{1}, SpanID: trace.SpanID{2}, TraceFlags: trace.FlagsSampled})
	for _, c := range []struct{ name, members string }{{"members=0", ""}, {"members=3", "tenant=acme,user=7,region=eu-west"}} {
		hops := func(sender, receiver propagation.TextMapPropagator) func(*testing.B) {
			return func(b *testing.B) {
				ctx := baggage.ContextWithBaggage(trace.ContextWithSpanContext(b.Context(), span), must(baggage.Parse(c.members)))
				for b.Loop() {
					carrier := propagation.HeaderCarrier{}
					sender.Inject(ctx, carrier)
					receiver.Extract(b.Context(), carrier)
				}
			}
		}
		b.Run(c.name, func(b *testing.B) {
			beside(b, hops(stock, stock), hops(otelprop.Wrap(stock, newClock()), otelprop.Wrap(stock, newClock())))
		})
	}
}
