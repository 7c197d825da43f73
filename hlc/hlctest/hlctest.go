// Package hlctest has time sources for tests of code that uses an hlc.Clock.
// Pass one to hlc.WithSource. They are safe for concurrent use.
package hlctest

import (
	"sync"
	"sync/atomic"
	"time"
)

// Manual is a source that moves only when told to.
type Manual struct {
	mu      sync.Mutex
	wall    time.Time
	elapsed time.Duration
}

// NewManual returns a source whose wall clock stands at start.
func NewManual(start time.Time) *Manual { return &Manual{wall: start.Round(0)} }

// Read implements hlc.Source.
func (m *Manual) Read() (wall time.Time, elapsed time.Duration) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.wall, m.elapsed
}

// Advance lets d pass. It panics if d is negative, since only a wall clock can
// go back: use [Manual.Step] for that.
func (m *Manual) Advance(d time.Duration) {
	if d < 0 {
		panic("hlctest: Advance(" + d.String() + "): time cannot pass backward; use Step to set the wall clock back")
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.wall, m.elapsed = m.wall.Add(d), m.elapsed+d
}

// Step makes the wall clock jump by d, either way, while no time passes.
func (m *Manual) Step(d time.Duration) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.wall = m.wall.Add(d)
}

// Offset is real time on a machine whose wall clock is set wrong.
type Offset struct {
	start  time.Time
	offset atomic.Int64
}

// NewOffset returns a source whose wall clock is d ahead, or behind if d is negative.
func NewOffset(d time.Duration) *Offset {
	o := &Offset{start: time.Now()}
	o.Step(d)
	return o
}

// Read implements hlc.Source.
func (o *Offset) Read() (wall time.Time, elapsed time.Duration) {
	now := time.Now()
	return now.Round(0).Add(time.Duration(o.offset.Load())), now.Sub(o.start)
}

// Step makes the wall clock jump by d, either way.
func (o *Offset) Step(d time.Duration) { o.offset.Add(int64(d)) }
