package statefile

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/hence/hence/hlc/internal/physical"
	"github.com/hence/hence/internal/backport"
	"github.com/hence/hence/internal/backport/synctest"
)

// rig is the least clock that a Saver can serve.
type rig struct {
	*Saver
	last    int64
	ceiling atomic.Int64
	step    atomic.Int64 // of the wall clock
	start   time.Time
	stop    chan struct{}
	running sync.WaitGroup
}

// openOn returns a rig whose later writes go to write, since no real disk hangs on request.
func openOn(t *testing.T, write func(State) error) *rig {
	t.Helper()
	r := start(t, openFile(t, filepath.Join(t.TempDir(), "clock")))
	r.mu.Lock()
	defer r.mu.Unlock()
	r.write = write
	return r
}

func openFile(t *testing.T, path string) *File {
	t.Helper()
	file, err := Open(path)
	if err != nil {
		t.Fatal(err)
	}
	return file
}

func start(t *testing.T, file *File) *rig {
	t.Helper()
	r := &rig{start: time.Now(), stop: make(chan struct{})}
	var err error
	r.Saver, err = NewSaver(file, Subject{
		Ceiling: &r.ceiling,
		Latest:  func() int64 { return atomic.LoadInt64(&r.last) },
		Time: func() (physical.Reading, int64) {
			return physical.Reading{Wall: r.wall(), Elapsed: int64(time.Since(r.start))}, r.wall()
		},
		Suspended: func(error) {},
	})
	if err != nil {
		t.Fatal(err)
	}
	ticker := time.NewTicker(RenewInterval)
	backport.Go(&r.running, func() {
		for {
			select {
			case <-r.stop:
				return
			case <-ticker.C:
				r.Renew()
			}
		}
	})
	return r
}

func (r *rig) wall() int64 { return time.Now().UnixNano() + r.step.Load() }

// issue takes a timestamp that is at least lead ahead of the wall clock.
func (r *rig) issue(lead time.Duration) int64 {
	physical.Raise(&r.last, r.wall()+int64(lead)-1)
	ns := atomic.AddInt64(&r.last, 1)
	r.Cover(ns)
	return ns
}

func (r *rig) Close() error {
	close(r.stop)
	r.running.Wait()
	return r.Saver.Close()
}

func TestHangingDiskDoesNotStopTheClock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		release := make(chan struct{})
		r := openOn(t, func(State) error { <-release; return nil })
		start := time.Now()
		r.issue(time.Minute)
		r.issue(0)
		if waited := time.Since(start); waited != diskPatience || !errors.Is(r.Suspended(), errDiskHangs) {
			t.Errorf("waited %v, Suspended = %v", waited, r.Suspended())
		}
		close(release)
		time.Sleep(2 * RenewInterval)
		synctest.Wait()
		if err := errors.Join(r.Suspended(), r.Close()); err != nil {
			t.Errorf("after the disk came back: %v", err)
		}
	})
}

func TestIdleClockLetsTheDiskRest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var writes, ceiling atomic.Int64
		r := openOn(t, func(s State) error { writes.Add(1); ceiling.Store(s.Ceiling); return nil })
		defer r.Close()
		time.Sleep(time.Hour)
		if n := writes.Load(); n != int64(idleRenewals) {
			t.Errorf("%d writes in an idle hour, want %d", n, idleRenewals)
		}
		if ns := r.issue(0); ns > ceiling.Load() {
			t.Errorf("%v was issued above the ceiling", ns)
		}
	})
}

func TestSlowWriteDoesNotResumeAClockThatRanPastIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		release := make(chan struct{})
		r := openOn(t, func(State) error { <-release; return nil })
		r.issue(time.Minute)
		r.issue(time.Minute) // five seconds on, and above what is being written
		release <- struct{}{}
		synctest.Wait()
		if r.Suspended() == nil {
			t.Error("resumed while uncovered")
		}
		close(release)
		_ = r.Close()
	})
}

