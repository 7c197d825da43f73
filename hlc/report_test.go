package hlc_test

import (
	"context"
	"errors"
	"log/slog"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/backport"
)

func TestAFloodIsCountedAndLoggedSparingly(t *testing.T) {
	r := newRig()
	for range 10_000 {
		r.Receive("nonsense")
	}
	equal(t, "lines", strings.Count(r.logged(), "\n"), 5)

	r.ReceiveFrom("10.0.0.7:5000", at(time.Hour).String()) // another reason is not drowned
	mentions(t, r.logged(), "peer="+peerNode.String(), "where=10.0.0.7:5000", "gap=1h0m0s", "fix the time")

	r.time.Advance(5 * time.Second)
	r.Receive("nonsense")
	mentions(t, r.logged(), "suppressed=9995")
	stats := r.Stats()
	equal(t, "counts", [3]uint64{stats.Malformed, stats.TooFarAhead, stats.Accepted}, [3]uint64{10_001, 1, 0})
}

func TestWallStepsAreReported(t *testing.T) {
	r := newRig()
	for _, step := range []time.Duration{time.Minute, 400 * time.Millisecond, -time.Hour} {
		r.time.Advance(time.Hour)
		r.time.Step(step)
		r.Now()
	}
	equal(t, "logged by Now", r.logged(), "")
	r.Receive()
	events := r.seen(hlc.WallStepped)
	if len(events) != 2 || events[0].Gap != time.Minute || events[1].Gap != -time.Hour {
		t.Errorf("events = %+v", events)
	}
	equal(t, "WallSteps", r.Stats().WallSteps, 2)
}

// lockedHandler holds a lock while it runs, as the standard handlers do.
type lockedHandler struct {
	slog.Handler
	mu     sync.Mutex
	handle func()
}

func (h *lockedHandler) Enabled(context.Context, slog.Level) bool { return true }

func (h *lockedHandler) Handle(context.Context, slog.Record) error {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.handle()
	return nil
}

func TestHooksMayUseTheClock(t *testing.T) {
	var r *rig
	var depth, deepest, calls int
	abuse := func() {
		depth++
		deepest, calls = max(deepest, depth), calls+1
		r.time.Advance(time.Minute) // so that the rate limit never steps in
		r.time.Step(time.Second)
		r.Now()
		r.Receive("nonsense")
		r.Stats()
		_ = r.Close()
		depth--
	}
	r = newRig(hlc.WithLogger(slog.New(&lockedHandler{handle: abuse})), hlc.WithObserver(func(hlc.Event) { abuse() }))
	r.Receive("nonsense")
	if deepest != 1 || calls < 4 {
		t.Errorf("%d calls, %d deep", calls, deepest)
	}
}

// A log sink that sends through a wrapped transport does this.
func TestHandlerMayReceiveUnderItsOwnLock(t *testing.T) {
	t.Parallel()
	var c *hlc.Clock
	var once sync.Once
	observed := make(chan hlc.Event, 1)
	logger := slog.New(&lockedHandler{handle: func() { once.Do(func() { c.Receive("nonsense") }) }})
	c = hlc.New(hlc.WithLogger(logger), hlc.WithObserver(func(e hlc.Event) { observed <- e }))
	logger.Info("the program's own record")
	equal(t, "event", (<-observed).Kind, hlc.StampRefused)
}

func TestEachStepCountsOnce(t *testing.T) {
	r := newRig(quiet)
	for range 100 {
		var wg sync.WaitGroup
		for g := range 4 {
			backport.Go(&wg, func() {
				for i := range 200 {
					if g == 0 && i == 100 {
						r.time.Step(time.Second)
					}
					r.Now()
				}
			})
		}
		wg.Wait()
	}
	equal(t, "WallSteps", r.Stats().WallSteps, 100)
}

type negativeElapsed struct{}

func (negativeElapsed) Read() (time.Time, time.Duration) { return epoch, -time.Hour }

func TestElapsedTimeMayStartAnywhere(t *testing.T) {
	r := newRig(hlc.WithSource(negativeElapsed{}))
	r.Receive("nonsense", at(0).String())
	equal(t, "events", len(r.seen(hlc.StampRefused)), 1)
	equal(t, "peers", len(r.Stats().Peers), 1)
}

func TestReport(t *testing.T) {
	r := newRig()
	r.Adapter().Report(hlc.Event{Kind: hlc.Unstamped, Where: strings.Repeat("x", 5000), Err: errors.New("no room")})
	equal(t, "Unstamped", r.Stats().Unstamped, 1)
	mentions(t, r.logged(), "no room")
	equal(t, "bounded", len(r.logged()) < 500, true)
	mentions(t, panicOf(func() { r.Adapter().Report(hlc.Event{Kind: hlc.SkewLearned}) }), "skew learned")
}
