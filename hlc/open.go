package hlc

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"
)

// Open returns a clock whose timestamps stay above all that it issued before,
// across a crash, a power loss or a wall clock that is set back. It keeps its
// state in the file at path, which it creates if need be, and holds a lock on
// path + ".lock" until [Clock.Close]. After a crash it waits for up to a second.
//
// A damaged or foreign file is an error, and is left as it is. State further
// ahead of the wall clock than the limit gives [ErrTooFarAhead]. If the disk
// fails later, the clock keeps running and reports [StateSuspended].
//
// Like [New], Open panics on a senseless option.
func Open(path string, opts ...Option) (*Clock, error) {
	c := newClock(opts)
	path, err := resolveStatePath(path)
	if err != nil {
		return nil, err
	}
	lock := &stateLock{path: path}
	if err := lock.hold(); err != nil {
		return nil, err
	}
	if err := c.restore(path); err != nil {
		return nil, errors.Join(err, lock.Close())
	}
	if err := c.startSaver(lock); err != nil {
		return nil, errors.Join(err, lock.Close())
	}
	c.startCoarse()
	return c, nil
}

// resolveStatePath follows links, so that all names of a file share one lock and
// replacing the file keeps the links, and survives a change of directory.
func resolveStatePath(path string) (string, error) {
	if path == "" {
		return "", errors.New("hlc: the path of the state file is empty; name a file, or use hlc.New for a clock without one")
	}
	const maxLinks = 40
	for range maxLinks {
		dir, name := filepath.Split(path)
		dir, err := filepath.EvalSymlinks(dir + ".")
		if err == nil {
			dir, err = filepath.Abs(dir)
		}
		if err != nil {
			return "", fmt.Errorf("hlc: the directory of state file %s must exist; create or mount it: %w", path, err)
		}
		path = filepath.Join(dir, name)
		info, err := os.Lstat(path)
		switch {
		case err != nil, info.Mode().IsRegular():
			return path, nil // reading it tells what is wrong, if anything
		case info.Mode()&fs.ModeSymlink == 0:
			return "", fmt.Errorf("hlc: %s is a directory or a device; give the path of a file, such as /var/lib/app/clock", path)
		}
		if path, err = os.Readlink(path); err != nil {
			return "", fmt.Errorf("hlc: cannot follow the link to the state file: %w", err)
		}
		if !filepath.IsAbs(path) {
			path = dir + string(filepath.Separator) + path
		}
	}
	return "", fmt.Errorf("hlc: %s leads through too many links; give the path of a file", path)
}

func (c *Clock) restore(path string) error {
	saved, err := readState(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	now := c.readFresh()
	// The reserve is our own doing, so it does not count against the limit.
	if lead := time.Duration(wholeMicros(saved.ceiling-saved.reserve) - now.wall); lead > c.limit {
		return fmt.Errorf("%w: state file %s is %v ahead of this machine's wall clock, and the limit is %v; "+
			"fix the wall clock if it is behind; if it is right, wait, raise hlc.WithMaxOffset, "+
			"or delete the file and accept that timestamps go back", ErrTooFarAhead, path, lead, c.limit)
	}
	c.last = saved.ceiling
	if c.restoreSkew {
		c.learn(now.wall+min(saved.skew, int64(c.limit), endOfTime-now.wall), 0, now)
	}
	c.waitOutReserve(saved.reserve - min(max(now.wall-saved.wall, 0), saved.reserve))
	return nil
}

// waitOutReserve lets real time catch up with the ceiling of a clock that
// crashed. Otherwise each quick restart would start further ahead, and take the
// fleet along.
func (c *Clock) waitOutReserve(remainder int64) {
	if remainder == 0 {
		return
	}
	// A source that stands still, as in a test, is not worth waiting for.
	const probe = 20 * time.Millisecond
	before := c.readFresh().elapsed
	time.Sleep(min(probe, time.Duration(remainder)))
	if passed := c.readFresh().elapsed - before; passed > 0 {
		time.Sleep(time.Duration(remainder - passed))
	}
}
