package hlc

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"time"

	"github.com/hence/hence/hlc/internal/physical"
	"github.com/hence/hence/hlc/internal/statefile"
)

// Open returns a clock whose timestamps stay above all that it issued before,
// across a crash, a power loss or a wall clock that is set back. It keeps its
// state in the file at path, which it creates if need be, and holds a lock on
// path + ".lock" until [Clock.Close]. After a crash it waits for about a second, or
// for a few writes on a slow disk.
//
// Give each process its own file, and close the clock last. An empty file is a first start.
// A damaged or foreign file is an error, and is left as it is. State further ahead of the wall
// clock than the limit gives [ErrTooFarAhead]. If the disk fails later, the clock keeps running
// and reports [StateSuspended]. Like [New], Open panics on a senseless option.
func Open(path string, opts ...Option) (*Clock, error) {
	c := newClock(opts)
	file, err := statefile.Open(path)
	if err != nil {
		return nil, err
	}
	if err := c.restore(file); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	if c.saver, err = statefile.NewSaver(file, c.subject()); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	c.every(statefile.RenewInterval, func() {
		c.saver.Renew()
		c.events.deliver()
	})
	c.startCoarse()
	return c, nil
}

// restore starts the clock above the saved ceiling, which was kept a second ahead of it, or three
// writes and half a second on a slow disk.
func (c *Clock) restore(file *statefile.File) error {
	saved, err := file.Read()
	now := c.wall.Fresh()
	switch {
	case errors.Is(err, statefile.ErrEmpty):
		c.events.log(slog.LevelInfo, "the state file is empty, so this is a first start", slog.String("path", file.Path()))
		return nil
	case errors.Is(err, fs.ErrNotExist):
		if saved, err = file.ReadFormer(); err != nil || lead(saved, now) > c.limit {
			return nil
		}
	case err != nil:
		return err
	case lead(saved, now) > c.limit:
		return fmt.Errorf("%w: state file %s is %v ahead of this machine's wall clock, and the limit is %v; "+
			"fix the wall clock if it is behind, or use hlc.WithoutWallClock if that cannot be done; if it is right, wait, "+
			"raise hlc.WithMaxOffset, or delete the file and accept that timestamps go back",
			ErrTooFarAhead, file.Path(), lead(saved, now), c.limit)
	}
	reserve, err := file.Reserve(saved)
	if err != nil {
		return err
	}
	c.last, now = saved.Ceiling, c.wall.Fresh()
	down := time.Duration(max(now.Wall-saved.Wall, 0))
	switch {
	case c.noWall:
		down = 0
		c.learned.Restore(saved.Ceiling-int64(reserve), now)
	case c.restoreSkew:
		c.learned.Restore(now.Wall+min(saved.Skew, int64(c.limit), physical.EndOfTime-now.Wall), now)
	}
	if saved.Skew > 0 {
		// The fleet may be healing, and then needs a third longer to cover it.
		reserve += (reserve / 3).Truncate(time.Millisecond) + min(reserve, time.Millisecond)
	}
	c.waitOutReserve(int64(reserve - min(down, reserve)))
	return nil
}

// lead leaves out the reserve, which is our own doing and does not count against the limit.
func lead(saved statefile.State, now physical.Reading) time.Duration {
	return time.Duration(wholeMicros(saved.Ceiling-saved.Reserve) - now.Wall)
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
	before := c.wall.Fresh().Elapsed
	time.Sleep(min(probe, time.Duration(remainder)))
	if passed := c.wall.Fresh().Elapsed - before; passed > 0 {
		time.Sleep(time.Duration(remainder - passed))
	}
}

func (c *Clock) subject() statefile.Subject {
	return statefile.Subject{
		Ceiling: &c.ceiling,
		Latest:  c.latest,
		Time: func() (physical.Reading, int64) {
			now := c.reference(c.wall.Fresh())
			return now, now.Wall + int64(c.skew(now))
		},
		Suspended: func(err error) {
			kind := StateSuspended
			if err == nil {
				kind = StateResumed
			}
			c.events.enqueue(Event{Kind: kind, Err: err})
		},
	}
}

// cover returns once a restart cannot repeat ns.
func (c *Clock) cover(ns int64) {
	if c.saver == nil {
		panic("hlc: this Clock is a zero value; make it with hlc.New or hlc.Open")
	}
	c.saver.Cover(ns)
}
