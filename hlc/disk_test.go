package hlc_test

import (
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"testing"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlctest"
	"github.com/hence/hence/internal/backport/synctest"
)

func TestEmptyFileIsAFirstStart(t *testing.T) {
	r, path := newRig(), stateFile(t, nil)
	c := open(t, path, r.options()...)
	mentions(t, r.logged(), "first start", path)
	last := c.Now()
	path = crash(t, c, path)
	r.time.Step(-time.Minute)
	equal(t, "rises", open(t, path, r.options()...).Now().After(last), true)
}

func TestJumpThatNoTimestampSawBlocksNoStart(t *testing.T) {
	const day = 24 * time.Hour
	for name, end := range map[string]func(*testing.T, *hlc.Clock, string) string{
		"a crash": crash,
		"Close":   func(t *testing.T, c *hlc.Clock, path string) string { equal(t, "Close", c.Close(), nil); return path },
	} {
		t.Run(name+" during it", func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				source, path := hlctest.NewOffset(0), statePath(t)
				c := open(t, path, quiet, hlc.WithSource(source))
				last := c.Now()
				source.Step(day)
				time.Sleep(3 * time.Second)
				synctest.Wait()
				c.Stats()
				equal(t, "rises", open(t, end(t, c, path), quiet).Now().After(last), true)
			})
		})
		t.Run(name+" after starting in it", func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				source, path := hlctest.NewOffset(day), statePath(t)
				c := open(t, path, quiet, hlc.WithSource(source))
				time.Sleep(time.Hour) // long enough for the disk to rest
				source.Step(-day)
				time.Sleep(time.Second)
				synctest.Wait()
				equal(t, "lead", open(t, end(t, c, path), quiet).Stats().Lead < time.Second, true)
			})
		})
	}
}

func TestRelativePathIgnoresPWD(t *testing.T) {
	root, r := t.TempDir(), newRig()
	release, current := filepath.Join(root, "releases", "42"), filepath.Join(root, "current")
	if err := errors.Join(os.MkdirAll(release, 0o755), os.Symlink(release, current)); err != nil || runtime.GOOS == "windows" {
		t.Skip("needs Unix links: ", err)
	}
	// The first release took ".." off $PWD, and kept its state here.
	former := open(t, filepath.Join(root, "clock"), r.options()...)
	last := former.Now()
	equal(t, "Close", former.Close(), nil)

	for _, cwd := range []string{current, release, current} {
		t.Chdir(cwd)
		r.time.Step(-time.Minute)
		c := open(t, "../clock", r.options()...)
		now := c.Now()
		equal(t, "rises in "+cwd, now.After(last), true)
		equal(t, "Close", c.Close(), nil)
		last = now
		must(os.Stat(filepath.Join(root, "releases", "clock")))
	}
}

func TestARunWithinAJumpLeavesTheCeilingAsItWas(t *testing.T) {
	r, path := newRig(), statePath(t)
	first := open(t, path, r.options()...)
	first.Now()
	equal(t, "Close", first.Close(), nil)
	r.time.Step(24 * time.Hour)
	equal(t, "Close", open(t, path, r.options()...).Close(), nil)
	r.time.Step(-24 * time.Hour)
	equal(t, "Now", since(open(t, path, r.options()...).Now()), 1)
}

func TestCrashesDoNotHoldBackAHealingFleet(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		path, peer := statePath(t), hlc.New(quiet)
		peer.Receive(hlc.NewTimestamp(time.Now().Add(time.Minute).UnixNano(), peerNode).String() + "~a.9999")
		start, skew := time.Now(), peer.Stats().Skew
		for range 20 {
			c := open(t, path, quiet)
			peer.Receive(c.Stamp())
			c.Receive(peer.Stamp())
			time.Sleep(2 * time.Second)
			synctest.Wait()
			path = crash(t, c, path)
		}
		equal(t, "time lost", (peer.Stats().Skew - skew + time.Since(start)/4).Round(time.Microsecond), 0)
	})
}
