package fleet

import (
	"time"

	"github.com/hence/hence/hlc"
)

type linkKind string

const (
	call    linkKind = "calls"
	publish linkKind = "publishes to"
	backlog linkKind = "leaves a backlog for"
	row     linkKind = "stores rows for"
	bare    linkKind = "gives bare timestamps to"
)

// A link carries a message at least once in each period, which takes up to delay.
type link struct {
	from, to      *machine
	kind          linkKind
	period, delay time.Duration
}

func (f *fleet) open(l *link) {
	f.tell("%v %s %v every %v, in %v", l.from, l.kind, l.to, l.period.Round(ms), l.delay.Round(ms))
	f.links = append(f.links, l)
	f.every(l.period, forever, func() { f.send(l) })
}

func (f *fleet) send(l *link) {
	if l.from.paused() || l.from.side != l.to.side {
		return
	}
	stamp := f.stamp(l.from)
	f.After(f.Between(0, l.delay), func() {
		if l.to.paused() {
			return
		}
		if f.deliver(l.to, stamp, l.kind); l.kind == call {
			f.send(&link{from: l.to, to: l.from, kind: publish, delay: l.delay})
		}
	})
}

func (f *fleet) stamp(m *machine) string {
	f.look(m)
	stamp := m.Clock.Stamp()
	f.issued(m, hlc.MustParse(stamp))
	f.checkAge(m, stamp)
	return stamp
}

func (f *fleet) deliver(m *machine, stamp string, kind linkKind) {
	f.look(m)
	f.findings.Messages++
	sent := hlc.MustParse(stamp)
	r := hlc.Receipt{Remote: sent}
	if f.stormy && len(f.machines) <= 8 { // Stats surveys all peers, which is too slow for every message
		defer f.checkLearning(m, m.Clock.Stats(), stamp, kind)
	}
	switch kind {
	case row:
		r.Local, r.Err = m.Clock.Witness(sent)
	case bare:
		r.Local, r.Err = m.Clock.Update(sent)
	default:
		r = m.Clock.Receive(stamp)
		m.notePromise(stamp, sent)
	}
	f.received(m, sent, r)
}

func (f *fleet) look(m *machine) {
	if f.checkPromise(m); f.watch != nil {
		f.watch(m)
	}
}
