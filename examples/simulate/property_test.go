package main

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/hence/hence/hlc"
)

// chaos is a fleet under random faults, which checks each timestamp that is issued.
type chaos struct {
	*fleet
	t       *testing.T
	last    map[*hlc.Clock]hlc.Timestamp
	highest map[*hlc.Clock]time.Time // of its wall clock, while it issued
	side    map[*machine]int         // of a partition
	device  *machine
}

func (c *chaos) issued(m *machine, ts hlc.Timestamp) {
	if wall, _ := m.Read(); wall.After(c.highest[m.clock]) {
		c.highest[m.clock] = wall
	}
	if !ts.After(c.last[m.clock]) {
		c.t.Fatalf("%v after %v", ts, c.last[m.clock])
	}
	const counter = time.Millisecond
	if over := ts.Time().Sub(c.highest[m.clock]) - 15*time.Minute; over > counter && m != c.device {
		c.t.Fatalf("%v is %v past the limit", ts, over)
	}
	c.last[m.clock] = ts
}

func (c *chaos) span(most time.Duration) time.Duration {
	return time.Duration(c.random.Int64N(int64(most)) >> c.random.IntN(16))
}

func (c *chaos) pick() *machine { return c.machines[c.random.IntN(len(c.machines))] }

// send has two machines exchange a message, which may be long on its way.
func (c *chaos) send() {
	from, to := c.pick(), c.pick()
	if c.side[from] != c.side[to] {
		return
	}
	stamp := from.stamp()
	sent := hlc.MustParse(stamp)
	c.issued(from, sent)
	c.now += c.span(time.Second)
	var local hlc.Timestamp
	var err error
	if c.random.IntN(10) > 0 {
		r := to.clock.Receive(stamp)
		local, err = r.Local, r.Err
	} else if local, err = to.clock.Update(sent); err != nil {
		local = to.clock.Now()
	}
	if c.issued(to, local); err == nil && !local.After(sent) {
		c.t.Fatalf("%v was received at %v", sent, local)
	}
}

func (c *chaos) fault() {
	switch m := c.pick(); c.random.IntN(7) {
	case 0:
		forward, back := c.span(3*time.Hour), c.span(3*time.Hour)
		m.offset += forward - back
	case 1:
		m.repair()
	case 2: // a slew
		m.gained += c.span(20 * time.Second)
	case 3: // a pause
		d := c.span(20 * time.Minute)
		c.now, m.gained = c.now+d, m.gained-time.Duration(float64(d)*(1+m.drift))+1
	case 4:
		m.restart()
	case 5:
		c.side[m] = c.random.IntN(2)
	case 6:
		c.now += c.span(30 * time.Minute)
	}
}

func TestEveryFleetKeepsItsPromisesAndComesBack(t *testing.T) {
	for seed := range uint64(60) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			c := &chaos{fleet: newFleet(), t: t, last: map[*hlc.Clock]hlc.Timestamp{}, highest: map[*hlc.Clock]time.Time{}, side: map[*machine]int{}}
			c.random = rand.New(rand.NewPCG(seed, 11))
			for range 2 + seed%6 {
				c.add(0, (c.random.Float64()-0.5)*200e-6)
			}
			if seed%3 == 0 {
				c.device = c.add(0, 100e-6, hlc.WithoutWallClock())
			}
			for range 3000 {
				if c.send(); c.random.IntN(20) == 0 {
					c.fault()
				}
			}

			// What was issued ahead has to be waited out, and what was learned from it shed.
			// A device runs on from where it was taken, so it sheds all of that.
			clear(c.side)
			calm := 4*max(c.lead(), 0) + 3*time.Hour
			for end := c.now + calm; c.now < end; c.now += c.span(time.Minute) {
				for _, m := range c.machines {
					m.repair() // NTP holds the drifting crystals
				}
				c.send()
			}
			for _, m := range c.machines {
				if lead := m.lead(); lead > 10*time.Millisecond || lead < -time.Second {
					t.Errorf("a machine ends %v ahead: %+v", lead, m.clock.Stats())
				}
			}
		})
	}
}
