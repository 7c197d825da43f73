package physical

import "time"

// These stand in for the age of a timestamp that came without its stamp.
const (
	// Unknown is for one that may be fresh.
	Unknown time.Duration = -1
	// Stored is for one that was read from storage, which vouches for nothing.
	Stored = Never + 1
)

const (
	// reach is how far beyond the margin two times may differ, and the age of one still
	// count for the other. The nodes nearest the source are ahead of all the rest, and
	// would go stale if nothing below them counted.
	reach = int64(400 * time.Millisecond)
	// renewalStep is how much younger a time must be to matter, so that most stamps change nothing.
	renewalStep = int64(100 * time.Millisecond)
	// crystalError is one part in this many, 250 ppm.
	crystalError = 4000
)

// Hearsay is a peer's word on the time.
type Hearsay struct {
	Time int64
	Age  time.Duration
	From uint64
}

func (h Hearsay) isStamp() bool { return h.Age != Unknown && h.Age != Stored }

// vouchedAt counts what h trails ns by as time in transit. Otherwise two nodes could keep
// a lease young by passing it back and forth.
func (h Hearsay) vouchedAt(ns int64, now Reading) int64 {
	return now.Elapsed - int64(h.Age) - max(ns-h.Time, 0)
}

func younger(vouchedAt, than int64) bool { return vouchedAt > than+renewalStep }

func (r *Rules) withinReach(gap int64) bool { return gap-reach <= int64(r.Margin) }

// taught returns the time that h offers.
func (r *Rules) taught(h Hearsay) int64 { return h.Time - int64(r.Margin) }

// heeds reports whether h is news to a clock whose time is ns, and was vouched for at
// vouchedAt. A stamp that agrees with our own wall clock is no reason to run ahead of that.
func (r *Rules) heeds(h Hearsay, ns, vouchedAt int64, now Reading) bool {
	return r.taught(h) > ns ||
		r.taught(h) > now.Wall && h.isStamp() && (r.NoWall || younger(h.vouchedAt(ns, now), vouchedAt))
}

// hear returns s, which is settled, after learning from h.
func (r *Rules) hear(s state, h Hearsay, now Reading) (next state, raised bool) {
	ns := max(r.timeOf(s.lease, now), now.Wall)
	if !r.heeds(h, ns, s.vouchedAt, now) {
		return s, false
	}
	next, raised = s, r.taught(h) > ns
	offer := r.vouchedLease(r.taught(h), now.Elapsed-int64(h.Age), h.From, now)
	switch {
	case h.Age == Unknown && ns > now.Wall:
		next.lease = r.newLease(r.taught(h), s.vouchedAt, s.slowFrom, h.From, now)
	case h.Age == Unknown:
		// It gets one term here, but is not passed on as vouched for: each process that
		// starts and reads a fresh row would renew the whole fleet.
		next.lease = r.newLease(r.taught(h), neverVouched, now.Elapsed+int64(Term), h.From, now)
	case raised:
		next = state{lease: r.raise(s.lease, offer, now), spare: r.longerLasting(s.lease, s.spare)}
	case !r.withinReach(ns - h.Time):
		next.spare = r.longerLasting(offer, s.spare)
	case younger(h.vouchedAt(ns, now), s.vouchedAt):
		next.lease = r.renew(s.lease, offer, h.vouchedAt(ns, now), now)
	}
	if r.NoWall && r.Leased {
		next = state{lease: r.scheduleSlowdown(next.lease, s.slowTo, h, ns, now), spare: noLease}
	}
	return next, raised
}

// raise returns what becomes of l when offer is higher. A small rise keeps the age of l,
// or a machine that often reads fresh rows would pass all its time on as expired. It costs
// as much of the term as it takes to shed, so no run of small rises can delay healing.
func (r *Rules) raise(l, offer lease, now Reading) lease {
	ns := r.timeOf(offer, now)
	if rise := ns - r.timeOf(l, now); r.withinReach(rise) {
		if vouchedAt := l.vouchedAt - timeToShed(rise); younger(vouchedAt, offer.vouchedAt) {
			return r.vouchedLease(ns, vouchedAt, offer.from, now)
		}
	}
	return offer
}

// renew returns l with the age of an offer that is a little lower. It gives back what the
// crystal may gain in the added time. Otherwise we would creep past the source, which
// would follow us and stop vouching, and the lease of the whole fleet would expire.
func (r *Rules) renew(l, offer lease, vouchedAt int64, now Reading) lease {
	renewed := r.vouchedLease(r.timeOf(l, now), vouchedAt, l.from, now)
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

func timeToShed(lead int64) int64 { return lead * int64(1/LeaseDecay) }
