package catchup_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/internal/backport"
	"github.com/hence/hence/internal/backport/synctest"
)

func stamp(n int) hlc.Timestamp { return hlc.NewTimestamp(int64(n), 1) }

// sleeper is a stage that takes a second, and counts its calls.
func sleeper(calls *atomic.Int64) catchup.Stage {
	return func(ctx context.Context) error {
		calls.Add(1)
		select {
		case <-time.After(time.Second):
			return nil
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func waitAtMost(g *catchup.Gate, d time.Duration, after hlc.Timestamp) error {
	ctx, cancel := context.WithTimeout(context.Background(), d)
	defer cancel()
	return g.Wait(ctx, after)
}

func mustWait(t *testing.T, g *catchup.Gate, after hlc.Timestamp) {
	t.Helper()
	if err := g.Wait(context.Background(), after); err != nil {
		t.Error(err)
	}
}

func mentions(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("error %v does not mention %q", err, part)
		}
	}
}

func TestStagesRunInOrderUntilOneFails(t *testing.T) {
	var ran []int
	broken := errors.New("no such stream")
	failure := broken
	g := catchup.New(
		func(context.Context) error { ran = append(ran, 1); return nil },
		func(context.Context) error { ran = append(ran, 2); return failure },
		func(context.Context) error { ran = append(ran, 3); return nil })
	err := g.Wait(t.Context(), stamp(1))
	if mentions(t, err, "stage 2 of 3"); !errors.Is(err, broken) {
		t.Errorf("got %v", err)
	}
	failure = nil
	mustWait(t, g, stamp(1))
	if want := []int{1, 2, 1, 2, 3}; !slices.Equal(ran, want) {
		t.Errorf("ran %v, want %v", ran, want)
	}
}

// A view may have been rebuilt since, or the stamp may be from before its write.
func TestEveryStampButZeroTakesAPassEveryTime(t *testing.T) {
	calls := 0
	g := catchup.New(func(context.Context) error { calls++; return nil })
	for want, after := range []hlc.Timestamp{{}, stamp(100), stamp(100), stamp(99), stamp(-1)} {
		if mustWait(t, g, after); calls != want {
			t.Errorf("after %v: %d passes, want %d", after, calls, want)
		}
	}
}

func TestCallersShareAPassThatBeginsAfterThem(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var calls atomic.Int64
		var wg sync.WaitGroup
		g, start := catchup.New(sleeper(&calls)), time.Now()
		backport.Go(&wg, func() { mustWait(t, g, stamp(1)) })
		time.Sleep(time.Millisecond)
		for i := range 1000 {
			backport.Go(&wg, func() {
				if mustWait(t, g, stamp(1+i)); time.Since(start) != 2*time.Second {
					t.Errorf("returned after %v", time.Since(start))
				}
			})
		}
		wg.Wait()
		if time.Sleep(time.Hour); calls.Load() != 2 {
			t.Errorf("%d passes", calls.Load())
		}
	})
}

func TestAPassEndsOnlyWhenAllHaveGivenUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var calls atomic.Int64
		var wg sync.WaitGroup
		g := catchup.New(sleeper(&calls))
		for i, patience := range []time.Duration{time.Hour, 1500 * time.Millisecond, time.Hour, time.Millisecond} {
			backport.Go(&wg, func() {
				if err := waitAtMost(g, patience, stamp(1+i)); errors.Is(err, context.DeadlineExceeded) != (patience < time.Hour) {
					t.Errorf("with %v: %v", patience, err)
				}
			})
			synctest.Wait()
		}
		wg.Wait()

		// The bubble would not end if this stage were left running.
		g = catchup.New(func(ctx context.Context) error { <-ctx.Done(); return errors.New("7 rows are unsent") })
		mentions(t, waitAtMost(g, time.Second, stamp(1)), "stage 1 of 1", "7 rows are unsent", "deadline exceeded")
	})
}

func TestEveryCallerThatGivesUpHearsHowFarBehind(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := catchup.New(func(context.Context) error { return nil }, func(ctx context.Context) error {
			return catchup.Poll(ctx, func(context.Context) (string, error) { return "12 messages behind", nil })
		})
		var wg sync.WaitGroup
		for i, patience := range []time.Duration{2 * time.Second, time.Second, 3 * time.Second, 4 * time.Second} {
			backport.Go(&wg, func() {
				mentions(t, waitAtMost(g, patience, stamp(1+i)), "stage 2 of 2", "12 messages behind")
			})
			synctest.Wait()
		}
		wg.Wait()
	})
}

func TestPollingDelayIsSmallBesideTheWait(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for lag := time.Millisecond; lag < time.Minute; lag += lag / 3 {
			start := time.Now()
			err := catchup.Poll(t.Context(), func(context.Context) (string, error) {
				if time.Since(start) < lag {
					return "behind", nil
				}
				return "", nil
			})
			if delay := time.Since(start) - lag; err != nil || delay < 0 || delay > max(10*time.Millisecond, lag/5) {
				t.Errorf("lag %v: delay %v, error %v", lag, delay, err)
			}
		}
	})
}

func TestAPanicInAStageIsAnError(t *testing.T) {
	g := catchup.New(func(context.Context) error { panic("nil map") })
	mentions(t, g.Wait(t.Context(), stamp(1)), "nil map")
	mentions(t, g.Wait(t.Context(), stamp(1)), "nil map")
}

// Writers with stamps in no order read through two queues that drain at random.
func TestNoReadIsStale(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var stored, relayed, applied atomic.Int64
		ctx, stop := context.WithCancel(t.Context())
		defer stop()
		link := func(seed uint64, from, to *atomic.Int64) catchup.Stage {
			go func() {
				for rng := rand.New(rand.NewPCG(seed, 1)); ctx.Err() == nil; {
					seen := from.Load()
					select {
					case <-time.After(time.Duration(1+rng.IntN(40)) * time.Millisecond):
						to.Store(seen)
					case <-ctx.Done():
					}
				}
			}()
			return func(ctx context.Context) error {
				target := from.Load()
				return catchup.Poll(ctx, func(context.Context) (string, error) {
					if n := target - to.Load(); n > 0 {
						return fmt.Sprint(n, " behind"), nil
					}
					return "", nil
				})
			}
		}
		g := catchup.New(link(1, &stored, &relayed), link(2, &relayed, &applied))
		var wg sync.WaitGroup
		var fresh atomic.Int64
		for w := range uint64(50) {
			backport.Go(&wg, func() {
				rng := rand.New(rand.NewPCG(w, 2))
				for range 40 {
					time.Sleep(time.Duration(rng.IntN(50)) * time.Millisecond)
					write := stored.Add(1)
					if waitAtMost(g, time.Duration(rng.IntN(300))*time.Millisecond, stamp(1+rng.IntN(1<<30))) != nil {
						continue
					}
					if fresh.Add(1); applied.Load() < write {
						t.Errorf("write %d is missing from a view at %d", write, applied.Load())
					}
				}
			})
		}
		if wg.Wait(); fresh.Load() < 500 {
			t.Errorf("only %d waits ended in time", fresh.Load())
		}
	})
}
