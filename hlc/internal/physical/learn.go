package physical

import "time"

// Kind is the way by which a peer's time arrived.
type Kind uint8

const (
	// Stamped time came in a stamp, which states its age. No other kind renews a lease.
	Stamped Kind = iota
	// Bare time came without its stamp, and may be fresh.
	Bare
	// Stored time was read from storage, so no wall clock confirms it.
	Stored
)

// Origin says how a peer's time arrived, and how old it is.
type Origin struct {
	Kind Kind
	Age  time.Duration // what the stamp stated, and zero for the other kinds
}

func (o Origin) age() time.Duration {
	if o.Kind == Stored {
		return MaxAge
	}
	return o.Age
}

// Expired reports whether the time is known to be older than the term.
func (o Origin) Expired() bool { return o.age() > Term }

// Remote is a peer's time.
type Remote struct {
	Origin
	Time int64
	From uint64 // the peer's node
}

const (
	// nearRange is how far beyond the margin two times may differ, and the age of one still
	// count for the other. The nodes nearest the source are ahead of all the rest, and
	// would expire if nothing below them counted.
	nearRange = int64(400 * time.Millisecond)
	// renewalStep is how much younger a time must be to matter, so that most stamps change nothing.
	renewalStep = int64(100 * time.Millisecond)
	// crystalError is one part in this many, 250 ppm.
	crystalError = 4000
)

// confirms returns when a wall clock confirmed ns, going by p. What p trails ns by counts as
// time in transit. Otherwise two nodes could keep a lease young by passing it back and forth.
func (p Remote) confirms(ns int64, now Reading) int64 {
	return now.Elapsed - int64(p.age()) - max(ns-p.Time, 0)
}

func younger(confirmedAt, than int64) bool { return confirmedAt > than+renewalStep }

func (r *Rules) near(gap int64) bool { return gap-nearRange <= int64(r.Margin) }

// offered returns the time that a clock may take from p. The margin keeps delays and
// rounding from adding up as a time goes round the fleet.
func (r *Rules) offered(p Remote) int64 { return p.Time - int64(r.Margin) }

// isNews reports whether p could raise or renew a clock whose time is ns, and was confirmed at
// confirmedAt. A stamp that agrees with our own wall clock is no reason to run ahead of that.
func (r *Rules) isNews(p Remote, ns, confirmedAt int64, now Reading) bool {
	return r.offered(p) > ns ||
		r.offered(p) > now.Wall && p.Kind == Stamped && (r.NoWall || younger(p.confirms(ns, now), confirmedAt))
}

// learn returns s, which has been advanced to now, after it has taken in p. Three things
// hold for every p:
//
//   - The time does not rise above what p offers.
//   - It falls only in a renewal, by no more than a crystal gains in one term.
//   - The age does not fall below that of p, and only a stamp lowers it to within the term.
func (r *Rules) learn(s state, p Remote, now Reading) (next state, raised bool) {
	ns := max(r.timeOf(s.lease, now), now.Wall)
	if !r.isNews(p, ns, s.confirmedAt, now) {
		return s, false
	}
	next, raised = s, r.offered(p) > ns
	offer := r.confirmedLease(r.offered(p), now.Elapsed-int64(p.age()), p.From, now)
	switch {
	case p.Kind == Bare && ns > now.Wall:
		next.lease = r.newLease(r.offered(p), s.confirmedAt, s.slowFrom, p.From, now)
	case p.Kind == Bare:
		// It gets one term here, but is not passed on as confirmed: each process that
		// starts and reads a fresh row would renew the whole fleet.
		next.lease = r.newLease(r.offered(p), neverConfirmed, now.Elapsed+int64(Term), p.From, now)
	case raised:
		next = state{lease: r.raise(s.lease, offer, now), fallback: r.longerLasting(s.lease, s.fallback)}
	case !r.near(ns - p.Time):
		next.fallback = r.longerLasting(offer, s.fallback)
	case younger(p.confirms(ns, now), s.confirmedAt):
		next.lease = r.renew(s.lease, offer, p.confirms(ns, now), now)
	}
	if r.NoWall && r.Leased {
		next = state{lease: r.scheduleSlowdown(next.lease, s.slowTo, p, ns, now), fallback: noLease}
	}
	return next, raised
}

// raise returns what becomes of l when offer is higher. A small rise keeps the age of l,
// or a machine that often reads fresh rows would pass all its time on as expired. It costs
// as much of the term as it takes to lose, so no run of small rises can delay healing.
func (r *Rules) raise(l, offer lease, now Reading) lease {
	ns := r.timeOf(offer, now)
	if rise := ns - r.timeOf(l, now); r.near(rise) {
		if confirmedAt := l.confirmedAt - timeToLose(rise); younger(confirmedAt, offer.confirmedAt) {
			return r.confirmedLease(ns, confirmedAt, offer.from, now)
		}
	}
	return offer
}

// renew returns l with the age of an offer that is a little lower. It gives back what the
// crystal may gain in the added time. Otherwise we would creep past the source, which
// would follow us and stop confirming, and the lease of the whole fleet would expire.
func (r *Rules) renew(l, offer lease, confirmedAt int64, now Reading) lease {
	renewed := r.confirmedLease(r.timeOf(l, now), confirmedAt, l.from, now)
	if added := renewed.slowFrom - max(l.slowFrom, now.Elapsed); added > 0 && !r.NoWall { // a device's pace allows for that
		renewed.base = max(renewed.base-added/crystalError, offer.base)
	}
	return renewed
}

func (r *Rules) longerLasting(l, m lease) lease {
	if r.outlasts(l, m) {
		return l
	}
	return m
}
