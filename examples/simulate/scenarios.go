package main

import (
	"time"

	"github.com/hence/hence/hlc"
)

// scenario is one story. The first four follow Jason Cohen's "Distributed Logical
// Time" (2019).
type scenario struct {
	name, title string
	// converged is when the fleet has settled, and misordering starts to count.
	converged time.Duration
	play      func(options ...hlc.Option) *fleet
	// shows is the feature that the scenario is played with and without.
	shows feature
}

const theLease = "the lease"

type feature struct {
	name string
	off  hlc.Option
}

func scenarios() []scenario {
	const s = time.Second
	correction, lease := feature{"skew correction", hlc.WithoutSkewCorrection()}, feature{theLease, hlc.WithSkewDecay(0)}
	return []scenario{
		{"erratic", "One machine with an erratic wall clock", 0, erratic, correction},
		{"staggered", "Five machines, staggered by 10 s", 60 * s, staggered(5, 150*s), correction},
		{"rates", "Five machines at different rates", 60 * s, rates, correction},
		{"far-future", "A machine a day ahead joins at 60 s and leaves at 120 s", 180 * s, farFuture, correction},
		{"repairs", "Ten times, a machine falls 60 s behind and NTP repairs it", 0, repairs, correction},
		{"thousand", "A thousand machines, staggered by 10 s", 200 * s, staggered(1000, 260*s), correction},
		{"healing", "A machine 10 minutes fast leaves at 60 s", 120 * s, healing, lease},
		{"slews", "Three times, a machine pauses for 60 s and NTP slews it right", 0, slews(3, pause), lease},
		{"crystal", "A crystal 100 ppm fast, stepped right each hour", 0, crystal(6*time.Hour, 10*s), lease},
	}
}

func erratic(options ...hlc.Option) *fleet {
	f := newFleet(options...)
	m := f.add(0, 0)
	for ; f.now < time.Minute; f.now += 100 * time.Millisecond {
		if f.random.IntN(40) == 0 {
			m.offset = time.Duration(f.random.NormFloat64() * float64(4*time.Second))
		}
		m.record()
	}
	return f
}

// staggered has no limit, as in the article: a thousand machines span nearly three hours.
func staggered(size int, length time.Duration) func(...hlc.Option) *fleet {
	return func(options ...hlc.Option) *fleet {
		f := newFleet(append(options, hlc.WithMaxOffset(hlc.NoLimit))...)
		for i := range size {
			f.add(time.Duration(i)*10*time.Second, 0)
		}
		f.run(length)
		return f
	}
}

// rates spans 1%, some hundred times the error of a cheap crystal.
func rates(options ...hlc.Option) *fleet {
	f := newFleet(options...)
	for i := range 5 {
		f.add(0, float64(i-2)*0.0025)
	}
	f.run(20 * time.Minute)
	return f
}

func correctFleet(options ...hlc.Option) *fleet {
	f := newFleet(options...)
	for range 5 {
		f.add(0, 0)
	}
	return f
}

// visit has a machine with a fast clock join for a minute.
func (f *fleet) visit(offset time.Duration) {
	visitor := f.add(offset, 0)
	f.run(time.Minute)
	visitor.absent = true
}

// farFuture lifts the limit, which would refuse the visitor.
func farFuture(options ...hlc.Option) *fleet {
	f := correctFleet(append(options, hlc.WithMaxOffset(hlc.NoLimit))...)
	f.run(time.Minute)
	f.visit(24 * time.Hour)
	f.run(8 * time.Minute)
	return f
}

func repairs(options ...hlc.Option) *fleet {
	f := correctFleet(options...)
	for i := range 10 {
		m := f.machines[i%5]
		m.offset = -time.Minute
		f.run(40 * time.Second)
		m.offset = 0
		f.run(20 * time.Second)
	}
	return f
}

func healing(options ...hlc.Option) *fleet {
	f := correctFleet(options...)
	f.visit(10 * time.Minute)
	f.run(50 * time.Minute)
	return f
}

// pause stops both of a machine's clocks for a minute, as a hypervisor does.
func pause(m *machine) {
	m.absent = true
	m.fleet.talk(time.Minute, time.Second)
	m.absent, m.gained = false, m.gained-time.Minute
}

// slews has NTP make up for each fault at chrony's fastest rate, a twelfth. That speeds
// up the monotonic clock too.
func slews(times int, fault func(*machine)) func(...hlc.Option) *fleet {
	return func(options ...hlc.Option) *fleet {
		f := correctFleet(options...)
		for i := range times {
			m := f.machines[i%5]
			fault(m)
			f.talk(40*time.Second, time.Second)
			for m.wallError() < 0 {
				m.gained += min(time.Second/12, -m.wallError())
				f.talk(time.Second, time.Second)
			}
		}
		f.talk(10*time.Minute, time.Second)
		return f
	}
}

func crystal(length, interval time.Duration) func(...hlc.Option) *fleet {
	return func(options ...hlc.Option) *fleet {
		f := newFleet(options...)
		fast := f.add(0, 100e-6)
		f.add(0, 0)
		f.add(-200*time.Millisecond, 0)
		for f.now < length {
			f.talk(time.Hour, interval)
			fast.repair()
		}
		return f
	}
}
