package otellog_test

import (
	"context"
	"fmt"
	"log/slog"
	"sync"
	"testing"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/log"
	sdklog "go.opentelemetry.io/otel/sdk/log"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlctest"
	"github.com/hence/hence/otellog"
)

var noon = time.Date(2026, 12, 21, 12, 0, 0, 0, time.UTC)

func noonClock() *hlc.Clock {
	return hlc.New(hlc.WithNode(1), hlc.WithSource(hlctest.NewManual(noon)), hlc.WithLogger(slog.New(slog.DiscardHandler)))
}

// memory is an exporter that keeps its records.
type memory struct{ records []sdklog.Record }

func (m *memory) Export(_ context.Context, records []sdklog.Record) error {
	for i := range records {
		m.records = append(m.records, records[i].Clone())
	}
	return nil
}
func (*memory) Shutdown(context.Context) error   { return nil }
func (*memory) ForceFlush(context.Context) error { return nil }

func newProvider(clock *hlc.Clock, exporter sdklog.Exporter) *sdklog.LoggerProvider {
	loggers := sdklog.NewLoggerProvider(
		sdklog.WithProcessor(otellog.NewProcessor(clock)), // before the one that exports
		sdklog.WithProcessor(sdklog.NewBatchProcessor(exporter)),
	)
	return loggers
}

func ExampleNewProcessor() {
	clock, exporter := noonClock(), &memory{}
	loggers := newProvider(clock, exporter)

	// It is noon on this machine, and a message comes from one that is three seconds ahead.
	ctx := hlc.NewContext(context.Background(), clock.Receive("2026-12-21T12:00:03.000000000Z-0000000000000002"))
	var record log.Record
	record.SetTimestamp(noon)
	loggers.Logger("orders").Emit(ctx, record)

	_ = loggers.Shutdown(ctx)
	fmt.Println(exporter.records[0].Timestamp())
	for attr := range exporter.records[0].WalkAttributes {
		fmt.Println(attr.Key, attr.Value.AsInterface())
	}
	// Output:
	// 2026-12-21 12:00:03.000000002 +0000 UTC
	// hlc 2026-12-21T12:00:03.000000002Z-0000000000000001
	// hlc_cause 2026-12-21T12:00:03.000000000Z-0000000000000002
	// hlc_shift_ns 3000000002
}

func valueOf(record *sdklog.Record, key attribute.Key) (value attribute.Value) {
	for attr := range record.WalkAttributes {
		if attr.Key == key {
			value = attr.Value
		}
	}
	return value
}

func TestWhereARecordIsMovedTo(t *testing.T) {
	const tick = 2 // one for the message, and one for the record
	for name, c := range map[string]struct {
		peer        time.Duration
		own         time.Time
		moved       int64
		want, shift time.Duration // want is from noon
	}{
		"under a millisecond": {999 * time.Microsecond, noon, 0, 999*time.Microsecond + tick, 0},
		"only observed":       {time.Second, time.Time{}, 0, time.Second + tick, time.Second + tick},
		"past the cap":        {14 * time.Minute, noon, 0, 25 * time.Second, 25 * time.Second},
		"moved already":       {14 * time.Minute, noon.Add(time.Second), int64(time.Second), 25 * time.Second, 25 * time.Second},
	} {
		clock, exporter := noonClock(), &memory{}
		loggers := newProvider(clock, exporter)
		clock.Receive(hlc.NewTimestamp(noon.Add(c.peer).UnixNano(), 2).String())
		var record log.Record
		record.SetTimestamp(c.own)
		record.SetObservedTimestamp(noon)
		if c.moved != 0 {
			record.AddAttributes(attribute.Int64("hlc_shift_ns", c.moved))
		}
		loggers.Logger("").Emit(t.Context(), record)
		if err := loggers.Shutdown(t.Context()); err != nil {
			t.Fatal(err)
		}
		got := &exporter.records[0]
		if got.Timestamp().Sub(noon) != c.want || valueOf(got, "hlc_shift_ns").AsInt64() != int64(c.shift) || !got.ObservedTimestamp().Equal(noon) ||
			valueOf(got, "hlc").AsString() != clock.Peek().String() || got.AttributesLen() != 1+min(int(c.shift), 1) {
			t.Errorf("%s: %+v", name, got)
		}
	}
}

func TestRecordsLoggedAtOnceEachGetATimeOfTheirOwn(t *testing.T) {
	exporter := &memory{}
	loggers := newProvider(hlc.New(), exporter)
	var wg sync.WaitGroup
	for range 8 {
		wg.Go(func() {
			for range 100 {
				loggers.Logger("").Emit(t.Context(), log.Record{})
			}
		})
	}
	wg.Wait()
	err, times := loggers.Shutdown(t.Context()), map[int64]bool{}
	for i := range exporter.records {
		record := &exporter.records[i]
		times[record.Timestamp().UnixNano()] = true
		if stamp := hlc.MustParse(valueOf(record, "hlc").AsString()); stamp.UnixNano() != record.Timestamp().UnixNano() {
			t.Fatalf("%v has the time %v", stamp, record.Timestamp())
		}
	}
	if err != nil || len(times) != 800 {
		t.Errorf("%d times, %v", len(times), err)
	}
}

type errorsOnly struct{ sdklog.Processor }

func (errorsOnly) Enabled(_ context.Context, p sdklog.EnabledParameters) bool {
	return p.Severity >= log.SeverityError
}

func TestAFilterBySeverityStillDisablesTheLogger(t *testing.T) {
	logger := sdklog.NewLoggerProvider(sdklog.WithProcessor(otellog.NewProcessor(noonClock())), sdklog.WithProcessor(errorsOnly{})).Logger("")
	for severity, want := range map[log.Severity]bool{log.SeverityDebug: false, log.SeverityError: true} {
		if got := logger.Enabled(t.Context(), log.EnabledParameters{Severity: severity}); got != want {
			t.Errorf("%v is enabled: %v", severity, got)
		}
	}
}
