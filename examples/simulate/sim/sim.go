// Package sim runs the real hlc.Clock on simulated machines, whose crystals and wall clocks
// may be wrong. Time passes only in [Fleet.Run], and a seed always plays alike.
package sim

import (
	"log/slog"
	"math/rand/v2"
	"slices"
	"sort"
	"time"

	"github.com/hence/hence/hlc"
)

// Epoch is the real time at which every fleet starts. All other times count from it.
var Epoch = time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)

// Since returns the time of ts, with its counter.
func Since(ts hlc.Timestamp) time.Duration { return time.Duration(ts.UnixNano() - Epoch.UnixNano()) }

// A Fleet is the real time that its machines share, and all that is yet to happen.
type Fleet struct {
	Now     time.Duration // real time, which no machine can read
	Random  *rand.Rand
	Options []hlc.Option // for every clock

	agenda []task     // sorted, with the next last
	nodes  hlc.NodeID // given out so far
}

type task struct {
	at time.Duration
	do func()
}

// Between returns a random duration from least to most.
func (f *Fleet) Between(least, most time.Duration) time.Duration {
	return least + time.Duration(f.Random.Int64N(int64(most-least)+1))
}

// After has Run call do when d has passed.
func (f *Fleet) After(d time.Duration, do func()) {
	i := sort.Search(len(f.agenda), func(i int) bool { return f.agenda[i].at <= f.Now+d })
	f.agenda = slices.Insert(f.agenda, i, task{f.Now + d, do})
}

// Run lets d pass.
func (f *Fleet) Run(d time.Duration) {
	end := f.Now + d
	for last := len(f.agenda) - 1; last >= 0 && f.agenda[last].at <= end; last = len(f.agenda) - 1 {
		next := f.agenda[last]
		f.Now, f.agenda = next.at, f.agenda[:last]
		next.do()
	}
	f.Now = end
}

// A Machine is an hlc.Source, and the process that runs on it.
type Machine struct {
	Clock  *hlc.Clock
	Offset time.Duration // of its wall clock from its monotonic one
	Gained time.Duration // by both of its clocks in a slew, or lost in a pause

	fleet   *Fleet
	drift   float64
	options []hlc.Option
	resumes time.Duration // the real time at which a pause ends
}

// NewMachine starts a machine. With a drift of 1e-4, its crystal runs 100 ppm fast.
func (f *Fleet) NewMachine(offset time.Duration, drift float64, options ...hlc.Option) *Machine {
	m := &Machine{fleet: f, Offset: offset, drift: drift, options: options}
	m.Restart()
	return m
}

// Restart gives m a new process, which has learned nothing.
func (m *Machine) Restart() { m.Clock = hlc.New(m.NewProcess()...) }

// NewProcess returns the options for the next clock of m.
func (m *Machine) NewProcess() []hlc.Option {
	m.fleet.nodes++
	own := []hlc.Option{hlc.WithSource(m), hlc.WithNode(m.fleet.nodes), hlc.WithLogger(slog.New(slog.DiscardHandler))}
	return slices.Concat(own, m.fleet.Options, m.options)
}

// Read implements hlc.Source.
func (m *Machine) Read() (wall time.Time, elapsed time.Duration) {
	return Epoch.Add(m.Wall()), m.Wall() - m.Offset
}

// Wall returns what its wall clock reads.
func (m *Machine) Wall() time.Duration {
	now := max(m.fleet.Now, m.resumes)
	return now + time.Duration(float64(now)*m.drift) + m.Gained + m.Offset
}

// Time returns what its hybrid clock reads.
func (m *Machine) Time() time.Duration { return Since(m.Clock.Peek()) }

// Repair steps its wall clock to real time.
func (m *Machine) Repair() { m.Offset += max(m.fleet.Now, m.resumes) - m.Wall() }

// Pause stops both of its clocks for d, as a hypervisor does.
func (m *Machine) Pause(d time.Duration) {
	before := m.Wall()
	m.resumes = m.fleet.Now + d
	m.Gained -= m.Wall() - before
}

// PausedFor returns how much is left of a pause.
func (m *Machine) PausedFor() time.Duration { return max(m.resumes-m.fleet.Now, 0) }
