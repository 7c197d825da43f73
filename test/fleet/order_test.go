package fleet

import (
	"errors"
	"time"

	"github.com/hence/hence/hlc"
)

// The guarantees of this file hold at every moment, whatever the faults.

const (
	margin = 100 * ms
	limit  = 15 * time.Minute
	// counted is more than the counter can add to a time.
	counted = ms
)

// issued checks guarantees 1, 3 and 6.
func (f *fleet) issued(m *machine, ts hlc.Timestamp) {
	m.highest = max(m.highest, m.wall())
	switch {
	case ts.UnixNano() <= m.last.UnixNano():
		f.broke(1, "%v issued %v after %v", m, ts, m.last)
	case ts.Node() != m.clock.Node():
		f.broke(3, "%v issued %v, which another node may issue too", m, ts)
	case !m.device && since(ts) > m.highest+limit+counted:
		f.broke(6, "%v issued %v, which is %v ahead of its wall clock", m, ts, since(ts)-m.highest)
	}
	m.last, f.latest = ts, max(f.latest, since(ts))
}

// received checks guarantee 2, and that only the limit refuses a good stamp.
func (f *fleet) received(m *machine, sent, local hlc.Timestamp, err error) {
	switch {
	case err == nil && !local.After(sent):
		f.broke(2, "%v received %v at %v", m, sent, local)
	case err != nil && (!errors.Is(err, hlc.ErrTooFarAhead) || m.device || since(sent) <= m.wall()+limit):
		f.broke(2, "%v refused %v: %v", m, sent, err)
	case local.IsZero():
		local = m.clock.Now()
	}
	f.issued(m, local)
}

// receiveBad checks guarantee 5.
func (f *fleet) receiveBad(m *machine) {
	ahead := func(d time.Duration) string {
		return hlc.NewTimestamp(epoch.Add(max(m.time(), m.highest, m.wall())+d).UnixNano(), f.newNode()).String()
	}
	bad := []string{"x" + ahead(time.Minute), ahead(time.Minute)[:46], "2200-01-01T00:00:00.000000000Z-00000000000000ff"}
	if !m.device {
		bad = append(bad, ahead(limit+time.Second))
	}
	if f.keys != nil {
		bad = append(bad, ahead(time.Minute))
	}
	refusals := func() uint64 { s := m.clock.Stats(); return s.Malformed + s.TooFarAhead + s.BadSignature }
	stamp, before, refused := oneOf(f, bad...), m.time(), refusals()
	receipt := m.clock.Receive(stamp)
	if receipt.Err == nil || !receipt.Remote.IsZero() || m.time() > before+1 || refusals() != refused+1 {
		f.broke(5, "%v took %q: %+v", m, stamp, receipt)
	}
	f.findings.BadStamps++
	f.issued(m, receipt.Local)
}
