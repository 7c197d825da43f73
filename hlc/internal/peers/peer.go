package peers

import (
	"time"

	"github.com/hence/hence/hlc/internal/physical"
)

type peer struct {
	used    bool
	jumped  bool // it leapt ahead of us while we watched
	node    uint64
	expired bool  // no wall clock confirms its time
	firstAt int64 // elapsed time
	seenAt  int64 // elapsed time
	anchor  int64 // its time less our elapsed time, which a step of our wall clock leaves true
	// The range of its accepted stamps. A redelivered one lies within it.
	oldest, newest int64
	lag            lagRun
}

// lagRun is an unbroken run of old stamps that advance in step with real time.
type lagRun struct {
	samples        int
	since          int64
	anchor, latest int64
}

func (p *peer) current(elapsed int64) bool { return p.used && elapsed-p.seenAt <= lifetime }

// observe takes one stamp into account, and returns how far the peer went back,
// if that is now clear.
func (p *peer) observe(s Sample, now physical.Reading, tolerance int64) (back int64) {
	ns, kind := s.Time, s.Kind
	anchor := ns - now.Elapsed
	if kind != Refused {
		if p.wentBack(ns, now.Elapsed, tolerance) {
			back, p.newest, p.lag = p.anchor-anchor, 0, lagRun{}
		}
		if ns <= p.newest {
			return 0 // an old stamp says nothing of the peer's clock today
		}
		if p.newest == 0 {
			p.oldest = ns
		}
		p.newest = ns
	}
	offset := ns - now.Wall
	// A refused peer is no echo of a fast one, since it would have refused that too.
	leap := anchor - p.anchor
	agreed := p.used && max(offset-leap, leap-offset) <= tolerance
	p.jumped = kind != Refused && offset > tolerance && (p.jumped || agreed && leap > tolerance)
	p.used, p.expired, p.seenAt, p.anchor = true, s.Expired, now.Elapsed, anchor
	return back
}

// wentBack tells a clock that went back from redelivery. Both give old stamps, and
// redelivery after a fixed delay even gives them in step with real time. But only
// the clock gives such a run outside the range that was delivered before.
func (p *peer) wentBack(ns, elapsed, tolerance int64) bool {
	anchor := ns - elapsed
	inStep := p.lag.samples > 0 && ns > p.lag.latest && max(anchor-p.lag.anchor, p.lag.anchor-anchor) <= tolerance/2
	switch {
	case inStep:
		p.lag.samples, p.lag.latest = p.lag.samples+1, ns
	case ns < p.newest-tolerance:
		p.lag = lagRun{samples: 1, since: elapsed, anchor: anchor, latest: ns}
	default:
		p.lag = lagRun{}
	}
	if !inStep || p.lag.samples < 3 {
		return false
	}
	// newest is only a sample, so a true repeat may lie a little past it. Below
	// oldest may lie what was delivered before this process began, but a run of
	// that ends within the redelivery delay.
	lasted := elapsed - p.lag.since
	return ns-p.newest > max(tolerance, sampleInterval) || ns < p.oldest-tolerance && lasted >= int64(time.Minute)
}
