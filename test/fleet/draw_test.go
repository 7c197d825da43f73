package fleet

import (
	"bytes"
	"math"
	"time"

	"github.com/hence/hence/hlc"
)

const (
	ms      = time.Millisecond
	forever = time.Duration(math.MaxInt64)
)

func oneOf[T any](f *fleet, choices ...T) T { return choices[f.Random.IntN(len(choices))] }

func (f *fleet) oneIn(n int) bool { return f.Random.IntN(n) == 0 }

// span returns up to most, and is as likely to be milliseconds as minutes.
func (f *fleet) span(most time.Duration) time.Duration {
	return f.Between(0, most) >> f.Random.IntN(14)
}

// every calls do at random intervals of half to all of period, until the real time end.
func (f *fleet) every(period, end time.Duration, do func()) {
	var again func()
	again = func() {
		if f.Now < end {
			do()
			f.After(f.Between(period/2, period), again)
		}
	}
	f.After(f.Between(0, period), again)
}

// draw makes size machines, and the links between them.
func (f *fleet) draw(size int) {
	if f.signs = f.oneIn(8); f.signs {
		f.tell("the fleet signs")
		f.Options = []hlc.Option{f.withKey(0)}
	}
	apart := oneOf(f, 20*ms, 200*ms, time.Second, 45*time.Second, 45*time.Second, 7*time.Minute)
	devices := f.oneIn(4)
	for id := range size {
		usual, device := f.Between(-apart, apart), devices && id > 0 && f.oneIn(4)
		if device {
			usual = f.Between(-50*365*24*time.Hour, 50*365*24*time.Hour)
		}
		drift := oneOf(f, -1, 1, 2*f.Random.Float64()-1) * 100e-6
		m := f.newMachine(id, usual, drift, device)
		f.tell("%v: wall clock %v, crystal %+.0f ppm, device %t", m, usual.Round(ms), drift*1e6, device)
		f.machines = append(f.machines, m)
	}
	f.drawLinks()
}

func (f *fleet) withKey(fill byte) hlc.Option {
	keys, err := hlc.NewKeyring(bytes.Repeat([]byte{fill}, 32))
	f.must(err)
	return hlc.WithKeyring(keys)
}

func (f *fleet) drawLinks() {
	all := f.machines
	period := oneOf(f, 5*time.Second, 20*time.Second, time.Minute, time.Minute, 4*time.Minute) + time.Duration(len(all))*time.Second/2
	delay := oneOf(f, ms, 10*ms, promptDelay)
	even, oneWay := f.oneIn(2), oneOf(f, 0, 0, 0.3, 1)
	join := func(from, to *machine, kind linkKind) {
		l := &link{from: from, to: to, kind: kind, period: period, delay: f.Between(0, delay)}
		if !even {
			l.period = f.Between(period/8, period)
		}
		switch {
		case kind == call && f.Random.Float64() < oneWay:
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
