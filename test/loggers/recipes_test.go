package loggers_test

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"log/slog"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"
	"github.com/sirupsen/logrus"
	"go.opentelemetry.io/contrib/bridges/otelslog"
	sdklog "go.opentelemetry.io/otel/sdk/log"
	"go.opentelemetry.io/otel/trace"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlclog"
	"github.com/hence/hence/otellog"
	"github.com/hence/hence/otelprop"
)

// A recipe sets a logger up as docs/logging.md says, and returns a way to log with it.
type recipe func(out io.Writer, clock *hlc.Clock) func(ctx context.Context, message string)

func slogRecipe(out io.Writer, clock *hlc.Clock) func(context.Context, string) {
	logger := slog.New(hlclog.WrapTimed(slog.NewJSONHandler(out, nil), clock, otelprop.TraceID))
	return func(ctx context.Context, message string) { logger.InfoContext(ctx, message) }
}

func zerologRecipe(out io.Writer, clock *hlc.Clock) func(context.Context, string) {
	logger := zerolog.New(out).Hook(zerolog.HookFunc(func(e *zerolog.Event, _ zerolog.Level, _ string) {
		for key, value := range hlclog.Fields(e.GetCtx(), clock, otelprop.TraceID) {
			e.Str(key, value)
			if key == "hlc" {
				at, shift := hlclog.Time(clock, value, time.Now())
				e.Str("time", at.Format(time.RFC3339Nano)).Int64("hlc_shift_ns", shift)
			}
		}
	}))
	return func(ctx context.Context, message string) { logger.Info().Ctx(ctx).Msg(message) }
}

type stampHook struct{ clock *hlc.Clock }

func (stampHook) Levels() []logrus.Level { return logrus.AllLevels }
func (h stampHook) Fire(e *logrus.Entry) error {
	for key, value := range hlclog.Fields(e.Context, h.clock, otelprop.TraceID) {
		e.Data[key] = value
		if key == "hlc" {
			e.Time, e.Data["hlc_shift_ns"] = hlclog.Time(h.clock, value, e.Time)
		}
	}
	return nil
}

func logrusRecipe(out io.Writer, clock *hlc.Clock) func(context.Context, string) {
	logger := logrus.New()
	logger.SetOutput(out)
	logger.SetFormatter(&logrus.JSONFormatter{TimestampFormat: time.RFC3339Nano})
	logger.AddHook(stampHook{clock})
	return func(ctx context.Context, message string) { logger.WithContext(ctx).Info(message) }
}

func zapRecipe(out io.Writer, clock *hlc.Clock) func(context.Context, string) {
	config := zap.NewProductionEncoderConfig()
	config.TimeKey, config.EncodeTime = "time", zapcore.RFC3339NanoTimeEncoder
	logger := zap.New(zapcore.NewCore(zapcore.NewJSONEncoder(config), zapcore.AddSync(out), zap.InfoLevel))

	write := func(ctx context.Context, e *zapcore.CheckedEntry, fields ...zap.Field) {
		if e == nil {
			return
		}
		for key, value := range hlclog.Fields(ctx, clock, otelprop.TraceID) {
			fields = append(fields, zap.String(key, value))
			if key == "hlc" {
				at, shift := hlclog.Time(clock, value, e.Time)
				e.Time, fields = at, append(fields, zap.Int64("hlc_shift_ns", shift))
			}
		}
		e.Write(fields...)
	}
	return func(ctx context.Context, message string) {
		write(ctx, logger.Check(zap.DebugLevel, "not enabled"))
		write(ctx, logger.Check(zap.InfoLevel, message))
	}
}

// jsonExporter writes what the SDK exports in the shape of the other loggers' records.
type jsonExporter struct {
	sdklog.Exporter
	out io.Writer
}

func (e jsonExporter) Export(_ context.Context, records []sdklog.Record) error {
	fields := map[string]any{"time": records[0].Timestamp(), "msg": records[0].Body().AsString()}
	if id := records[0].TraceID(); id.IsValid() {
		fields["trace_id"] = id.String()
	}
	for attr := range records[0].WalkAttributes {
		fields[string(attr.Key)] = attr.Value.AsInterface()
	}
	return json.NewEncoder(e.out).Encode(fields)
}

