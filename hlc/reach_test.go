package hlc_test

import (
	"testing"
	"time"

	"github.com/hence/hence/hlc"
)

func TestReachGoesNoFurtherThanTheMargin(t *testing.T) {
	for name, c := range map[string]struct {
		opts           []hlc.Option
		peer, to, want time.Duration
	}{
		"the past":              {nil, 0, -time.Hour, 0},
		"within the margin":     {nil, 0, 80*time.Millisecond + 7, 80 * time.Millisecond},
		"past the margin":       {nil, 0, time.Hour, margin},
		"no margin":             {[]hlc.Option{hlc.WithSkewMargin(0)}, 0, time.Second, 0},
		"a low limit":           {[]hlc.Option{hlc.WithMaxOffset(time.Millisecond)}, 0, time.Second, time.Millisecond},
		"with skew":             {nil, time.Minute, time.Hour, time.Minute},
		"standing past it":      {[]hlc.Option{hlc.WithoutSkewCorrection()}, time.Minute, time.Hour, time.Minute},
		"without a wall clock":  {[]hlc.Option{hlc.WithoutWallClock()}, time.Minute, time.Hour, time.Minute},
		"past the end of int64": {nil, 0, 290 * 365 * 24 * time.Hour, margin},
	} {
		r := newRig(c.opts...)
		r.Receive(hlc.NewTimestamp(epoch.Add(c.peer).UnixNano(), peerNode).String())
		skew, last := r.Stats().Skew, r.Now()
		for range 3 {
			got := r.Adapter().Reach(epoch.Add(c.to))
			if !got.After(last) || got.Time().Sub(epoch) != c.want || r.Stats().Skew != skew {
				t.Errorf("%s: %v after %v, and the skew went from %v to %v", name, got, last, skew, r.Stats().Skew)
			}
			last = got
		}
	}
}

func TestReachGoesJustPastTheMarginOnlyWhileTheLeaseHolds(t *testing.T) {
	const past = 500 * time.Microsecond
	for wait, want := range map[time.Duration]time.Duration{time.Minute: margin + past, 6 * time.Minute: margin} {
		r := newRig()
		r.Receive(hlc.NewTimestamp(epoch.Add(time.Minute).UnixNano(), peerNode).String())
		r.time.Advance(wait)
		physical := r.Peek().Time()
		if got := r.Adapter().Reach(physical.Add(margin + past)).Time().Sub(physical); got != want {
			t.Errorf("after %v: %v ahead, want %v", wait, got, want)
		}
	}
}
