package fleet

import "time"

// storm plays random faults, and then puts every machine back to its usual state.
func (f *fleet) storm() {
	length := oneOf(f, 0, time.Minute, 10*time.Minute, 40*time.Minute)
	f.every(f.between(length/40, length/2), length, f.fault)
	f.run(length)
	for _, m := range f.machines {
		f.run(max(m.stopped-f.now, 0))
	}
	for _, m := range f.machines {
		m.repair()
		m.stop()
		m.side, m.durable = 0, false
	}
	f.tell("the storm is over")
}

func (f *fleet) fault() {
	m := oneOf(f, f.machines...)
	if m.paused() {
		return
	}
	switch d := f.span(oneOf(f, 15*time.Minute, 40*time.Minute)); f.random.IntN(9) {
	case 0:
		f.tell("%v steps %v ahead", m, d)
		m.offset += d
	case 1:
		f.tell("%v steps %v back", m, d)
		m.offset -= d
	case 2:
		f.tell("%v is repaired", m)
		m.repair()
	case 3:
		f.tell("%v slews %v ahead", m, d/60)
		m.gained += d / 60
	case 4:
		f.tell("%v pauses for %v", m, d)
		m.pause(d)
	case 5:
		f.tell("%v restarts", m)
		m.restart()
	case 6:
		m.side = 1 - m.side
		f.tell("%v goes to side %d of a partition", m, m.side)
	case 7:
		lead := oneOf(f, d, f.between(0, limit), limit)
		f.tell("%v meets a visitor that is %v ahead of it", m, lead)
		f.visit(m, lead)
	case 8:
		f.tell("%v gets a bad stamp", m)
		f.receiveBad(m)
	}
}

// visit has m hear a stamp, or read a row, of a machine that then leaves.
func (f *fleet) visit(m *machine, lead time.Duration) {
	visitor := &machine{fleet: f, id: -1, usual: lead + oneOf(f, 0, m.wall()-f.now)}
	if m.device {
		visitor.usual = lead
	}
	visitor.repair()
	visitor.restart()
	f.send(&link{from: visitor, to: m, kind: oneOf(f, publish, row, bare)})
}
