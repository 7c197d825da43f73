package fleet

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/hence/hence/hlc"
)

var (
	seeds    = flag.Int("seeds", 120, "how many fleets to draw")
	onlySeed = flag.Int("seed", -1, "draw only this fleet, and tell its story")
)

func TestEveryFleetKeepsTheGuarantees(t *testing.T) {
	first, end := 0, *seeds
	if *onlySeed >= 0 {
		first, end = *onlySeed, *onlySeed+1
	}
	var all findings
	for seed := first; seed < end; seed++ {
		t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) {
			// In a bubble, the goroutine of a clock from Open never wakes, so a seed always plays alike.
			synctest.Test(t, func(t *testing.T) {
				f := draw(t, uint64(seed), &all)
				defer f.stop()
				f.storm()
				f.heal()
				f.stayTogether()
				if *onlySeed >= 0 {
					t.Log(f.story.String())
				}
			})
		})
	}
	t.Logf("%+v", all)
	if *onlySeed < 0 && (all.TimesCompared == 0 || all.BadStamps == 0 || all.FleetsHealed == 0) {
		t.Error("some guarantee was never put to the test")
	}
	if *onlySeed < 0 && len(all.Lapses) > 1+*seeds/200 {
		t.Errorf("guarantee 4 is broken: leases ran out in more than one fleet in 200, with the seeds %v", all.Lapses)
	}
}

// findings say how much was checked, and how near it came to the bounds.
type findings struct {
	Messages, BadStamps, FleetsHealed, TimesCompared int
	// LeadLeft is the most that a fleet was ahead when its time to heal was up.
	LeadLeft time.Duration
	// Lapses are the seeds in which a lease ran out at rest, although word was on time. A
	// machine had taken its time from a better source, which it did not hear again.
	Lapses []uint64
}

// A fleet is machines, the links between them, and all that is yet to happen.
type fleet struct {
	t        *testing.T
	seed     uint64
	random   *rand.Rand
	findings *findings
	story    strings.Builder

	machines []*machine
	links    []*link
	keys     *hlc.Keyring
	dir      string // of the state files
	nodes    hlc.NodeID

	now    time.Duration // real time, which no machine can read
	agenda []event
	// latest is the greatest time that has been issued. It may still be in a row, or on its way.
	latest time.Duration
	// watch, if set, looks at each machine just before it acts.
	watch func(*machine)
}

func (f *fleet) newNode() hlc.NodeID {
	f.nodes++
	return f.nodes
}

func (f *fleet) stop() {
	for _, m := range f.machines {
		m.stop()
	}
}

func (f *fleet) tell(format string, args ...any) {
	fmt.Fprintf(&f.story, "\n%12v  %s", f.now.Round(time.Millisecond), fmt.Sprintf(format, args...))
}

func (f *fleet) broke(guarantee int, format string, args ...any) {
	f.tell("guarantee %d is broken: %s", guarantee, fmt.Sprintf(format, args...))
	f.t.Fatalf("%s\nTo play it again: go test ./test/fleet -seed %d", f.story.String(), f.seed)
}
