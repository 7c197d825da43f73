package fleet

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/hence/hence/hlc"
)

const (
	ms      = time.Millisecond
	forever = time.Duration(math.MaxInt64)
)

func oneOf[T any](f *fleet, choices ...T) T { return choices[f.random.IntN(len(choices))] }

func (f *fleet) oneIn(n int) bool { return f.random.IntN(n) == 0 }

func (f *fleet) between(least, most time.Duration) time.Duration {
	return least + time.Duration(f.random.Int64N(int64(most-least)+1))
}

// span returns up to most, and is as likely to be milliseconds as minutes.
func (f *fleet) span(most time.Duration) time.Duration {
	return f.between(0, most) >> f.random.IntN(14)
}

func draw(t *testing.T, seed uint64, all *findings) *fleet {
	f := &fleet{t: t, seed: seed, random: rand.New(rand.NewPCG(seed, 20)), findings: all}
	if f.oneIn(8) {
		f.tell("the fleet signs")
		f.keys, _ = hlc.NewKeyring(make([]byte, 32))
	}
	f.drawMachines()
	f.drawLinks()
	return f
}

func (f *fleet) drawMachines() {
	size := 2 + f.random.IntN(oneOf(f, 3, 3, 8, 8, 21, 21, 21, 60))
	apart := oneOf(f, 20*ms, 200*ms, time.Second, 45*time.Second, 45*time.Second, 7*time.Minute)
	devices := f.oneIn(4)
	for id := range size {
		m := &machine{fleet: f, id: id, usual: f.between(-apart, apart), device: devices && id > 0 && f.oneIn(4)}
		if m.drift = oneOf(f, -1, 1, 2*f.random.Float64()-1) * 100e-6; m.device {
			m.usual = f.between(-50*365*24*time.Hour, 50*365*24*time.Hour)
		}
		if m.durable = id == 1 && f.oneIn(20); m.durable {
			f.dir = f.t.TempDir()
		}
		f.tell("%v: wall clock %v, crystal %+.0f ppm, device %t, durable %t", m, m.usual.Round(ms), m.drift*1e6, m.device, m.durable)
		m.repair()
		m.restart()
		f.machines = append(f.machines, m)
	}
}

func (f *fleet) drawLinks() {
	all := f.machines
	period := oneOf(f, 5*time.Second, 20*time.Second, time.Minute, time.Minute, 4*time.Minute) + time.Duration(len(all))*time.Second/2
	delay := oneOf(f, ms, 10*ms, promptDelay)
	even, oneWay := f.oneIn(2), oneOf(f, 0, 0, 0.3, 1)
	join := func(from, to *machine, kind linkKind) {
		l := &link{from: from, to: to, kind: kind, period: period, delay: f.between(0, delay)}
		if !even {
			l.period = f.between(period/8, period)
		}
		switch {
		case kind == call && f.random.Float64() < oneWay:
			l.kind = publish
		case kind == backlog || kind == row && f.oneIn(2):
			l.delay = f.span(20 * time.Minute)
		}
		f.open(l)
	}
	shape := oneOf(f, "tree", "tree", "chain", "ring", "star", "web", "web", "database")
	f.tell("the fleet is a %s", shape)
	for i := 1; i < len(all); i++ {
		switch shape {
		case "chain", "ring":
			join(all[i-1], all[i], call)
		case "star":
			join(all[0], all[i], call)
		case "database":
			join(all[i-1], all[i], row)
			join(all[i], oneOf(f, all[:i]...), row)
		case "web":
			join(all[i], oneOf(f, all...), call)
			fallthrough
		case "tree":
			join(oneOf(f, all[:i]...), all[i], call)
		}
	}
	if shape == "ring" {
		join(all[len(all)-1], all[0], call)
	}
	for _, kind := range []linkKind{row, backlog} {
		for range oneOf(f, 0, 0, 1, len(all)) {
			join(oneOf(f, all...), oneOf(f, all...), kind)
		}
	}
}
