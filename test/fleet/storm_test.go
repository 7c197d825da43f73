package fleet

import (
	"strings"
	"time"

	"github.com/hence/hence/hlc"
)

// storm plays random faults, and then puts every machine back to its usual state.
func (f *fleet) storm(length time.Duration, fault func()) {
	f.every(f.Between(length/40, length/2), length, fault)
	f.stormy = true
	f.Run(length)
	f.stormy = false
	for _, m := range f.machines {
		f.Run(m.PausedFor())
	}
	for _, m := range f.machines {
		m.repair()
		m.stop()
		m.side, m.durable = 0, false
	}
	f.tell("the storm is over")
}

func (f *fleet) fault() {
	m := oneOf(f, f.machines...)
	if m.paused() {
		return
	}
	switch d := f.span(oneOf(f, 15*time.Minute, 40*time.Minute)); f.Random.IntN(10) {
	case 0:
		f.tell("%v steps %v ahead", m, d)
		m.step(d)
	case 1:
		f.tell("%v steps %v back", m, d)
		m.step(-d)
	case 2:
		f.tell("%v is repaired", m)
		m.repair()
	case 3:
		f.tell("%v slews %v ahead", m, d/60)
		m.Gained += d / 60
	case 4:
		f.tell("%v pauses for %v", m, d)
		m.Pause(d)
	case 5:
		f.interrupt(m)
	case 6:
		m.side = 1 - m.side
		f.tell("%v goes to side %d of a partition", m, m.side)
	case 7:
		lead := oneOf(f, d, f.Between(0, limit), limit)
		f.tell("%v meets a visitor that is %v ahead of it", m, lead)
		f.visit(m, lead)
	case 8:
		f.tell("%v gets a bad stamp", m)
		f.receiveBad(m)
	case 9:
		f.tell("%v has a burst of messages", m)
		f.burst(m)
	}
}

// interrupt ends the process of m, in one way or the other, and starts the next.
func (f *fleet) interrupt(m *machine) {
	if m.paused() {
		return
	}
	for _, other := range f.machines {
		if other.durable { // it may now save its time, and so issue it after a crash
			other.highest = max(other.highest, other.Wall())
		}
	}
	if f.oneIn(3) {
		f.tell("state files are renewed")
		f.sleeping(func() { time.Sleep(time.Second) })
	}
	if f.oneIn(2) {
		f.tell("%v restarts", m)
		m.restart()
	} else {
		f.tell("%v crashes", m)
		m.crash()
	}
}

// visit has m hear a stamp, or read a row, of a machine that then leaves.
func (f *fleet) visit(m *machine, lead time.Duration) {
	if !m.device {
		lead += oneOf(f, 0, m.Wall()-f.Now)
	}
	f.send(&link{from: f.newMachine(-1, lead, 0, false), to: m, kind: oneOf(f, publish, row, bare)})
}

// burst has m talk with a twin, whose time is its own, with next to no delay. Only the
// counter then tells causes from effects. No more than 100 µs pass for m and the twin.
func (f *fleet) burst(m *machine) {
	twin := f.newMachine(-1, m.Time()-f.Now, 0, false)
	for range 50 {
		passed := oneOf(f, 0, f.Between(0, 2*time.Microsecond))
		m.Gained, twin.Gained = m.Gained+passed, twin.Gained+passed
		var stamps []string
		for range 1 + f.Random.IntN(4) {
			stamps = append(stamps, f.stamp(twin))
		}
		greatest := stamps[len(stamps)-1]
		switch f.Random.IntN(4) {
		case 0: // as when proxies have repeated the header
			f.Random.Shuffle(len(stamps), func(i, j int) { stamps[i], stamps[j] = stamps[j], stamps[i] })
			f.received(m, hlc.MustParse(greatest), m.Clock.Receive(oneOf(f, stamps, []string{strings.Join(stamps, ", ")})...))
		case 1:
			if f.signs {
				f.refuse(m, hlc.MustParse(greatest).String())
			}
			f.issued(m, m.Clock.Now())
			f.deliver(twin, f.stamp(m), publish)
		default:
			f.deliver(m, greatest, oneOf(f, publish, publish, row, bare))
		}
	}
}
