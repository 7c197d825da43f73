package catchup_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"testing"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/hlc/hlctest"
	"github.com/hence/hence/internal/backport/synctest"
)

var epoch = time.Date(2026, 12, 21, 10, 15, 0, 0, time.UTC)

func at(d time.Duration) hlc.Timestamp { return hlc.NewTimestamp(epoch.Add(d).UnixNano(), 7) }

func manualClock(opts ...hlc.Option) (*hlc.Clock, *hlctest.Manual) {
	wall := hlctest.NewManual(epoch)
	return hlc.New(append(opts, hlc.WithSource(wall), hlc.WithLogger(slog.New(slog.DiscardHandler)))...), wall
}

func caughtUp(context.Context) error { return nil }

func covers(t *testing.T, g *catchup.Gate, after hlc.Timestamp, want bool) {
	t.Helper()
	if got := g.Covers(after); got != want {
		t.Errorf("Covers(%v) = %v, want %v", after, got, want)
	}
}

func TestAPassCoversWhatIsOlderThanItsStartLessTheBound(t *testing.T) {
	clock, wall := manualClock()
	var failure error
	passes := 0
	g := catchup.NewBounded(clock, time.Second, func(context.Context) error { passes++; wall.Advance(time.Minute); return failure })
	covers(t, g, at(-time.Hour), false)
	mustWait(t, g, at(time.Hour)) // what was waited for proves nothing
	covers(t, g, at(-time.Second-1), true)
	covers(t, g, at(-time.Second), false)

	failure = errors.New("the broker is down")
	mentions(t, g.Wait(t.Context(), at(0)), "the broker is down")
	covers(t, g, at(0), false)
	allocs := testing.AllocsPerRun(100, func() { mustWait(t, g, at(-time.Hour)) })
	if allocs != 0 || passes != 2 {
		t.Errorf("an old stamp: %v allocations, and %d passes in all", allocs, passes)
	}
}

func TestOnlyTheMachinesOwnWallClockDatesAPass(t *testing.T) {
	t.Run("pushed ahead by a peer", func(t *testing.T) {
		clock, _ := manualClock()
		g := catchup.NewBounded(clock, time.Second, caughtUp)
		mustWait(t, g, clock.Receive(at(5*time.Minute).String()).Remote)
		covers(t, g, at(0), false)
		covers(t, g, at(-2*time.Second), true)
	})
	t.Run("set back", func(t *testing.T) {
		clock, wall := manualClock()
		g := catchup.NewBounded(clock, time.Second, caughtUp)
		wall.Step(time.Hour)
		mustWait(t, g, at(0))
		wall.Step(-time.Hour)
		covers(t, g, at(0), false)
		mustWait(t, g, at(0))
		covers(t, g, at(0), false)
		covers(t, g, at(-2*time.Second), true)
	})
	t.Run("absent", func(t *testing.T) {
		clock, wall := manualClock(hlc.WithoutWallClock())
		g := catchup.NewBounded(clock, time.Second, caughtUp)
		wall.Advance(time.Minute)
		mustWait(t, g, clock.Receive(at(0).String()).Remote)
		covers(t, g, at(-time.Hour), false)
	})
}

func TestAnAbandonedPassCoversNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		clock, _ := manualClock()
		g := catchup.NewBounded(clock, time.Second, func(ctx context.Context) error { <-ctx.Done(); return nil })
		mentions(t, waitAtMost(g, time.Second, at(0)), "has not caught up")
		synctest.Wait()
		covers(t, g, at(-time.Hour), false)
	})
}

func TestAnOldStampJoinsThePassUnderWay(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		clock, _ := manualClock()
		g, start := catchup.NewBounded(clock, time.Second, func(context.Context) error { time.Sleep(time.Second); return nil }), time.Now()
		go mustWait(t, g, at(0))
		synctest.Wait()
		if mustWait(t, g, at(-time.Hour)); time.Since(start) != time.Second {
			t.Errorf("it waited %v", time.Since(start))
		}
	})
}

func TestBounds(t *testing.T) {
	clock, _ := manualClock()
	g := catchup.NewBounded(clock, math.MaxInt64, caughtUp)
	mustWait(t, g, at(0))
	covers(t, g, stamp(1), false)
	defer func() { mentions(t, fmt.Errorf("%v", recover()), "the bound is -1s") }()
	catchup.NewBounded(clock, -time.Second)
}
