package fleet

import (
	"cmp"
	"slices"
	"time"
)

// The guarantees of this file hold once the faults are over.

const (
	term = 5 * time.Minute
	// promptDelay is the longest that a message on a route takes.
	promptDelay = 100 * ms
	// crystalError is what guarantee 4 allows for crystals.
	crystalError = 200 * ms
)

// fastest returns the machine with the fastest wall clock. The first is never a device.
func (f *fleet) fastest() *machine {
	best := f.machines[0]
	for _, m := range f.machines {
		if !m.device && m.Wall() > best.Wall() {
			best = m
		}
	}
	return best
}

// lead returns the foremost clock, and how far it is ahead of the fastest wall clock.
func (f *fleet) lead() (*machine, time.Duration) {
	m := slices.MaxFunc(f.machines, func(a, b *machine) int { return cmp.Compare(a.Time(), b.Time()) })
	return m, m.Time() - f.fastest().Wall()
}

// heal checks guarantee 7, and returns once no clock is ahead at all.
func (f *fleet) heal() {
	for _, m := range f.machines {
		if m.device { // it must hear stamps, or it cannot know that it is ahead
			f.open(&link{from: f.machines[0], to: m, kind: publish, period: 2 * time.Minute})
		}
	}
	_, lead := f.lead()
	if lead = max(lead, f.latest-f.fastest().Wall(), 0); lead > time.Second {
		f.findings.FleetsHealed++
	}
	allowed := term + 4*lead
	if f.oneIn(3) {
		lifetime := f.Between(time.Minute, 10*time.Minute)
		f.tell("processes now live for about %v", lifetime)
		f.every(lifetime/time.Duration(len(f.machines)), f.Now+allowed, func() { oneOf(f, f.machines...).restart() })
	}
	f.tell("the lead is %v, so the fleet has %v to heal", lead, allowed)
	f.Run(allowed)
	// Half a second for each hop is promised, but no drawn fleet needs more than three of them.
	mayBeLeft := 500 * ms * time.Duration(min(len(f.machines)-1, 3))
	for start := f.Now; ; f.Run(10 * time.Second) {
		m, left := f.lead()
		if f.findings.LeadLeft = max(f.findings.LeadLeft, left); left > mayBeLeft || f.Now-start > 4*time.Hour {
			f.broke(7, "%v is still %v ahead: %s", m, left, m.lease())
		}
		if left <= counted {
			return
		}
	}
}

// A route is the way by which word from the fastest machine gets to another.
type route struct {
	takes time.Duration // at most, with the waits for each next message
	loses time.Duration // of the time, to margins, delays and the pace of devices
}

// routesFrom returns the shortest route to each machine that there is one to.
func (f *fleet) routesFrom(source *machine) map[*machine]route {
	routes := map[*machine]route{source: {}}
	for found := true; found; {
		found = false
		extend := func(from, to *machine, l *link) {
			r, ok := routes[from]
			wait := l.period + 2*l.delay
			r.takes, r.loses = r.takes+wait+time.Second, r.loses+margin+l.delay // an age is rounded up to seconds
			if from.device || to.device {
				r.loses += wait / 1000
			}
			if known, have := routes[to]; ok && (!have || r.loses < known.loses) {
				routes[to], found = r, true
			}
		}
		for _, l := range f.links {
			if l.kind == call || l.kind == publish {
				extend(l.from, l.to, l)
			}
			if l.kind == call {
				extend(l.to, l.from, l)
			}
		}
	}
	return routes
}

// stayTogether checks guarantee 4, on each machine just before it sends or hears.
func (f *fleet) stayTogether() {
	f.Run(2 * term)
	f.tell("the fleet is at rest")
	start, lapsed := f.Now, false
	var source *machine
	var routes map[*machine]route
	f.watch = func(m *machine) {
		if fastest := f.fastest(); fastest != source {
			source, routes = fastest, f.routesFrom(fastest)
			f.tell("%v has the fastest wall clock", source)
		}
		behind := source.Wall() - m.Time()
		if -behind > margin {
			f.broke(4, "%v has crept %v past the fastest wall clock: %s", m, -behind, m.lease())
		}
		r, ok := routes[m]
		if !ok || f.Now-start < r.takes-term {
			return
		}
		f.findings.TimesCompared++
		if behind > r.loses+crystalError+r.takes/4 {
			f.broke(4, "%v is %v behind, on a route that takes %v and loses %v: %s", m, behind, r.takes, r.loses, m.lease())
		}
		if behind > r.loses+crystalError && r.takes <= term && !lapsed {
			f.tell("a lease has run out, and %v is %v behind: %s", m, behind, m.lease())
			lapsed, f.findings.Lapses = true, append(f.findings.Lapses, f.seed)
		}
	}
	f.Run(oneOf(f, time.Hour, time.Hour, time.Hour, 8*time.Hour))
}
