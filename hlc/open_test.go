package hlc_test

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlctest"
	"github.com/hence/hence/internal/backport/synctest"
)

func statePath(t *testing.T) string { return filepath.Join(t.TempDir(), "clock") }

func open(t *testing.T, path string, opts ...hlc.Option) *hlc.Clock {
	t.Helper()
	c, err := hlc.Open(path, opts...)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = c.Close() })
	return c
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func stateFile(t *testing.T, content []byte) string {
	t.Helper()
	path := statePath(t)
	if err := os.WriteFile(path, content, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// crash returns the file as a power loss at this moment would leave it.
func crash(t *testing.T, c *hlc.Clock, path string) string {
	t.Helper()
	left := stateFile(t, must(os.ReadFile(path)))
	_ = c.Close()
	return left
}

func TestCloseRecordsTheExactValue(t *testing.T) {
	r, path := newRig(), statePath(t)
	for i := range time.Duration(20) {
		c := open(t, path, r.options()...)
		if i > 0 {
			equal(t, "Now", since(c.Now()), time.Minute+1+i)
		} else {
			mustUpdate(t, c, at(time.Minute))
		}
		equal(t, "Close", c.Close(), nil)
		r.time.Step(-time.Second)
	}
}

func TestCrashLosesNothingLearned(t *testing.T) {
	r, path := newRig(), statePath(t)
	var last hlc.Timestamp
	for name, move := range map[string]func(*hlc.Clock) hlc.Timestamp{
		"Now":     func(c *hlc.Clock) hlc.Timestamp { r.time.Advance(time.Hour); return c.Now() },
		"Update":  func(c *hlc.Clock) hlc.Timestamp { return mustUpdate(t, c, r.ahead(5*time.Minute, peerNode)) },
		"Receive": func(c *hlc.Clock) hlc.Timestamp { return c.Receive(r.ahead(9*time.Minute, peerNode).String()).Local },
		"Stamp":   func(c *hlc.Clock) hlc.Timestamp { r.time.Step(time.Hour); return hlc.MustParse(c.Stamp()) },
	} {
		c := open(t, path, r.options()...)
		last = move(c)
		path = crash(t, c, path)
		r.time.Step(-time.Minute)
		c = open(t, path, r.options()...)
		equal(t, name, c.Now().After(last), true)
		equal(t, "Close", c.Close(), nil)
	}
}

func TestCrashAtTheLimitStillOpens(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		path := statePath(t)
		c := open(t, path, quiet)
		last := mustUpdate(t, c, hlc.NewTimestamp(time.Now().Add(limit).UnixNano(), peerNode))
		for range 3 {
			path = crash(t, c, path)
			c = open(t, path, quiet)
			now := c.Now()
			equal(t, "rises", now.After(last), true)
			last = now
		}
	})
}

func TestQuickCrashesDoNotCreepAhead(t *testing.T) {
	for _, fleetLead := range []time.Duration{0, time.Minute} {
		synctest.Test(t, func(t *testing.T) {
			path := statePath(t)
			for range 10 {
				c := open(t, path, quiet)
				fleet := time.Now().Add(fleetLead)
				lead := mustUpdate(t, c, hlc.NewTimestamp(fleet.UnixNano(), peerNode)).Time().Sub(fleet)
				equal(t, "lead over the fleet", lead, 0)
				path = crash(t, c, path)
			}
		})
	}
}

func TestCeilingIsRenewedInTheBackground(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		path := statePath(t)
		c := open(t, path)
		for range 20 {
			time.Sleep(270 * time.Millisecond)
			synctest.Wait()
			before := must(os.ReadFile(path))
			c.Now()
			equal(t, "Now left the file alone", bytes.Equal(before, must(os.ReadFile(path))), true)
		}
	})
}

func TestStateTooFarAhead(t *testing.T) {
	r, path := newRig(), statePath(t)
	equal(t, "Close", open(t, path, r.options()...).Close(), nil)
	before := must(os.ReadFile(path))
	r.time.Step(-time.Hour)
	_, err := hlc.Open(path, r.options()...)
	equal(t, "ErrTooFarAhead", errors.Is(err, hlc.ErrTooFarAhead), true)
	mentions(t, err.Error(), "1h0m0s", "WithMaxOffset", "WithoutWallClock", "delete the file")
	equal(t, "untouched", bytes.Equal(before, must(os.ReadFile(path))), true)
	equal(t, "the way out", since(open(t, path, r.options(hlc.WithMaxOffset(time.Hour))...).Now()), 1)
}

