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
	story     func(*fleet)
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
		{"crystal", "A crystal 100 ppm fast, stepped right each hour", 0, crystal(6*time.Hour, 10*s), lease},
	}
}

func play(story func(*fleet), options ...hlc.Option) *fleet {
	f := newFleet(options...)
	story(f)
	return f
}

func erratic(f *fleet) {
	m := f.add(0, 0)
	for f.Now < time.Minute {
		if f.Random.IntN(40) == 0 {
			m.Offset = time.Duration(f.Random.NormFloat64() * float64(4*time.Second))
		}
		f.record(m)
		f.Run(100 * time.Millisecond)
	}
}

// staggered has no limit, as in the article: a thousand machines span nearly three hours.
func staggered(size int, length time.Duration) func(*fleet) {
	return func(f *fleet) {
		for i := range size {
			f.add(time.Duration(i)*10*time.Second, 0, hlc.WithMaxOffset(hlc.NoLimit))
		}
		f.gossip(length)
	}
}

// rates spans 1%, some hundred times the error of a cheap crystal.
func rates(f *fleet) {
	for i := range 5 {
		f.add(0, float64(i-2)*0.0025)
	}
	f.gossip(20 * time.Minute)
}

func fiveCorrect(f *fleet) {
	for range 5 {
		f.add(0, 0)
	}
}

// visit has a machine with a fast clock join for a minute.
func (f *fleet) visit(offset time.Duration) {
	f.add(offset, 0)
	f.gossip(time.Minute)
	f.machines = f.machines[:len(f.machines)-1]
}

func farFuture(f *fleet) {
	f.Options = append(f.Options, hlc.WithMaxOffset(hlc.NoLimit)) // the limit would refuse the visitor
	fiveCorrect(f)
	f.gossip(time.Minute)
	f.visit(24 * time.Hour)
	f.gossip(8 * time.Minute)
}

func repairs(f *fleet) {
	fiveCorrect(f)
	for i := range 10 {
		m := f.machines[i%5]
		m.Offset = -time.Minute
		f.After(40*time.Second, m.Repair)
		f.gossip(time.Minute)
	}
}

func healing(f *fleet) {
	fiveCorrect(f)
	f.visit(10 * time.Minute)
	f.gossip(50 * time.Minute)
}

func crystal(length, interval time.Duration) func(*fleet) {
	return func(f *fleet) {
		fast := f.add(0, 100e-6)
		f.add(0, 0)
		f.add(-200*time.Millisecond, 0)
		for f.Now < length {
			f.talk(time.Hour, interval)
			fast.Repair()
		}
	}
}
