package hedge_test

import (
	"context"
	"sync/atomic"
	"testing"
	"time"

	"github.com/hence/hence/internal/backport/synctest"
	"github.com/hence/hence/internal/hedge"
)

// The bubble would not end if a call were left running.
func TestTheFirstResultCounts(t *testing.T) {
	for name, c := range map[string]struct {
		first, later, took time.Duration
		winner             int64
	}{
		"prompt":    {time.Millisecond, time.Millisecond, time.Millisecond, 1},
		"dropped":   {time.Hour, time.Millisecond, time.Second + time.Millisecond, 2},
		"slow link": {2500 * time.Millisecond, 2500 * time.Millisecond, 2500 * time.Millisecond, 1},
	} {
		synctest.Test(t, func(t *testing.T) {
			var calls atomic.Int64
			start := time.Now()
			winner, err := hedge.Ask(t.Context(), time.Second, func(ctx context.Context) (int64, error) {
				call, delay := calls.Add(1), c.later
				if call == 1 {
					delay = c.first
				}
				select {
				case <-time.After(delay):
				case <-ctx.Done():
				}
				return call, ctx.Err()
			})
			if took := time.Since(start); winner != c.winner || err != nil || took != c.took {
				t.Errorf("%s: call %d won after %v, with %v", name, winner, took, err)
			}
		})
	}
}