func TestSkewIsRestoredOnlyOnRequest(t *testing.T) {
	r, path := newRig(), statePath(t)
	c := open(t, path, r.options()...)
	mustUpdate(t, c, at(time.Minute))
	path = crash(t, c, path)
	r.time.Advance(time.Hour)
	c = open(t, stateFile(t, must(os.ReadFile(path))), r.options()...)
	equal(t, "by default", c.Stats().Skew, 0)
	restored := open(t, path, r.options(hlc.WithSkewRestored())...)
	equal(t, "on request", restored.Stats().Skew, time.Minute-margin)
	r.time.Advance(2 * time.Minute)
	equal(t, "as a lease that has expired", restored.Stats().Skew, 30*time.Second-margin)
}

func TestStateVersion1(t *testing.T) {
	golden := must(os.ReadFile("testdata/state-v1.golden"))
	r, path := newRig(), statePath(t)
	c := open(t, path, r.options()...)
	mustUpdate(t, c, at(time.Minute))
	equal(t, "written", string(must(os.ReadFile(path))), string(golden))

	r.time.Advance(time.Second)
	c = open(t, stateFile(t, golden), r.options(hlc.WithSkewRestored())...)
	equal(t, "read", since(c.Now()), 61*time.Second+2)
	equal(t, "skew", c.Stats().Skew, time.Minute-margin)
}

func TestBadFilesAreErrorsAndStayUntouched(t *testing.T) {
	golden := must(os.ReadFile("testdata/state-v1.golden"))
	check := func(content []byte, want string) {
		t.Helper()
		path := stateFile(t, content)
		_, err := hlc.Open(path, newRig().options()...)
		mentions(t, fmt.Sprint(err), path, want)
		equal(t, "untouched", bytes.Equal(content, must(os.ReadFile(path))), true)
	}
	check([]byte("port: 8080\n"), "not a clock's state")
	check(bytes.Replace(golden, []byte("state 1"), []byte("state 2"), 1), "version 2")
	check(append(slices.Clone(golden), '\n'), "damaged")
	for i := range golden {
		check(golden[:max(i, 1)], "delete it")
		flipped := slices.Clone(golden)
		flipped[i] ^= 1
		check(flipped, "delete it")
	}

	for want, path := range map[string]string{
		"is empty":    "",
		"a directory": t.TempDir(),
		"must exist":  filepath.Join(t.TempDir(), "missing", "clock"),
	} {
		_, err := hlc.Open(path)
		mentions(t, fmt.Sprint(err), want)
	}
}

func TestOneClockPerFile(t *testing.T) {
	path := statePath(t)
	link := filepath.Join(t.TempDir(), "link")
	if err := os.Symlink(path, link); err != nil {
		link = path // Windows needs a privilege for links
	}
	first := open(t, link)
	_, err := hlc.Open(path)
	mentions(t, fmt.Sprint(err), "in use")
	last := first.Now()
	equal(t, "Close", first.Close(), nil)
	equal(t, "rises", open(t, path).Now().After(last), true)
	equal(t, "the link is kept", os.SameFile(must(os.Stat(link)), must(os.Stat(path))), true)
}

func TestFailingDiskSuspendsThePromise(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, path := newRig(), statePath(t)
		c := open(t, path, r.options()...)
		obstacle := filepath.Join(path+".tmp", "full")
		equal(t, "break the disk", os.MkdirAll(obstacle, 0o700), nil)

		r.time.Advance(time.Minute)
		equal(t, "it keeps running", since(c.Now()), time.Minute)
		mentions(t, fmt.Sprint(c.Stats().StateErr), path)
		time.Sleep(3 * time.Second)
		equal(t, "reports", len(r.seen(hlc.StateSuspended)), 1)
		mentions(t, r.logged(), "suspended")

		last := mustUpdate(t, c, r.ahead(time.Minute, peerNode))
		equal(t, "mend the disk", os.Remove(obstacle), nil)
		time.Sleep(time.Second)
		synctest.Wait()
		equal(t, "resumed", len(r.seen(hlc.StateResumed)), 1)
		equal(t, "StateErr", c.Stats().StateErr, nil)
		equal(t, "covered", open(t, crash(t, c, path), r.options()...).Now().After(last), true)

		c.Receive()
		mentions(t, r.logged(), "after Close")
	})
}