func bridgeRecipe(out io.Writer, clock *hlc.Clock) func(context.Context, string) {
	loggers := sdklog.NewLoggerProvider(sdklog.WithProcessor(otellog.NewProcessor(clock)), sdklog.WithProcessor(sdklog.NewSimpleProcessor(jsonExporter{out: out})))
	logger := otelslog.NewLogger("orders", otelslog.WithLoggerProvider(loggers))
	return func(ctx context.Context, message string) { logger.InfoContext(ctx, message) }
}

var recipes = map[string]recipe{"slog": slogRecipe, "zerolog": zerologRecipe, "logrus": logrusRecipe, "zap": zapRecipe, "bridge": bridgeRecipe}

var quiet = hlc.WithLogger(slog.New(slog.DiscardHandler))

func traced(ctx context.Context, id byte) context.Context {
	return trace.ContextWithSpanContext(ctx, trace.NewSpanContext(trace.SpanContextConfig{TraceID: trace.TraceID{id}, SpanID: trace.SpanID{1}}))
}

func TestEachRecipeLogsCauseTraceAndTime(t *testing.T) {
	for name, recipe := range recipes {
		for _, ahead := range []time.Duration{20 * time.Second, 14 * time.Minute} {
			var out bytes.Buffer
			clock, before := hlc.New(quiet), time.Now()
			cause := hlc.NewTimestamp(before.Add(ahead).UnixNano(), 2)
			recipe(&out, clock)(hlc.NewContext(traced(t.Context(), 7), clock.Receive(cause.String())), "packed")
			var got struct {
				Time  time.Time
				HLC   hlc.Timestamp
				Cause hlc.Timestamp `json:"hlc_cause"`
				Shift time.Duration `json:"hlc_shift_ns"`
				Trace string        `json:"trace_id"`
			}
			check(t, json.Unmarshal(out.Bytes(), &got))
			own, placed := got.Time.Add(-got.Shift), got.Time.UnixNano() == got.HLC.UnixNano()
			if ahead > 25*time.Second {
				placed = got.Shift == 25*time.Second
			}
			if !placed || !got.HLC.After(cause) || got.Cause != cause || got.Trace != (trace.TraceID{7}).String() || own.Before(before) || own.After(time.Now()) {
				t.Errorf("%s, %v ahead: %s", name, ahead, &out)
			}
		}
	}
}

func TestHenceFollowsARequestThroughEveryRecipe(t *testing.T) {
	var out bytes.Buffer
	stamp := hlc.NewTimestamp(time.Now().Add(time.Minute).UnixNano(), 2).String()
	for name, recipe := range recipes {
		clock := hlc.New(quiet)
		log := recipe(&out, clock)
		log(traced(t.Context(), 8), "another request")
		log(hlc.NewContext(traced(t.Context(), 7), clock.Receive(stamp)), "through "+name)
		stamp = clock.Stamp()
	}
	var last struct{ HLC string }
	for line := range bytes.Lines(out.Bytes()) {
		check(t, json.Unmarshal(line, &last))
	}
	file := t.TempDir() + "/all.log"
	check(t, os.WriteFile(file, out.Bytes(), 0o600))
	chain, err := hence("chain", last.HLC, file)
	if err != nil || strings.Count(chain, "through ") != len(recipes) || strings.Contains(chain, "another") {
		t.Errorf("hence chain: %v\n%s", err, chain)
	}
}

func TestNewWriterWarnsThatItHidesLevelsFromZerolog(t *testing.T) {
	var warnings, all, severe bytes.Buffer
	clock := hlc.New(hlc.WithLogger(slog.New(slog.NewTextHandler(&warnings, nil))))
	levels := zerolog.MultiLevelWriter(hlclog.NewWriter(&all, clock),
		&zerolog.FilteredLevelWriter{Writer: zerolog.LevelWriterAdapter{Writer: hlclog.NewWriter(&severe, clock)}, Level: zerolog.ErrorLevel})
	logger := zerolog.New(levels)
	logger.Info().Send()
	logger.Error().Send()
	if strings.Count(all.String(), "hlc") != 2 || strings.Count(severe.String(), "hlc") != 1 || warnings.Len() > 0 {
		t.Errorf("with the remedy: %s%s%s", &all, &severe, &warnings)
	}
	if hlclog.NewWriter(levels, clock); !strings.Contains(warnings.String(), "beneath the LevelWriter") {
		t.Errorf("warnings: %s", &warnings)
	}
}
