package hlclog_test

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"maps"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlclog"
	"github.com/hence/hence/internal/backport/synctest"
)

var (
	noon  = time.Date(2026, 12, 21, 12, 0, 0, 0, time.UTC)
	quiet = hlc.WithLogger(slog.New(slog.DiscardHandler))
)

func ExampleWrapTimed() {
	clock := noonClock(quiet)
	handler := hlclog.WrapTimed(slog.NewJSONHandler(os.Stdout, nil), clock)

	// It is noon on this machine, and a message comes from one that is three seconds ahead.
	clock.Receive("2026-12-21T12:00:03.000000000Z-0000000000000002")
	_ = handler.Handle(context.Background(), slog.NewRecord(noon, slog.LevelInfo, "packed", 0))
	// Output:
	// {"time":"2026-12-21T12:00:03.000000002Z","level":"INFO","msg":"packed","hlc":"2026-12-21T12:00:03.000000002Z-0000000000000001","hlc_shift_ns":3000000002}
}

func ExampleFields() {
	clock := noonClock()
	ctx := hlc.NewContext(context.Background(), clock.Receive("2026-12-21T12:00:00.000050000Z-0000000000000002"))

	for key, value := range hlclog.Fields(context.WithValue(ctx, requestKey{}, "r7"), clock, requestID) {
		fmt.Println(key, value)
	}
	// Output:
	// hlc 2026-12-21T12:00:00.000050002Z-0000000000000001
	// hlc_cause 2026-12-21T12:00:00.000050000Z-0000000000000002
	// request_id r7
}

func ExampleTime() {
	fmt.Println(hlclog.Time(noonClock(), "2026-12-21T12:00:03.000000002Z-0000000000000001", noon))
	// Output: 2026-12-21 12:00:03.000000002 +0000 UTC 3000000002
}

const maxShift = 25 * time.Second

type timedRecord struct {
	Time  time.Time
	HLC   hlc.Timestamp
	Shift time.Duration `json:"hlc_shift_ns"`
}

func TestWhereARecordIsMovedTo(t *testing.T) {
	const tick = 2 // one for the message, and one for the record
	zoned := noon.In(time.FixedZone("", 3600))
	for name, c := range map[string]struct {
		peer        time.Duration
		own         time.Time
		want, shift time.Duration // want is from noon
		device      bool
	}{
		"under a millisecond": {999 * time.Microsecond, noon, 999*time.Microsecond + tick, 0, false},
		"a millisecond":       {time.Millisecond, zoned, time.Millisecond + tick, time.Millisecond + tick, false},
		"past the cap":        {14 * time.Minute, zoned, maxShift, maxShift, false},
		"dated a little ago":  {14 * time.Minute, noon.Add(-time.Second), maxShift - time.Second, maxShift, false},
		"dated yesterday":     {time.Second, noon.Add(-24 * time.Hour), time.Second + tick, 24*time.Hour + time.Second + tick, false},
		"dated tomorrow":      {14 * time.Minute, noon.Add(24 * time.Hour), maxShift, maxShift - 24*time.Hour, false},
		"no wall clock":       {time.Hour, time.Unix(0, 0).UTC(), time.Hour + tick, time.Duration(noon.UnixNano()) + time.Hour + tick, true},
	} {
		for _, group := range []string{"", "order"} {
			clock := noonClock(quiet)
			if c.device {
				clock = noonClock(quiet, hlc.WithoutWallClock())
			}
			clock.Receive(hlc.NewTimestamp(noon.Add(c.peer).UnixNano(), 2).String())
			var out bytes.Buffer
			var got timedRecord
			err := hlclog.WrapTimed(slog.NewJSONHandler(&out, nil), clock).WithGroup(group).Handle(t.Context(), slog.NewRecord(c.own, slog.LevelInfo, "m", 0))
			if err != nil || json.Unmarshal(out.Bytes(), &got) != nil || got.Time.Sub(noon) != c.want || got.Shift != c.shift ||
				got.HLC != clock.Peek() || got.Time.Format("Z07") != c.own.Format("Z07") || bytes.Contains(out.Bytes(), []byte("shift")) != (c.shift != 0) {
				t.Errorf("%s: %v, %s", name, err, &out)
			}
		}
	}
}

