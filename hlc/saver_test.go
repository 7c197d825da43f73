package hlc

import (
	"bytes"
	"errors"
	"log/slog"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	"github.com/hence/hence/internal/backport/synctest"
)

// openOn returns a clock whose later writes go to write, since no real disk hangs on request.
func openOn(t *testing.T, write func(state) error) *Clock {
	t.Helper()
	c, err := Open(filepath.Join(t.TempDir(), "clock"), WithLogger(slog.New(slog.DiscardHandler)))
	if err != nil {
		t.Fatal(err)
	}
	c.saver.mu.Lock()
	defer c.saver.mu.Unlock()
	c.saver.write = write
	return c
}

func TestHangingDiskDoesNotStopTheClock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		release := make(chan struct{})
		c := openOn(t, func(state) error { <-release; return nil })
		start := time.Now()
		if _, err := c.Update(NewTimestamp(start.Add(time.Minute).UnixNano(), 2)); err != nil {
			t.Fatal(err)
		}
		c.Now()
		if waited := time.Since(start); waited != diskPatience || !errors.Is(c.Stats().StateErr, errDiskHangs) {
			t.Errorf("waited %v, StateErr = %v", waited, c.Stats().StateErr)
		}
		close(release)
		time.Sleep(2 * renewInterval)
		synctest.Wait()
		if err := errors.Join(c.Stats().StateErr, c.Close()); err != nil {
			t.Errorf("after the disk came back: %v", err)
		}
	})
}

func TestIdleClockLetsTheDiskRest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var writes, ceiling atomic.Int64
		c := openOn(t, func(s state) error { writes.Add(1); ceiling.Store(s.ceiling); return nil })
		defer c.Close()
		time.Sleep(time.Hour)
		if n := writes.Load(); n != int64(idleRenewals) {
			t.Errorf("%d writes in an idle hour, want %d", n, idleRenewals)
		}
		if now := c.Now(); now.ns > ceiling.Load() {
			t.Errorf("%v was issued above the ceiling", now)
		}
	})
}

func TestSlowWriteDoesNotResumeAClockThatRanPastIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		release := make(chan struct{})
		c := openOn(t, func(state) error { <-release; return nil })
		_, _ = c.Update(NewTimestamp(time.Now().Add(time.Minute).UnixNano(), 2))
		c.Now() // five seconds on, and above what is being written
		release <- struct{}{}
		synctest.Wait()
		if c.Stats().StateErr == nil {
			t.Error("resumed while uncovered")
		}
		close(release)
		_ = c.Close()
	})
}

func TestCloseWritesLast(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var reserveOnDisk atomic.Int64
		c := openOn(t, func(s state) error {
			time.Sleep(time.Duration(s.reserve)) // a renewal is slower than the final write
			reserveOnDisk.Store(s.reserve)
			return nil
		})
		time.Sleep(renewInterval + time.Millisecond)
		err := c.Close()
		time.Sleep(2 * reserve)
		if err != nil || reserveOnDisk.Load() != 0 {
			t.Errorf("Close = %v, and a renewal replaced its file", err)
		}
	})
}

func TestCeilingIsNeverLowered(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var onDisk atomic.Int64
		c := openOn(t, func(s state) error { onDisk.Store(s.ceiling); return nil })
		defer c.Close()
		high := time.Now().Add(time.Hour).UnixNano() // as if the wall clock had been there
		c.saver.saved = high
		c.saver.save()
		if onDisk.Load() < high {
			t.Errorf("ceiling %d, want %d", onDisk.Load(), high)
		}
	})
}

// No test may step the system's clock, so this one spoils the cached offset instead.
func TestCachedWallClockExpiresAndIsNeverJudgedBy(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := New(WithLogger(slog.New(slog.DiscardHandler)))
		for _, missed := range []time.Duration{time.Minute, time.Hour} {
			c.Now()
			c.wall.offset.Add(-int64(missed))
			if _, err := c.Update(NewTimestamp(time.Now().UnixNano(), 2)); err != nil || c.learned.base != nothingLearned {
				t.Errorf("a correct peer gave %v, and base %d", err, c.learned.base)
			}
		}
		c.wall.offset.Add(-int64(time.Hour))
		time.Sleep(wallReadInterval)
		if now := c.Now().Time(); !now.Equal(time.Now()) {
			t.Errorf("Now = %v at %v", now, time.Now())
		}
	})
}

func FuzzDecodeState(f *testing.F) {
	f.Add(state{ceiling: 9, reserve: 3, wall: 5, skew: 1}.encode())
	f.Add(state{ceiling: 1<<63 - 1}.encode())
	f.Fuzz(func(t *testing.T, data []byte) {
		if s, err := decodeState(data); err == nil && (!bytes.Equal(s.encode(), data) || s.ceiling > maxCeiling) {
			t.Fatalf("%q was read as %+v", data, s)
		}
	})
}
