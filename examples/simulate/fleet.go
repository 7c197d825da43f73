package main

import (
	"cmp"
	"log/slog"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/hence/hence/hlc"
)

// epoch is the real time at which every simulation starts.
var epoch = time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)

// fleet is machines that run the real hlc.Clock on simulated time.
type fleet struct {
	now      time.Duration // real time, which no machine can read
	random   *rand.Rand
	options  []hlc.Option
	machines []*machine
	events   []event
	nodes    hlc.NodeID // started so far
}

// machine is an hlc.Source with a crystal and a wall clock that may both be wrong.
type machine struct {
	fleet  *fleet
	clock  *hlc.Clock
	offset time.Duration // of the wall clock
	drift  float64       // 0.01 runs 1% fast
	// gained is what both of its clocks have gained by a slew, or lost in a pause.
	gained  time.Duration
	options []hlc.Option
	absent  bool
	// released makes it send no age, as the first release does.
	released bool
}

type event struct {
	machine *machine
	real    time.Duration
	wall    time.Duration // since the epoch, as is hybrid
	hybrid  time.Duration
}

func newFleet(options ...hlc.Option) *fleet {
	return &fleet{random: rand.New(rand.NewPCG(1, 2)), options: options}
}

func (f *fleet) add(offset time.Duration, drift float64, options ...hlc.Option) *machine {
	m := &machine{fleet: f, offset: offset, drift: drift, options: options}
	m.restart()
	f.machines = append(f.machines, m)
	return m
}

// restart gives the machine a new process, which has learned nothing.
func (m *machine) restart() {
	m.fleet.nodes++
	m.clock = hlc.New(slices.Concat(m.allOptions(), []hlc.Option{hlc.WithNode(m.fleet.nodes)})...)
}

func (m *machine) allOptions() []hlc.Option {
	return slices.Concat([]hlc.Option{hlc.WithSource(m), hlc.WithLogger(slog.New(slog.DiscardHandler))}, m.fleet.options, m.options)
}

func (m *machine) stamp() string {
	stamp := m.clock.Stamp()
	if m.released {
		stamp, _, _ = strings.Cut(stamp, "~a.")
	}
	return stamp
}

// wallError returns how far the wall clock is ahead of real time.
func (m *machine) wallError() time.Duration {
	wall, _ := m.Read()
	return wall.Sub(epoch) - m.fleet.now
}

// repair steps the wall clock to real time.
func (m *machine) repair() { m.offset -= m.wallError() }

// lead returns how far the machine's timestamps are ahead of real time.
func (m *machine) lead() time.Duration { return m.clock.Peek().Time().Sub(epoch) - m.fleet.now }

func (m *machine) Read() (wall time.Time, elapsed time.Duration) {
	elapsed = m.fleet.now + time.Duration(float64(m.fleet.now)*m.drift) + m.gained
	return epoch.Add(elapsed + m.offset), elapsed
}

func (m *machine) record() {
	wall, _ := m.Read()
	hybrid := time.Duration(m.clock.Now().UnixNano() - epoch.UnixNano())
	m.fleet.events = append(m.fleet.events, event{m, m.fleet.now, wall.Sub(epoch), hybrid})
}

const messageDelay = 5 * time.Millisecond

// run lets d pass. In every second, one machine in five sends to another, which
// for five machines is the article's one random pair. Events happen at random
// moments on random machines.
func (f *fleet) run(d time.Duration) {
	present := f.present()
	messages := max(len(present)/5, 1)
	events := max(len(present), 50)
	for end := f.now + d; f.now < end; {
		f.exchange(present, messages)
		slot := (time.Second - messageDelay) / time.Duration(events)
		start := f.now
		for i := range events {
			f.now = start + time.Duration(i)*slot + time.Duration(f.random.Int64N(int64(slot)))
			present[f.random.IntN(len(present))].record()
		}
		f.now = start + time.Second - messageDelay
	}
}

func (f *fleet) present() []*machine {
	return slices.DeleteFunc(slices.Clone(f.machines), func(m *machine) bool { return m.absent })
}

// talk is run for long stretches. Once per interval, everybody sends to everybody and
// records one event.
func (f *fleet) talk(d, interval time.Duration) {
	present := f.present()
	stamps := make([]string, len(present))
	for end := f.now + d; f.now < end; {
		f.now += interval - messageDelay
		for i, m := range present {
			stamps[i] = m.stamp()
		}
		f.now += messageDelay
		for i, m := range present {
			for j, stamp := range stamps {
				if i != j {
					m.clock.Receive(stamp)
				}
			}
			m.record()
		}
	}
}

func (f *fleet) exchange(present []*machine, messages int) {
	stamps, receivers := make([]string, messages), make([]*machine, messages)
	for i := range stamps {
		from := f.random.IntN(len(present))
		to := (from + 1 + f.random.IntN(len(present)-1)) % len(present)
		stamps[i], receivers[i] = present[from].stamp(), present[to]
	}
	f.now += messageDelay
	for i, stamp := range stamps {
		receivers[i].clock.Receive(stamp)
	}
}

// worstGap returns the longest real time between two events, from since on, whose
// timestamps are in the wrong order.
func (f *fleet) worstGap(since time.Duration) time.Duration {
	var worst time.Duration
	var records []event // each with a greater timestamp than all before it
	for _, e := range f.events {
		if e.real < since {
			continue
		}
		i, _ := slices.BinarySearchFunc(records, e.hybrid+1, func(r event, t time.Duration) int { return cmp.Compare(r.hybrid, t) })
		if i == len(records) {
			records = append(records, e)
		} else {
			worst = max(worst, e.real-records[i].real)
		}
	}
	return worst
}

// lead returns how far the foremost machine's timestamps are ahead of real time.
func (f *fleet) lead() time.Duration { return slices.Max(f.leads()) }

// spread returns how far apart the machines' timestamps are.
func (f *fleet) spread() time.Duration { return f.lead() - slices.Min(f.leads()) }

func (f *fleet) leads() (leads []time.Duration) {
	for _, m := range f.present() {
		leads = append(leads, m.lead())
	}
	return leads
}
