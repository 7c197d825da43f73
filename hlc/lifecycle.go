package hlc

import (
	"math"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hence/hence/hlc/internal/physical"
	"github.com/hence/hence/internal/backport"
)

// New returns a clock that lives in memory. It keeps no goroutine and needs no
// Close, unless [WithCoarseTime] is given. New panics on a senseless option.
//
// After a restart such a clock begins again from the wall clock, which may be
// behind what it issued before. [Open] prevents that.
func New(opts ...Option) *Clock {
	c := newClock(opts)
	if c.restoreSkew {
		panic("hlc: WithSkewRestored needs a state file; make the clock with hlc.Open")
	}
	c.startCoarse()
	return c
}

func newClock(opts []Option) *Clock {
	c := &Clock{config: newConfig(opts)}
	c.ceiling.Store(math.MaxInt64)
	c.events.logger, c.events.observer = c.logger, c.observer
	c.peers.Tolerance = outsideReach + 100*time.Millisecond // so that no outsider can put a peer past it
	c.learned.Start(physical.Rules{Limit: c.limit, Margin: c.margin, Decay: c.decay, Leased: c.leased, NoWall: c.noWall})
	c.text.Start(uint64(c.node))
	c.wall.Source, c.wall.Absent, c.wall.Tolerance = c.source, c.noWall, tolerance
	c.wall.Stepped = func(by time.Duration, now physical.Reading) { c.events.record(&Event{Kind: WallStepped, Gap: by}, now) }
	c.wall.Start()
	return c
}

type closer struct {
	once    sync.Once
	stop    chan struct{} // nil until there is a goroutine to stop
	running sync.WaitGroup
	err     error
}

// Close stops the clock's goroutines. For a clock from [Open], it also records
// the last timestamp and releases the file. Further calls return the same result.
//
// The clock keeps working afterwards, but what it then issues is not saved.
func (c *Clock) Close() error {
	c.events.deliver() // logging takes timestamps, which the state file must still cover
	c.closer.once.Do(func() {
		atomic.StoreUint32(&c.counting, 0)
		c.coarse.Store(false)
		if c.closer.stop != nil {
			close(c.closer.stop)
			c.closer.running.Wait()
		}
		if c.saver != nil {
			c.closer.err = c.saver.Close()
		}
	})
	return c.closer.err
}

// every calls f at each interval until Close.
func (c *Clock) every(interval time.Duration, f func()) {
	if c.closer.stop == nil {
		c.closer.stop = make(chan struct{})
	}
	stop, ticker := c.closer.stop, time.NewTicker(interval)
	backport.Go(&c.closer.running, func() {
		defer ticker.Stop()
		for {
			select {
			case <-stop:
				return
			case <-ticker.C:
				f()
			}
		}
	})
}

// startCoarse feeds physical time straight into last, which leaves Now with one
// atomic add.
func (c *Clock) startCoarse() {
	if c.coarseInterval == 0 {
		return
	}
	feed := func() {
		now := c.timeAt(c.wall.Refresh())
		c.fed.Store(now)
		physical.Raise(&c.last, now-1)
	}
	feed()
	c.coarse.Store(true)
	if c.saver == nil {
		atomic.StoreUint32(&c.counting, 1)
	}
	c.every(c.coarseInterval, feed)
}