// The report goes through the logger whose lock the record's own caller holds.
func TestTheCapIsReportedWithoutWaitingOrRecursing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out bytes.Buffer
		var events []hlc.Event
		logger := new(slog.Logger)
		clock := hlc.New(hlc.WithMaxShift(time.Second), hlc.WithLogger(logger), hlc.WithObserver(func(e hlc.Event) { events = append(events, e) }))
		*logger = *slog.New(slog.DiscardHandler)
		clock.Receive(hlc.NewTimestamp(time.Now().Add(time.Minute).UnixNano(), 2).String())
		synctest.Wait()
		events, *logger = nil, *slog.New(locking{hlclog.WrapTimed(slog.NewJSONHandler(&out, nil), clock), make(chan struct{}, 1)})

		for round := 1; round <= 2; round++ {
			begun := time.Now()
			for range 100 {
				logger.Info("m")
			}
			synctest.Wait()
			if text := out.String(); time.Since(begun) != 0 || len(events) != round || strings.Count(text, "WithMaxShift") != round ||
				strings.Count(text, `"hlc_shift_ns":1000000000`) != 101*round {
				t.Fatalf("after %v, %d events and the log\n%s", time.Since(begun), len(events), text)
			}
			time.Sleep(5 * time.Second)
		}
		if e := events[1]; e.Kind != hlc.ShiftCapped || e.Gap.Round(time.Second) != time.Minute || e.Suppressed != 100 {
			t.Errorf("%+v", e)
		}
	})
}

// locking holds a lock around a handler, as package log and logrus do.
type locking struct {
	slog.Handler
	lock chan struct{}
}

func (h locking) Handle(ctx context.Context, r slog.Record) error {
	h.lock <- struct{}{}
	defer func() { <-h.lock }()
	return h.Handler.Handle(ctx, r)
}

func TestARecordWithoutATimeGetsNone(t *testing.T) {
	var out bytes.Buffer
	err := hlclog.WrapTimed(slog.NewTextHandler(&out, nil), noonClock()).Handle(t.Context(), slog.NewRecord(time.Time{}, slog.LevelInfo, "m", 0))
	if want := "level=INFO msg=m hlc=2026-12-21T12:00:00.000000000Z-0000000000000001\n"; err != nil || out.String() != want {
		t.Errorf("%v: %s", err, &out)
	}
}

func TestTheMachinesOwnTimeCanBeWorkedOut(t *testing.T) {
	var out bytes.Buffer
	clock := hlc.New(quiet)
	clock.Receive(hlc.NewTimestamp(time.Now().Add(12*time.Minute).UnixNano(), 2).String())
	before := time.Now()
	slog.New(hlclog.WrapTimed(slog.NewJSONHandler(&out, nil), clock)).Info("m")
	var got timedRecord
	err := json.Unmarshal(out.Bytes(), &got)
	if own := got.Time.Add(-got.Shift); err != nil || got.Shift != maxShift || own.Before(before) || own.After(time.Now()) {
		t.Errorf("%v: %s", err, &out)
	}
}

func TestFields(t *testing.T) {
	user := func(context.Context) slog.Attr { return slog.Group("user", "id", 7, slog.Group("plan", "paid", true)) }
	var none context.Context
	fields := hlclog.Fields(none, noonClock(), requestID, user)
	for key := range fields {
		if key == "user.id" {
			break
		}
	}
	want := map[string]string{"hlc": "2026-12-21T12:00:00.000000001Z-0000000000000001", "user.id": "7", "user.plan.paid": "true"}
	if got := maps.Collect(fields); !maps.Equal(got, want) {
		t.Errorf("got %v", got)
	}
}

func TestTimeLeavesARecordWithABadStampWhereItIs(t *testing.T) {
	if at, shift := hlclog.Time(noonClock(), "junk", noon); at != noon || shift != 0 {
		t.Errorf("%v, %d", at, shift)
	}
}
