package fleet

import (
	"strconv"
	"strings"
	"time"

	"github.com/hence/hence/examples/simulate/sim"
	"github.com/hence/hence/hlc"
)

// Guarantees 4 and 7 rest on the rules of this file. A clock that breaks one is seldom
// far enough out for the guarantee itself to show it, so they are checked step by step.

const maxAge = 9999 * time.Second

func ageOf(stamp string) (age time.Duration, stated bool) {
	_, digits, stated := strings.Cut(stamp, "~a.")
	if !stated {
		return 0, false
	}
	seconds, _ := strconv.Atoi(digits)
	return time.Duration(seconds) * time.Second, true
}

// checkAge checks that a stamp without an age is one that a wall clock confirms.
func (f *fleet) checkAge(m *machine, stamp string) {
	if _, stated := ageOf(stamp); !stated && (m.device || sim.Since(m.last) > m.Wall()+margin+counted) {
		f.broke(7, "%v sent %s without an age, at the wall time %v", m, stamp, m.Wall())
	}
}

// checkLearning checks that what m has just heard made its lead no younger than it may. A
// time that trails ours is older by that much, and a rise costs four times its size.
func (f *fleet) checkLearning(m *machine, before hlc.Stats, stamp string, kind linkKind) {
	after := m.Clock.Stats()
	age, _ := ageOf(stamp)
	if kind == row || kind == bare {
		age = maxAge
	}
	least := age + max(m.Wall()+before.Skew-sim.Since(hlc.MustParse(stamp)), 0)
	switch {
	case after.Skew == 0, before.Skew == 0 && kind != bare:
		return
	case before.Skew > 0 && kind == bare:
		least = before.SkewAge
	case before.Skew > 0:
		least = min(least, before.SkewAge+4*max(after.Skew-before.Skew, 0))
	}
	if after.SkewAge < min(least, maxAge)-counted {
		f.broke(7, "%v took %s (%s) at skew %v and age %v, and now has %s", m, stamp, kind, before.Skew, before.SkewAge, m.lease())
	}
}

// A promise is the least that a clock must read after it has taken a stamp: that stamp's
// time less the margin, at full speed until it expires and a quarter slower from then on.
type promise struct{ base, expiry time.Duration } // both on the monotonic clock

func (p promise) at(elapsed time.Duration) time.Duration {
	return p.base + elapsed - max(elapsed-p.expiry, 0)/4
}

// notePromise keeps, of the stamps that m has taken, the one that lasts longest.
func (m *machine) notePromise(stamp string, ts hlc.Timestamp) {
	_, elapsed := m.Read()
	age, _ := ageOf(stamp)
	if m.device || ts.Node() == m.Clock.Node() {
		return
	}
	sent := sim.Since(ts)
	p := promise{sent - margin - elapsed, elapsed + max(term-age, 0)}
	if sent-margin > m.Wall() && sent < m.Wall()+limit && (m.promise == nil || p.at(elapsed+term) > m.promise.at(elapsed+term)) {
		m.promise = &p
	}
}

func (f *fleet) checkPromise(m *machine) {
	if _, elapsed := m.Read(); m.promise != nil && m.Time() < m.promise.at(elapsed)-time.Second {
		f.broke(4, "%v is %v behind a peer that it has heard: %s", m, m.promise.at(elapsed)-m.Time(), m.lease())
	}
}
