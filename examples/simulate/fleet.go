package main

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/hence/hence/examples/simulate/sim"
	"github.com/hence/hence/hlc"
)

const messageDelay = 5 * time.Millisecond

// fleet is machines that send each other stamps, and the events that they record.
type fleet struct {
	sim.Fleet
	machines []*sim.Machine
	events   []event
}

type event struct {
	machine            *sim.Machine
	real, wall, hybrid time.Duration
}

func newFleet(options ...hlc.Option) *fleet {
	return &fleet{Fleet: sim.Fleet{Random: rand.New(rand.NewPCG(1, 2)), Options: options}}
}

func (f *fleet) add(offset time.Duration, drift float64, options ...hlc.Option) *sim.Machine {
	m := f.NewMachine(offset, drift, options...)
	f.machines = append(f.machines, m)
	return m
}

func (f *fleet) record(m *sim.Machine) {
	if m.PausedFor() == 0 {
		f.events = append(f.events, event{m, f.Now, m.Wall(), sim.Since(m.Clock.Now())})
	}
}

func (f *fleet) send(from, to *sim.Machine) {
	if from != to && from.PausedFor() == 0 && to.PausedFor() == 0 {
		stamp := from.Clock.Stamp()
		f.After(messageDelay, func() { to.Clock.Receive(stamp) })
	}
}

// sendAtRandom has one machine in five send to another, which for five machines is the
// article's one random pair.
func (f *fleet) sendAtRandom() {
	n := len(f.machines)
	for range max(n/5, 1) {
		from := f.Random.IntN(n)
		f.send(f.machines[from], f.machines[(from+1+f.Random.IntN(n-1))%n])
	}
}

// gossip lets d pass, with random messages each second and events at random moments.
func (f *fleet) gossip(d time.Duration) {
	for range d / time.Second {
		f.sendAtRandom()
		for range max(len(f.machines), 50) {
			f.After(f.Between(0, time.Second), func() { f.record(f.machines[f.Random.IntN(len(f.machines))]) })
		}
		f.Run(time.Second)
	}
}

// talk is for long stretches. Once per interval, everybody records an event and sends to everybody.
func (f *fleet) talk(d, interval time.Duration) {
	for range d / interval {
		for _, from := range f.machines {
			f.record(from)
			for _, to := range f.machines {
				f.send(from, to)
			}
		}
		f.Run(interval)
	}
}

// worstGap returns the longest real time between two events, from since on, whose
// timestamps are in the wrong order.
func (f *fleet) worstGap(since time.Duration) (worst time.Duration) {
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
func (f *fleet) lead() time.Duration { return slices.MaxFunc(f.machines, byTime).Time() - f.Now }

func byTime(a, b *sim.Machine) int { return cmp.Compare(a.Time(), b.Time()) }
