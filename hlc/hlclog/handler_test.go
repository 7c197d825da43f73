package hlclog_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"log"
	"log/slog"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/slogtest"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlclog"
	"github.com/hence/hence/hlc/hlctest"
)

func noonClock(opts ...hlc.Option) *hlc.Clock {
	return hlc.New(append(opts, hlc.WithNode(1), hlc.WithSource(hlctest.NewManual(noon)))...)
}

var withoutTime = &slog.HandlerOptions{ReplaceAttr: func(_ []string, a slog.Attr) slog.Attr {
	if a.Key == slog.TimeKey {
		return slog.Attr{}
	}
	return a
}}

func ExampleWrap() {
	clock := noonClock()
	logger := slog.New(hlclog.Wrap(slog.NewJSONHandler(os.Stdout, withoutTime), clock))

	// Adapters put the Receipt of a request or message in its context.
	ctx := hlc.NewContext(context.Background(), clock.Receive("2026-12-21T12:00:00.000050000Z-0000000000000002"))
	logger.WithGroup("order").InfoContext(ctx, "packed", "id", 7)
	// Output:
	// {"level":"INFO","msg":"packed","hlc":"2026-12-21T12:00:00.000050002Z-0000000000000001","hlc_cause":"2026-12-21T12:00:00.000050000Z-0000000000000002","order":{"id":7}}
}

func TestSlogtest(t *testing.T) {
	var out bytes.Buffer
	slogtest.Run(t, func(*testing.T) slog.Handler {
		out.Reset()
		return hlclog.Wrap(slog.NewJSONHandler(&out, nil), noonClock())
	}, func(t *testing.T) map[string]any {
		var record map[string]any
		if err := json.Unmarshal(out.Bytes(), &record); err != nil || record["hlc"] == nil || record["hlc_cause"] != nil {
			t.Fatalf("%s: %v", &out, err)
		}
		return record
	})
}

type requestKey struct{}

func requestID(ctx context.Context) slog.Attr {
	if id, ok := ctx.Value(requestKey{}).(string); ok {
		return slog.String("request_id", id)
	}
	return slog.Attr{}
}

func ExampleWrapWith() {
	logger := slog.New(hlclog.WrapWith(slog.NewTextHandler(os.Stdout, withoutTime), noonClock(), requestID))

	logger.InfoContext(context.WithValue(context.Background(), requestKey{}, "r7"), "packed")
	// Output:
	// level=INFO msg=packed hlc=2026-12-21T12:00:00.000000000Z-0000000000000001 request_id=r7
}

func TestAFieldYieldsToTheUsersAttributeOfItsName(t *testing.T) {
	var out bytes.Buffer
	logger := slog.New(hlclog.WrapWith(slog.NewTextHandler(&out, nil), noonClock(), requestID))
	ctx := context.WithValue(t.Context(), requestKey{}, "ours")
	logger.InfoContext(ctx, "m", "request_id", "own")
	logger.With("request_id", "own").WithGroup("g").InfoContext(ctx, "m")
	logger.Info("no id")
	logger.WithGroup("g").InfoContext(ctx, "m", "request_id", "inner")
	got := regexp.MustCompile(`\S*request_id=\S+`).FindAllString(out.String(), -1)
	if want := []string{"request_id=own", "request_id=own", "request_id=ours", "g.request_id=inner"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAnAttributeNamedHlcDoesNotPassForTheTimestamp(t *testing.T) {
	var out bytes.Buffer
	clock := noonClock()
	slog.New(hlclog.Wrap(slog.NewJSONHandler(&out, withoutTime), clock)).Info("m", "hlc", hlc.NewTimestamp(1, 9))
	var record struct{ HLC hlc.Timestamp }
	if err := json.Unmarshal(out.Bytes(), &record); err != nil || record.HLC != clock.Peek() {
		t.Errorf("%v: %s", err, &out)
	}
}

func TestOneRecordMayGoToTwoHandlers(t *testing.T) {
	var out bytes.Buffer
	h := hlclog.Wrap(slog.NewTextHandler(&out, nil), noonClock())
	record := slog.NewRecord(time.Time{}, slog.LevelInfo, "", 0)
	for range 8 { // enough to leave spare room in the record's slice
		record.Add("a", 1)
	}
	if err := errors.Join(h.Handle(t.Context(), record), h.Handle(t.Context(), record)); err != nil || strings.Contains(out.String(), "BUG") {
		t.Errorf("%v: %s", err, &out)
	}
}

func TestLoopThroughTheDefaultLoggerNamesTheRemedy(t *testing.T) {
	initial, output, flags := slog.Default(), log.Writer(), log.Flags()
	defer func() {
		slog.SetDefault(initial)
		log.SetOutput(output)
		log.SetFlags(flags)
		if text, _ := recover().(string); !strings.Contains(text, "NewJSONHandler") {
			t.Errorf("panic = %q", text)
		}
	}()
	var out bytes.Buffer
	log.SetOutput(&out)
	logger := slog.New(hlclog.Wrap(initial.Handler(), noonClock()))
	if logger.Info("fine while it is not the default"); !strings.Contains(out.String(), " hlc=2026") {
		t.Errorf("log: %s", &out)
	}
	slog.SetDefault(logger)
	slog.Info("loops")
}

func TestClockMayLogThroughItsOwnHandler(t *testing.T) {
	var out bytes.Buffer
	logger := new(slog.Logger)
	clock := noonClock(hlc.WithLogger(logger))
	*logger = *slog.New(hlclog.Wrap(slog.NewTextHandler(&out, nil), clock))
	clock.Receive("nonsense")
	if strings.Count(out.String(), "\n") != 1 || !strings.Contains(out.String(), " hlc=2026") {
		t.Errorf("log: %s", &out)
	}
}
