package bench_test

import (
	"io"
	"log/slog"
	"testing"

	"go.opentelemetry.io/otel/baggage"
	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/trace"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlclog"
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

// An operation logs a JSON record with two attributes and a cause. The baseline has
// two more attributes, constant and as long as ours.
func BenchmarkLog(b *testing.B) {
	clock, json := newClock(), slog.NewJSONHandler(io.Discard, nil)
	stamp := newClock().Stamp()
	ctx := hlc.NewContext(b.Context(), clock.Receive(stamp))
	for _, c := range []struct {
		name   string
		derive func(slog.Handler) *slog.Logger
	}{
		{"plain", slog.New},
		{"group", func(h slog.Handler) *slog.Logger { return slog.New(h).WithGroup("request").With("user", 7) }},
	} {
		b.Run(c.name, func(b *testing.B) {
			beside(b, func(b *testing.B) {
				for logger := c.derive(json); b.Loop(); {
					logger.LogAttrs(ctx, slog.LevelInfo, "packed", slog.Int("order", 7), slog.String("state", "paid"), slog.String("hlc", stamp), slog.String("hlc_cause", stamp))
				}
			}, func(b *testing.B) {
				for logger := c.derive(hlclog.Wrap(json, clock)); b.Loop(); {
					logger.LogAttrs(ctx, slog.LevelInfo, "packed", slog.Int("order", 7), slog.String("state", "paid"))
				}
			})
		})
	}
}

// The baseline is the same record, logged straight to the sink.
func BenchmarkLogWriter(b *testing.B) {
	records := func(w io.Writer) func(*testing.B) {
		return func(b *testing.B) {
			for logger := slog.New(slog.NewJSONHandler(w, nil)); b.Loop(); {
				logger.Info("packed", "order", 7, "state", "paid")
			}
		}
	}
	beside(b, records(io.Discard), records(hlclog.NewWriter(io.Discard, newClock())))
}
