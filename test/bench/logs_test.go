package bench_test

import (
	"context"
	"io"
	"log/slog"
	"testing"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/log"
	sdklog "go.opentelemetry.io/otel/sdk/log"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlclog"
	"github.com/hence/hence/otellog"
	"github.com/hence/hence/otelprop"
)

// caused returns a clock, and the context of a message from a machine that is ahead of it.
func caused(b *testing.B, ahead time.Duration) (context.Context, *hlc.Clock) {
	clock := newClock()
	return hlc.NewContext(b.Context(), clock.Receive(hlc.NewTimestamp(time.Now().Add(ahead).UnixNano(), 2).String())), clock
}

// The baseline is hlclog.Wrap. A record that is moved has one attribute more.
func BenchmarkLogTimed(b *testing.B) {
	for _, ahead := range []time.Duration{0, time.Minute} {
		ctx, clock := caused(b, ahead)
		records := func(h slog.Handler) func(*testing.B) {
			return func(b *testing.B) {
				for logger := slog.New(h); b.Loop(); {
					logger.LogAttrs(ctx, slog.LevelInfo, "packed", slog.Int("order", 7), slog.String("state", "paid"))
				}
			}
		}
		b.Run("ahead="+ahead.String(), func(b *testing.B) {
			json := slog.NewJSONHandler(io.Discard, nil)
			beside(b, records(hlclog.Wrap(json, clock)), records(hlclog.WrapTimed(json, clock)))
		})
	}
}

type constantAttributes struct {
	sdklog.Processor
	stamp string
}

func (p constantAttributes) OnEmit(_ context.Context, record *sdklog.Record) error {
	record.AddAttributes(attribute.String("hlc", p.stamp), attribute.String("hlc_cause", p.stamp))
	return nil
}

// An operation emits a record with two attributes and a cause, which nothing exports. The
// baseline's processor adds two attributes, constant and as long as ours.
func BenchmarkLogProcessor(b *testing.B) {
	ctx, clock := caused(b, 0)
	records := func(p sdklog.Processor) func(*testing.B) {
		return func(b *testing.B) {
			for logger := sdklog.NewLoggerProvider(sdklog.WithProcessor(p)).Logger(""); b.Loop(); {
				var record log.Record
				record.SetTimestamp(time.Now())
				record.SetBody(attribute.StringValue("packed"))
				record.AddAttributes(attribute.Int("order", 7), attribute.String("state", "paid"))
				logger.Emit(ctx, record)
			}
		}
	}
	beside(b, records(constantAttributes{stamp: clock.Stamp()}), records(otellog.NewProcessor(clock)))
}

type constantSpanAttributes struct {
	sdktrace.SpanProcessor
	stamp string
}

func (p constantSpanAttributes) OnStart(_ context.Context, span sdktrace.ReadWriteSpan) {
	span.SetAttributes(attribute.String("hlc", p.stamp), attribute.String("hlc_cause", p.stamp))
}
func (constantSpanAttributes) OnEnd(sdktrace.ReadOnlySpan) {}

// An operation starts and ends a child span. The baseline is as that of BenchmarkLogProcessor.
func BenchmarkSpanProcessor(b *testing.B) {
	ctx, clock := caused(b, 0)
	spans := func(p sdktrace.SpanProcessor) func(*testing.B) {
		return func(b *testing.B) {
			tracer := sdktrace.NewTracerProvider(sdktrace.WithSpanProcessor(p)).Tracer("")
			for ctx, _ := tracer.Start(ctx, "request"); b.Loop(); {
				_, span := tracer.Start(ctx, "query")
				span.End()
			}
		}
	}
	beside(b, spans(constantSpanAttributes{stamp: clock.Stamp()}), spans(otelprop.NewSpanProcessor(clock)))
}