func TestCoarseClockIsCoveredToo(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, path := newRig(), statePath(t)
		c := open(t, path, r.options(hlc.WithCoarseTime(time.Millisecond))...)
		r.time.Advance(time.Minute)
		time.Sleep(time.Millisecond)
		synctest.Wait()
		last := c.Now()
		path = crash(t, c, path)
		r.time.Step(-time.Minute)
		equal(t, "rises", open(t, path, r.options()...).Now().After(last), true)
	})
}

func TestWhatCloseLogsIsCovered(t *testing.T) {
	r, path := newRig(), statePath(t)
	var c *hlc.Clock
	var logged hlc.Timestamp
	c = open(t, path, r.options(hlc.WithObserver(func(hlc.Event) { logged = c.Now() }))...)
	c.Now()
	r.time.Step(-time.Minute)
	c.Now()
	equal(t, "Close", errors.Join(c.Close(), c.Stats().StateErr), nil)
	equal(t, "rises", !logged.IsZero() && open(t, path, r.options()...).Now().After(logged), true)
}

func TestObserverMayCloseTheClock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, closed := newRig(), make(chan error, 1)
		var c atomic.Pointer[hlc.Clock]
		c.Store(open(t, statePath(t), r.options(hlc.WithObserver(func(hlc.Event) { closed <- c.Load().Close() }))...))
		r.time.Step(time.Minute) // noticed and reported by the goroutine that Close waits for
		equal(t, "Close", <-closed, nil)
	})
}

func TestDeletedLockIsTakenAgain(t *testing.T) {
	r, path := newRig(), statePath(t)
	c := open(t, path, r.options()...)
	_ = os.Remove(path + ".lock") // Windows refuses, which is as good
	mustUpdate(t, c, at(time.Minute))
	_, err := hlc.Open(path)
	mentions(t, fmt.Sprint(err), "in use")
}

const childEnv = "HLC_TEST_CHILD"

// TestMain doubles as a process that prints timestamps until it is killed.
func TestMain(m *testing.M) {
	path := os.Getenv(childEnv)
	if path == "" {
		os.Exit(m.Run())
	}
	c := must(hlc.Open(path, quiet, hlc.WithSource(hlctest.NewOffset(must(time.ParseDuration(os.Args[1]))))))
	for i := range 100_000 {
		ts := c.Now()
		if i%50 == 49 {
			ts = c.Receive(hlc.NewTimestamp(ts.UnixNano()+int64(2*time.Second), peerNode).String()).Local
		}
		fmt.Println(ts)
	}
}

func TestKilledProcessNeverRepeats(t *testing.T) {
	t.Parallel()
	path := statePath(t)
	var last hlc.Timestamp
	for round, offset := range []string{"0s", "-1m", "10m"} {
		cmd := exec.Command(os.Args[0], offset)
		cmd.Env, cmd.Stderr = append(os.Environ(), childEnv+"="+path), os.Stderr
		lines := bufio.NewScanner(must(cmd.StdoutPipe()))
		equal(t, "Start", cmd.Start(), nil)
		n := 0
		for ; lines.Scan(); n++ {
			ts := hlc.MustParse(lines.Text())
			if ts.UnixNano() <= last.UnixNano() {
				t.Errorf("round %d: %v after %v", round, ts, last)
			}
			if last = ts; n == 120+round*37 {
				_, err := hlc.Open(path)
				mentions(t, fmt.Sprint(err), "in use")
				equal(t, "Kill", cmd.Process.Kill(), nil)
			}
		}
		if err := cmd.Wait(); err == nil || n < 120 {
			t.Fatalf("round %d ended after %d lines with %v", round, n, err)
		}
	}
}
