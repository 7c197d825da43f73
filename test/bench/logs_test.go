package bench_test

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/log"
	sdklog "go.opentelemetry.io/otel/sdk/log"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlclog"
	"github.com/hence/hence/internal/logstamp"
	"github.com/hence/hence/otellog"
)

// caused returns a clock, and the context of a message from a machine that is ahead of it.
func caused(b *testing.B, ahead time.Duration) (context.Context, *hlc.Clock) {
	clock := newClock()
	return hlc.NewContext(b.Context(), clock.Receive(hlc.NewTimestamp(time.Now().Add(ahead).UnixNano(), 2).String())), clock
}

// withAttrs runs a benchmark for a small record and a large one.
func withAttrs(b *testing.B, run func(b *testing.B, attrs []slog.Attr)) {
	for _, n := range []int{2, 20} {
		var attrs []slog.Attr
		for i := range n / 2 {
			attrs = append(attrs, slog.Int(fmt.Sprint("order", i), 7), slog.String(fmt.Sprint("state", i), "paid"))
		}
		b.Run(fmt.Sprint("attrs=", n), func(b *testing.B) { run(b, attrs) })
	}
}

// An operation logs a JSON record with a cause. The baseline has two more attributes,
// constant and as long as ours.
func BenchmarkLog(b *testing.B) {
	ctx, clock := caused(b, 0)
	json, stamp := slog.NewJSONHandler(io.Discard, nil), clock.Stamp()
	records := func(h slog.Handler, attrs []slog.Attr) func(*testing.B) {
		return func(b *testing.B) {
			for logger := slog.New(h); b.Loop(); {
				logger.LogAttrs(ctx, slog.LevelInfo, "packed", attrs...)
			}
		}
	}
	withAttrs(b, func(b *testing.B, attrs []slog.Attr) {
		constant := append([]slog.Attr{slog.String("hlc", stamp), slog.String("hlc_cause", stamp)}, attrs...)
		beside(b, records(json, constant), records(hlclog.Wrap(json, clock), attrs))
	})
}

// The least that any wrapper must add to a small record of BenchmarkLog: the caller takes a
// timestamp, and makes one text of it and its cause.
func BenchmarkLogFloor(b *testing.B) {
	ctx, clock := caused(b, 0)
	logger, cause := slog.New(slog.NewJSONHandler(io.Discard, nil)), clock.Now()
	records := func(texts func() (stamp, cause string)) func(*testing.B) {
		return func(b *testing.B) {
			for b.Loop() {
				stamp, cause := texts()
				logger.LogAttrs(ctx, slog.LevelInfo, "packed", slog.String("hlc", stamp), slog.String("hlc_cause", cause), slog.Int("order0", 7), slog.String("state0", "paid"))
			}
		}
	}
	constant := cause.String()
	beside(b, records(func() (string, string) { return constant, constant }), records(func() (string, string) { return logstamp.Texts(clock.Now(), cause) }))
}

// As BenchmarkLog, under WithGroup, which With may follow. The baseline passes the same group with each record.
func BenchmarkLogGroup(b *testing.B) {
	ctx, clock := caused(b, 0)
	json, stamp := slog.NewJSONHandler(io.Discard, nil), clock.Stamp()
	for with := range 2 {
		b.Run(fmt.Sprint("with=", with), func(b *testing.B) {
			withAttrs(b, func(b *testing.B, attrs []slog.Attr) {
				beside(b, func(b *testing.B) {
					for logger := slog.New(json); b.Loop(); {
						logger.LogAttrs(ctx, slog.LevelInfo, "packed", slog.String("hlc", stamp), slog.String("hlc_cause", stamp), slog.GroupAttrs("request", slices.Clone(attrs)...))
					}
				}, func(b *testing.B) {
					logger := slog.New(hlclog.Wrap(json, clock)).WithGroup("request")
					if with > 0 {
						logger = logger.With(attrs[0])
					}
					for b.Loop() {
						logger.LogAttrs(ctx, slog.LevelInfo, "packed", attrs[with:]...)
					}
				})
			})
		})
	}
}

// The baseline is the same JSON record, logged straight to the sink.
func BenchmarkLogWriter(b *testing.B) {
	for _, size := range []int{40, 8000} {
		message := strings.Repeat("the warehouse has packed all of the order ", size/40)[:size]
		records := func(w io.Writer) func(*testing.B) {
			return func(b *testing.B) {
				for logger := slog.New(slog.NewJSONHandler(w, nil)); b.Loop(); {
					logger.Info(message)
				}
			}
		}
		b.Run(fmt.Sprint("bytes=", size), func(b *testing.B) {
			beside(b, records(io.Discard), records(hlclog.NewWriter(io.Discard, newClock())))
		})
	}
}

// The hook is that of docs/logging.md, without a trace. The baseline's adds the same fields,
// constant but for the time.
func BenchmarkLogZerolog(b *testing.B) {
	ctx, clock := caused(b, 0)
	stamp := clock.Stamp()
	withAttrs(b, func(b *testing.B, attrs []slog.Attr) {
		records := func(hook zerolog.HookFunc) func(*testing.B) {
			return func(b *testing.B) {
				for logger := zerolog.New(io.Discard).Hook(hook); b.Loop(); {
					e := logger.Info().Ctx(ctx)
					for _, attr := range attrs {
						e.Str(attr.Key, "paid")
					}
					e.Msg("packed")
				}
			}
		}
		beside(b, records(func(e *zerolog.Event, _ zerolog.Level, _ string) {
			e.Str("hlc", stamp).Str("time", time.Now().Format(time.RFC3339Nano)).Int64("hlc_shift_ns", 0).Str("hlc_cause", stamp)
		}), records(func(e *zerolog.Event, _ zerolog.Level, _ string) {
			for key, value := range hlclog.Fields(e.GetCtx(), clock) {
				e.Str(key, value)
				if key == "hlc" {
					at, shift := hlclog.Time(clock, value, time.Now())
					e.Str("time", at.Format(time.RFC3339Nano)).Int64("hlc_shift_ns", shift)
				}
			}
		}))
	})
}

// The baseline is hlclog.Wrap. A record that is moved has one attribute more.
func BenchmarkLogTimed(b *testing.B) {
	for _, ahead := range []time.Duration{0, 3 * time.Second} {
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
