package hlc

import (
	"log/slog"
	"sync/atomic"
	"testing"
	"time"

	"github.com/hence/hence/internal/backport/synctest"
)

// No test may step the system's clock, so this one steps what the clock takes for it.
func TestCachedWallClockExpiresAndIsNeverJudgedBy(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var step atomic.Int64
		c := New(WithLogger(slog.New(slog.DiscardHandler)))
		c.wall.System = func() (time.Time, time.Duration) {
			return time.Now().Add(time.Duration(step.Load())), c.wall.Monotonic()
		}
		wall := func() int64 { return time.Now().UnixNano() + step.Load() }
		for _, missed := range []time.Duration{time.Minute, time.Hour} {
			c.Now()
			step.Add(int64(missed))
			if _, err := c.Update(NewTimestamp(wall(), 2)); err != nil || len(c.Stats().Peers) != 1 || c.learned.From() != 0 {
				t.Errorf("a correct peer gave %v, and taught %v", err, c.learned.From())
			}
		}
		c.Now()
		step.Add(int64(time.Hour))
		time.Sleep(time.Millisecond)
		if now := c.Now(); now.ns != wall() {
			t.Errorf("Now = %v at %v", now, time.Unix(0, wall()))
		}
	})
}
