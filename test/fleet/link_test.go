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
	f.look(l.from)
	stamp := l.from.clock.Stamp()
	sent := hlc.MustParse(stamp)
	f.issued(l.from, sent)
	f.after(f.between(0, l.delay), func() {
		if l.to.paused() {
			return
		}
		f.look(l.to)
		f.findings.Messages++
		var r hlc.Receipt
		switch l.kind {
		case row:
			r.Local, r.Err = l.to.clock.Witness(sent)
		case bare:
			r.Local, r.Err = l.to.clock.Update(sent)
		default:
			r = l.to.clock.Receive(stamp)
		}
		if f.received(l.to, sent, r.Local, r.Err); l.kind == call {
			f.send(&link{from: l.to, to: l.from, kind: publish, delay: l.delay})
		}
	})
}

func (f *fleet) look(m *machine) {
	if f.watch != nil {
		f.watch(m)
	}
}
