package fleet

import (
	"errors"
	"time"

	"github.com/hence/hence/examples/simulate/sim"
	"github.com/hence/hence/hlc"
)

// The guarantees of this file hold at every moment, whatever the faults.

const (
	margin = 100 * ms
	limit  = 15 * time.Minute
	// counted is more than the counter can add to a time.
	counted = ms
	// reserve is how far a state file is kept ahead of its clock, at most.
	reserve = time.Second + counted
)

// issued checks guarantees 1, 3 and 6, and the part of 4 that needs no peer.
func (f *fleet) issued(m *machine, ts hlc.Timestamp) {
	m.highest = max(m.highest, m.Wall())
	switch {
	case ts.UnixNano() <= m.last.UnixNano():
		f.broke(1, "%v issued %v after %v", m, ts, m.last)
	case ts.Node() != m.Clock.Node():
		f.broke(3, "%v issued %v, which another node may issue too", m, ts)
	case !m.device && sim.Since(ts) <= m.Wall()-time.Microsecond:
		f.broke(4, "%v issued %v, which is behind its own wall clock", m, ts)
	case !m.device && sim.Since(ts) > m.highest+limit+counted:
		f.broke(6, "%v issued %v, which is %v ahead of its wall clock", m, ts, sim.Since(ts)-m.highest)
	}
	m.last, f.latest = ts, max(f.latest, sim.Since(ts))
}

// received checks guarantee 2, and that only the limit refuses a good stamp.
func (f *fleet) received(m *machine, sent hlc.Timestamp, r hlc.Receipt) {
	switch {
	case r.Err == nil && (r.Local.UnixNano() <= sent.UnixNano() || r.Remote != sent):
		f.broke(2, "%v received %v as %+v", m, sent, r)
	case r.Err != nil && (!errors.Is(r.Err, hlc.ErrTooFarAhead) || m.device || sim.Since(sent) <= max(m.Wall()+limit, sim.Since(m.last))):
		f.broke(2, "%v refused %v: %v", m, sent, r.Err)
	case r.Local.IsZero():
		r.Local = m.Clock.Now()
	}
	f.issued(m, r.Local)
}

// reopened checks that only the limit keeps a clock from its state file.
func (f *fleet) reopened(m *machine, err error) {
	if err != nil && (!errors.Is(err, hlc.ErrTooFarAhead) || m.device || max(m.Time(), m.highest)+reserve <= m.Wall()+limit) {
		f.broke(1, "%v cannot open its state: %v", m, err)
	}
	f.findings.Reopened++
}

// resumed checks a clock that has just been opened. It goes on above all that it issued,
// still takes a stamp that it has passed, and knows that no wall clock confirms its lead.
func (f *fleet) resumed(m *machine) {
	f.issued(m, m.Clock.Now())
	f.deliver(m, hlc.NewTimestamp(m.last.UnixNano()-1, 1<<40).String(), row)
	if s := m.Clock.Stats(); s.Skew > 0 && s.SkewAge < maxAge {
		f.broke(7, "%v starts with %s", m, m.lease())
	}
}

// receiveBad checks guarantee 5.
func (f *fleet) receiveBad(m *machine) {
	ahead := func(d time.Duration, options ...hlc.Option) string {
		return f.NewMachine(max(m.Time(), m.highest, m.Wall())+d-f.Now, 0, options...).Clock.Stamp()
	}
	bad := []string{"x" + ahead(time.Minute), ahead(time.Minute)[:46], "2200-01-01T00:00:00.000000000Z-00000000000000ff"}
	if !m.device {
		bad = append(bad, ahead(limit+counted))
	}
	if f.signs {
		lead := oneOf(f, time.Minute, -time.Second)
		bad = append(bad, hlc.MustParse(ahead(lead)).String(), ahead(lead, f.withKey(1)))
	}
	for _, stamp := range bad {
		f.refuse(m, stamp)
	}
}

func (f *fleet) refuse(m *machine, stamp string) {
	refusals := func() uint64 { s := m.Clock.Stats(); return s.Malformed + s.TooFarAhead + s.BadSignature }
	before, refused := m.Time(), refusals()
	receipt := m.Clock.Receive(stamp)
	if receipt.Err == nil || !receipt.Remote.IsZero() || m.Time() > before+1 || refusals() != refused+1 {
		f.broke(5, "%v took %q: %+v", m, stamp, receipt)
	}
	f.findings.BadStamps++
	f.issued(m, receipt.Local)
}
