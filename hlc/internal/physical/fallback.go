package physical

import "sync/atomic"

// A fallback is a second lease, lower than learned time but younger. It takes over when
// learned time has slowed down to it. Without it, a slow machine whose best word on the
// time grew old would fall far behind peers that it has heard since.
type fallback struct {
	base      atomic.Int64 // its time less elapsed, while it keeps pace
	vouchedAt atomic.Int64
}

func (f *fallback) clear() { f.vouchedAt.Store(neverVouched) }

// fallbackTime returns the fallback's time, or zero if there is none.
func (l *Learned) fallbackTime(now Reading) int64 {
	vouchedAt := l.fallback.vouchedAt.Load()
	if vouchedAt == neverVouched {
		return 0
	}
	return l.fallback.base.Load() + now.Elapsed - l.shed(max(now.Elapsed-vouchedAt-int64(Term), 0))
}

// wantsFallback reports whether ns, vouched for at vouchedAt, would be a better fallback
// for a lease that was vouched for at leaseVouchedAt.
func (l *Learned) wantsFallback(ns, vouchedAt, leaseVouchedAt int64, now Reading) bool {
	return l.rules.Leased && !l.rules.NoWall && ns > now.Wall && now.Elapsed-vouchedAt < int64(Term) &&
		vouchedAt > max(leaseVouchedAt, l.fallback.vouchedAt.Load())+renewalStep
}

// offerFallback keeps ns if wantsFallback does. The caller holds mu.
func (l *Learned) offerFallback(ns, vouchedAt, leaseVouchedAt int64, now Reading) {
	if l.wantsFallback(ns, vouchedAt, leaseVouchedAt, now) {
		l.fallback.base.Store(ns - now.Elapsed)
		l.fallback.vouchedAt.Store(vouchedAt)
	}
}
