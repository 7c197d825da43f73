package truetime_test

import (
	"context"
	"errors"
	"math/rand/v2"
	"sync"
	"testing"
	"time"

	"github.com/hence/hence/clocks"
	"github.com/hence/hence/clocks/internal/clocktest"
	"github.com/hence/hence/clocks/truetime"
	"github.com/hence/hence/internal/backport"
	"github.com/hence/hence/internal/backport/synctest"
)

const bound = 7 * time.Millisecond

// wrongBy returns a clock that is off by offset, and claims the bound.
func wrongBy(offset time.Duration) *truetime.Clock {
	return truetime.New(func() (time.Time, time.Duration, error) { return time.Now().Add(offset), bound, nil })
}

// inversions runs transactions on nodes that are wrong by up to the bound. It counts
// the pairs in which one ended before the other began, and did not get an earlier time.
func inversions(t *testing.T, seed uint64, commit func(*truetime.Clock) time.Time) (count int) {
	type transaction struct{ began, committed, ended time.Time }
	offsets := []time.Duration{-bound, -bound / 3, 0, bound / 2, bound}
	const each = 40
	all := make([]transaction, len(offsets)*each)
	synctest.Test(t, func(*testing.T) {
		var wg sync.WaitGroup
		for node, offset := range offsets {
			backport.Go(&wg, func() {
				rng, clock := rand.New(rand.NewPCG(seed, uint64(node))), wrongBy(offset)
				for i := range each {
					time.Sleep(time.Duration(rng.Int64N(int64(3 * bound))))
					all[node*each+i] = transaction{time.Now(), commit(clock), time.Now()}
				}
			})
		}
		wg.Wait()
	})
	for _, a := range all {
		for _, b := range all {
			if a.ended.Before(b.began) && !a.committed.Before(b.committed) {
				count++
			}
		}
	}
	return count
}

func TestCommitWaitGivesRealTimeOrder(t *testing.T) {
	for seed := range uint64(10) {
		with := inversions(t, seed, func(c *truetime.Clock) time.Time { return clocktest.Must(c.CommitWait(context.Background())) })
		without := inversions(t, seed, func(c *truetime.Clock) time.Time { return clocktest.Must(c.Now()).Latest })
		if with != 0 || without == 0 {
			t.Errorf("seed %d: %d inversions with commit wait, and %d without", seed, with, without)
		}
	}
}

func TestCommitWaitTakesTwiceTheBoundOrEndsWithTheContext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		clock, start := truetime.New(truetime.Fixed(time.Second)), time.Now()
		clocktest.Must(clock.CommitWait(t.Context()))
		if took := time.Since(start); took <= 2*time.Second || took > 2*time.Second+time.Millisecond {
			t.Errorf("took %v", took)
		}
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if at, err := clock.CommitWait(ctx); !errors.Is(err, context.DeadlineExceeded) || !at.IsZero() {
			t.Errorf("got %v, %v", at, err)
		}
	})
}

func TestWaitFollowsTheSource(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		growing := truetime.New(func() (time.Time, time.Duration, error) { return time.Now(), bound + time.Since(start)/2, nil })
		at := clocktest.Must(growing.CommitWait(t.Context()))
		if !clocktest.Must(growing.Now()).After(at) {
			t.Error("the wait ended early under a growing bound")
		}

		lost := time.Now().Add(time.Second)
		failing := truetime.New(func() (time.Time, time.Duration, error) {
			if time.Now().After(lost) {
				return time.Time{}, 0, errors.New("no signal")
			}
			return time.Now(), bound, nil
		})
		clocktest.Refused(t, "WaitUntil", failing.WaitUntil(t.Context(), lost.Add(time.Hour)), truetime.ErrUnsynchronized)
		for _, ask := range []func(truetime.Lease) (bool, error){failing.Holds, failing.Expired} {
			for _, expires := range []time.Time{{}, lost.Add(time.Hour)} {
				if yes, err := ask(truetime.Lease{Expires: expires}); yes || !errors.Is(err, truetime.ErrUnsynchronized) {
					t.Errorf("without a bound, a lease gives %v, %v", yes, err)
				}
			}
		}
	})
}

func TestLeaseIsNeverHeldTwice(t *testing.T) {
	const margin = 5 * time.Millisecond
	synctest.Test(t, func(t *testing.T) {
		holder, observer := wrongBy(-bound), wrongBy(bound) // the worst case
		lease := truetime.Lease{Expires: time.Now().Add(50 * time.Millisecond), Margin: margin}
		var lastHeld time.Time
		for !clocktest.Must(observer.Expired(lease)) {
			if clocktest.Must(holder.Holds(lease)) {
				lastHeld = time.Now()
			}
			time.Sleep(100 * time.Microsecond)
		}
		early, late := lease.Expires.Sub(lastHeld), time.Since(lease.Expires)
		if min(early, late) <= margin || max(early, late) > margin+time.Millisecond {
			t.Errorf("the holder stopped %v before the end, and the observer began %v after", early, late)
		}
		if held, err := holder.Holds(truetime.Lease{Expires: time.Now(), Margin: -time.Hour}); held || err == nil {
			t.Errorf("a negative margin gives %v, %v", held, err)
		}
	})
}

func TestIntervals(t *testing.T) {
	span := func(from, to int64) truetime.Interval {
		return truetime.Interval{Earliest: time.Unix(from, 0), Latest: time.Unix(to, 0)}
	}
	for other, want := range map[truetime.Interval]clocks.Order{
		span(6, 7): clocks.Before, span(1, 2): clocks.After,
		span(5, 6): clocks.Concurrent, span(2, 3): clocks.Concurrent, span(3, 5): clocks.Concurrent,
	} {
		if got := span(3, 5).Compare(other); got != want {
			t.Errorf("against %v: %v, want %v", other, got, want)
		}
	}
	if now := clocktest.Must(wrongBy(0).Now()); now.Latest != now.Latest.Round(0) {
		t.Error("the interval has a monotonic reading, so comparisons ignore the wall clock")
	}
}

func TestSenselessBounds(t *testing.T) {
	clocktest.Panics(t, "New", func() { truetime.New(nil) })
	clocktest.Panics(t, "Fixed", func() { truetime.Fixed(0) })
	_, err := truetime.New(func() (time.Time, time.Duration, error) { return time.Now(), -1, nil }).Now()
	clocktest.Refused(t, "negative bound", err, truetime.ErrUnsynchronized)
}

// Whether this machine is synchronized is not ours to choose, so either answer must be right.
func TestRealKernel(t *testing.T) {
	before := time.Now()
	now, err := truetime.New(truetime.Kernel()).Now()
	t.Logf("bound %v, error %v", now.Latest.Sub(now.Earliest)/2, err)
	if err != nil {
		clocktest.Refused(t, "Kernel", err, truetime.ErrUnsynchronized)
	} else if now.Before(before) || now.After(time.Now()) {
		t.Errorf("%v does not hold the wall clock", now)
	}
}