func TestCloseWritesLast(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var reserveOnDisk atomic.Int64
		r := openOn(t, func(s State) error {
			time.Sleep(time.Duration(s.Reserve)) // a renewal is slower than the final write
			reserveOnDisk.Store(s.Reserve)
			return nil
		})
		time.Sleep(RenewInterval + time.Millisecond)
		err := r.Close()
		time.Sleep(2 * leastReserve)
		if err != nil || reserveOnDisk.Load() != 0 {
			t.Errorf("Close = %v, and a renewal replaced its file", err)
		}
	})
}

// Callers issue all the while that the wall clock flaps and the ceiling follows it down.
func TestLoweredCeilingCoversAllThatWasIssued(t *testing.T) {
	var onDisk atomic.Int64
	r := openOn(t, func(s State) error { onDisk.Store(s.Ceiling); return nil })
	defer r.Close()
	r.issue(0)
	r.save() // the first ceiling went to the real file, so onDisk has not seen one yet
	var wg sync.WaitGroup
	for range 2 {
		backport.Go(&wg, func() {
			for range 3000 {
				ns := atomic.AddInt64(&r.last, int64(700*time.Millisecond))
				if r.Cover(ns); ns > onDisk.Load() {
					t.Errorf("%d was issued above the ceiling on disk", ns)
					return
				}
			}
		})
	}
	for i := range 3000 {
		r.mu.Lock()
		r.disk.slowest = time.Duration(i%2) * diskPatience
		r.mu.Unlock()
		r.save()
	}
	wg.Wait()
}

func slowFile(t *testing.T, path string, delay *atomic.Int64) *File {
	file := openFile(t, path)
	file.sync = func(*os.File) error { time.Sleep(time.Duration(delay.Load())); return nil }
	return file
}

func TestReserveFitsTheDisk(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var delay atomic.Int64
		delay.Store(int64(700 * time.Millisecond))
		path := filepath.Join(t.TempDir(), "clock")
		r := start(t, slowFile(t, path, &delay))
		stalls := func() (n int) {
			for range 1000 {
				time.Sleep(70 * time.Millisecond)
				before := time.Now()
				if r.issue(0); time.Since(before) > 0 {
					n++
				}
			}
			return n
		}
		if n := stalls(); n != 0 {
			t.Errorf("%d stalls on a disk that was slow from the start", n)
		}

		// After a crash, all of that reserve is waited out, or quick restarts would creep ahead.
		saved, err := readState(path)
		if err != nil {
			t.Fatal(err)
		}
		for _, c := range []struct{ delay, reserve time.Duration }{{700 * time.Millisecond, 4700 * time.Millisecond}, {0, time.Second}} {
			var delay atomic.Int64
			delay.Store(int64(c.delay))
			file := slowFile(t, filepath.Join(t.TempDir(), "clock"), &delay)
			if reserve, err := file.Reserve(saved); errors.Join(err, file.Close()) != nil || reserve != c.reserve {
				t.Errorf("with syncs of %v, the reserve is read as %v, %v", c.delay, reserve, err)
			}
		}

		delay.Store(int64(2 * time.Second))
		if n, later := stalls(), stalls(); n > 3 || later != 0 {
			t.Errorf("%d stalls when it got slower, and %d later", n, later)
		}
		delay.Store(0)
		stalls()
		stalls()
		if lead := time.Duration(r.ceiling.Load() - r.wall()); lead > leastReserve {
			t.Errorf("the ceiling is %v ahead on a disk that is quick again", lead)
		}
		if err := r.Close(); err != nil {
			t.Error(err)
		}
	})
}

func FuzzDecodeState(f *testing.F) {
	f.Add(State{Ceiling: 9, Reserve: 3, Wall: 5, Skew: 1}.encode())
	f.Add(State{Ceiling: 1<<63 - 1}.encode())
	f.Fuzz(func(t *testing.T, data []byte) {
		if s, err := decodeState(data); err == nil && (!bytes.Equal(s.encode(), data) || s.Ceiling > maxCeiling) {
			t.Fatalf("%q was read as %+v", data, s)
		}
	})
}
