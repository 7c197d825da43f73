package fleet

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/hence/hence/examples/simulate/sim"
)

var (
	seeds    = flag.Int("seeds", 120, "how many fleets to draw")
	onlySeed = flag.Int("seed", -1, "draw only this fleet, and tell its story")
)

// forEachSeed plays a story on new fleets, and reports whether that was more than one.
func forEachSeed(t *testing.T, all *findings, story func(*fleet)) (many bool) {
	first, end := 0, *seeds
	if *onlySeed >= 0 {
		first, end = *onlySeed, *onlySeed+1
	}
	for seed := first; seed < end; seed++ {
		t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) {
			// In a bubble, the goroutine of a clock from Open wakes only when a story sleeps.
			synctest.Test(t, func(t *testing.T) {
				f := &fleet{t: t, seed: uint64(seed), findings: all}
				f.Random = rand.New(rand.NewPCG(f.seed, 20))
				defer f.stop()
				if story(f); *onlySeed >= 0 {
					t.Log(f.story.String())
				}
			})
		})
	}
	t.Logf("%+v", *all)
	return *onlySeed < 0
}

func TestEveryFleetKeepsTheGuarantees(t *testing.T) {
	var all findings
	many := forEachSeed(t, &all, func(f *fleet) {
		f.draw(2 + f.Random.IntN(oneOf(f, 3, 3, 8, 8, 21, 21, 21, 60)))
		f.storm(oneOf(f, 0, time.Minute, 10*time.Minute, 40*time.Minute), f.fault)
		f.heal()
		f.stayTogether()
	})
	if many && (all.TimesCompared == 0 || all.BadStamps == 0 || all.FleetsHealed == 0) {
		t.Error("some guarantee was never put to the test")
	}
	if many && len(all.Lapses) > 1+*seeds/200 {
		t.Errorf("guarantee 4 is broken: leases ran out in more than one fleet in 200, with the seeds %v", all.Lapses)
	}
}

// Nearly each timestamp of a durable clock costs a write here, so these fleets are small and brief.
func TestDurableFleetsKeepOrderAcrossRestarts(t *testing.T) {
	var all findings
	many := forEachSeed(t, &all, func(f *fleet) {
		f.dir = quickDir(f.t)
		f.draw(2 + f.Random.IntN(2))
		for _, m := range f.machines {
			m.durable = true
			m.restart()
		}
		f.storm(oneOf(f, time.Second, time.Minute), func() {
			for range 3 {
				f.fault()
				f.interrupt(oneOf(f, f.machines...))
			}
		})
	})
	if many && all.Reopened < 10**seeds {
		t.Errorf("state files were opened only %d times", all.Reopened)
	}
}

// quickDir returns a directory in memory, on a system that has such a place.
func quickDir(t *testing.T) string {
	dir, err := os.MkdirTemp("/dev/shm", "hence-fleet")
	if err != nil {
		return t.TempDir()
	}
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	return dir
}

// findings say how much was checked, and how near it came to the bounds.
type findings struct {
	Messages, BadStamps, FleetsHealed, TimesCompared, Reopened int
	// LeadLeft is the most that a fleet was ahead when its time to heal was up.
	LeadLeft time.Duration
	// Lapses are the seeds in which a lease ran out at rest, although word was on time. A
	// machine had taken its time from a better source, which it did not hear again.
	Lapses []uint64
}

// A fleet is machines, the links between them, and their story so far.
type fleet struct {
	sim.Fleet
	t        *testing.T
	seed     uint64
	findings *findings
	story    strings.Builder

	machines []*machine
	links    []*link
	signs    bool
	dir      string // of the state files

	stormy bool
	sleeps atomic.Int64
	// latest is the greatest time that has been issued. It may still be in a row, or on its way.
	latest time.Duration
	// watch, if set, looks at each machine just before it acts.
	watch func(*machine)
}

func (f *fleet) must(err error) {
	if err != nil {
		f.t.Fatal(f.story.String(), "\n", err)
	}
}

func (f *fleet) stop() {
	for _, m := range f.machines {
		m.stop()
	}
}

func (f *fleet) tell(format string, args ...any) {
	fmt.Fprintf(&f.story, "\n%12v  %s", f.Now.Round(time.Millisecond), fmt.Sprintf(format, args...))
}

func (f *fleet) broke(guarantee int, format string, args ...any) {
	f.tell("guarantee %d is broken: %s", guarantee, fmt.Sprintf(format, args...))
	f.t.Fatalf("%s\nTo play it again: go test ./test/fleet -seed %d", f.story.String(), f.seed)
}
