package hlc_test

import (
	"testing"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlctest"
	"github.com/hence/hence/internal/backport/synctest"
)

const year = 365 * 24 * time.Hour

func TestWithoutWallClockTakesItsTimeFromPeers(t *testing.T) {
	for _, wrong := range []time.Duration{-56 * year, -19 * 24 * time.Hour, 3 * time.Hour, 30 * year} {
		r := newRig(hlc.WithoutWallClock(), hlc.WithMaxOffset(time.Second))
		r.time.Step(wrong)
		equal(t, "the first stamp", r.Stamp(), "1970-01-01T00:00:00.000000001Z-0000000000000001~a.9999")
		equal(t, "Err", r.Receive(at(margin).String()).Err, nil)
		r.time.Step(-wrong / 2)
		r.time.Advance(1000 * time.Second)
		equal(t, "Now", since(r.Now()), 999*time.Second)
		equal(t, "age", r.age(), "~a.1000")
		if s := r.Stats(); s.Skew != 0 || s.Lead != 0 || s.Healing || s.SkewAge != 1000*time.Second || r.logged() != "" {
			t.Errorf("%+v, and it logged %q", s, r.logged())
		}
	}
}

func TestWhatSlowsAClockWithoutAWallClock(t *testing.T) {
	for name, c := range map[string]struct {
		hear func(r *rig, now time.Duration)
		shed time.Duration
	}{
		"nothing":             {func(*rig, time.Duration) {}, 0},
		"a fresh stamp":       {func(r *rig, now time.Duration) { r.Receive(at(now).String()) }, 0},
		"a bare timestamp":    {func(r *rig, now time.Duration) { mustUpdate(t, r.Clock, at(now-time.Minute)) }, 0},
		"a stored timestamp":  {func(r *rig, now time.Duration) { must(r.Witness(at(now - time.Minute))) }, 0},
		"a later stored one":  {func(r *rig, now time.Duration) { must(r.Witness(at(now + margin + time.Millisecond))) }, limit - time.Millisecond},
		"a later bare one":    {func(r *rig, now time.Duration) { mustUpdate(t, r.Clock, at(now+margin+time.Millisecond)) }, -time.Millisecond},
		"a device in 1970":    {func(r *rig, _ time.Duration) { r.Receive("1970-01-02T00:00:00.000000000Z-0000000000000002~a.9999") }, 0},
		"a healing fleet":     {func(r *rig, now time.Duration) { r.Receive(at(now).String() + "~a.400") }, limit},
		"an earlier time":     {func(r *rig, now time.Duration) { r.Receive(at(now - time.Minute).String()) }, time.Minute},
		"a much earlier time": {func(r *rig, now time.Duration) { r.Receive(at(now - 2*limit).String()) }, limit},
		"an earlier time, and then a less early one": {func(r *rig, now time.Duration) {
			r.Receive(at(now-time.Minute).String(), at(now-time.Second).String())
		}, time.Minute},
		"a healing fleet that is then vouched for": {func(r *rig, now time.Duration) {
			r.Receive(at(now).String()+"~a.400", at(now).String())
		}, 0},
		"a healing fleet, and an earlier time": {func(r *rig, now time.Duration) {
			r.Receive(at(now).String()+"~a.400", at(now-time.Minute).String())
		}, limit},
		"a fresh stamp, and then a healing peer": {func(r *rig, now time.Duration) {
			r.Receive(at(now).String(), at(now).String()+"~a.400")
		}, 0},
	} {
		r := newRig(hlc.WithoutWallClock())
		r.Receive(at(margin).String())
		r.time.Advance(1000 * time.Second)
		c.hear(r, 999*time.Second)
		equal(t, name+": healing", r.Stats().Healing, c.shed > 0)
		for range 9 {
			r.time.Advance(1000 * time.Second)
			r.Peek()
		}
		equal(t, name, 9990*time.Second-since(r.Now()), c.shed)
	}
}

func TestWithoutWallClockStartsFromItsSavedState(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		path, fleet := statePath(t), hlc.New()
		boot := func() *hlc.Clock {
			return open(t, path, quiet, hlc.WithoutWallClock(), hlc.WithSource(hlctest.NewOffset(-time.Since(time.Unix(0, 0)))))
		}
		c := boot()
		last := c.Receive(fleet.Stamp()).Local
		for i := range 20 {
			if i%2 == 0 {
				path = crash(t, c, path)
			} else {
				equal(t, "Close", c.Close(), nil)
			}
			c = boot()
			equal(t, "rises", c.Now().After(last), true)
			time.Sleep(10 * time.Second)
			now := c.Now()
			if ran, lead := now.Time().Sub(last.Time()), time.Until(now.Time()); ran < 9*time.Second || lead > 0 {
				t.Fatalf("boot %d: it ran %v, and is %v ahead", i, ran, lead)
			}
			last = now
		}
	})
}
