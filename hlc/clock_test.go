package hlc_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"runtime"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlctest"
	"github.com/hence/hence/internal/backport"
	"github.com/hence/hence/internal/backport/synctest"
)

func TestNowCountsWithinAMicrosecondAndCarries(t *testing.T) {
	r := newRig()
	r.time.Advance(999 * time.Nanosecond) // cut off
	for i := range time.Duration(2500) {
		equal(t, "Now", since(r.Now()), i)
	}
	r.time.Advance(time.Millisecond)
	equal(t, "Now", since(r.Now()), time.Millisecond)
	r.time.Step(-time.Hour)
	equal(t, "Now after a step back", since(r.Now()), time.Millisecond+1)
}

func TestUpdateTicksOnce(t *testing.T) {
	r := newRig()
	equal(t, "physical wins", since(mustUpdate(t, r.Clock, at(-time.Hour))), 0)
	equal(t, "last wins", since(mustUpdate(t, r.Clock, hlc.Timestamp{})), 1)
	equal(t, "remote wins", since(mustUpdate(t, r.Clock, at(time.Millisecond+7))), time.Millisecond+8)
	equal(t, "node", mustUpdate(t, r.Clock, hlc.NewTimestamp(math.MinInt64, 9)).Node(), ourNode)
}

// The model is the design in plain arithmetic, with learned time that never expires.
func TestClockMatchesTheModel(t *testing.T) {
	for seed := range uint64(50) {
		random := rand.New(rand.NewPCG(seed, 3))
		span := func() time.Duration { return time.Duration(random.Int64N(int64(20*time.Minute)) >> random.IntN(40)) }
		r := newRig(quiet, hlc.WithSkewDecay(0))
		var wall, last time.Duration = 0, -time.Hour * 1e5
		learned, highest := last, last
		physical := func() time.Duration {
			p := max(wall, learned)
			return p - (p%1000+1000)%1000
		}
		for step := range 1000 {
			switch d := span(); random.IntN(5) {
			case 0:
				r.time.Advance(d)
				wall, learned = wall+d, learned+d
			case 1:
				d -= span()
				r.time.Step(d)
				wall += d
				learned = min(learned, wall+limit)
			case 2:
				last, highest = max(last+1, physical()), max(highest, wall)
				equal(t, "Now", since(r.Now()), last)
			default:
				remote := wall + d - span()/2
				got, err := r.Update(at(remote))
				if highest = max(highest, wall); remote > highest+limit && remote > last {
					equal(t, "refused", errors.Is(err, hlc.ErrTooFarAhead), true)
					break
				}
				if peer := since(hlc.NewTimestamp(at(remote).Time().UnixNano(), 0)) - margin; peer > wall && remote <= wall+limit {
					learned = max(learned, peer)
				}
				last = max(last+1, remote+1, physical())
				equal(t, "Update", since(got), last)
			}
			equal(t, "Skew", r.Stats().Skew, max(0, learned-wall))
			if t.Failed() {
				t.Fatalf("seed %d, step %d", seed, step)
			}
		}
	}
}

func TestConcurrentTimestampsAreUniqueAndRise(t *testing.T) {
	opened, err := hlc.Open(filepath.Join(t.TempDir(), "clock"), quiet)
	if err != nil {
		t.Fatal(err)
	}
	for name, c := range map[string]*hlc.Clock{
		"default": hlc.New(quiet),
		"frozen":  newRig(quiet).Clock,
		"coarse":  hlc.New(quiet, hlc.WithCoarseTime(50*time.Microsecond)),
		"opened":  opened,
	} {
		var issued [8][]int64
		var wg sync.WaitGroup
		for g := range issued {
			backport.Go(&wg, func() {
				for i := range 5000 {
					ts := c.Now()
					if i%3 == 0 {
						ts = c.Receive(hlc.NewTimestamp(ts.UnixNano()+int64(i)*50, hlc.NodeID(i)).String()).Local
					}
					issued[g] = append(issued[g], ts.UnixNano())
				}
			})
		}
		wg.Wait()
		for _, own := range issued {
			equal(t, name+" sorted", slices.IsSorted(own), true)
		}
		all := slices.Sorted(slices.Values(slices.Concat(issued[:]...)))
		equal(t, name+" distinct", len(slices.Compact(all)), 8*5000)
		equal(t, name+" Close", c.Close(), nil)
	}
}

func TestDefaultClockTellsTheTimeAndStartsNoGoroutine(t *testing.T) {
	goroutines := runtime.NumGoroutine()
	a, b := hlc.New(), hlc.New()
	before := time.Now().Add(-time.Millisecond)
	if now := a.Now().Time(); now.Before(before) || now.After(time.Now().Add(time.Millisecond)) {
		t.Errorf("Now = %v at %v", now, before)
	}
	if a.Node() == b.Node() || a.Node() == 0 {
		t.Errorf("nodes %v and %v are not random", a.Node(), b.Node())
	}
	if n := runtime.NumGoroutine(); n > goroutines {
		t.Errorf("%d goroutines became %d", goroutines, n)
	}
}

func TestAbsurdWallClocksStillGiveRisingStamps(t *testing.T) {
	for _, wall := range []time.Time{{}, time.Unix(0, 0), time.Date(9999, 1, 1, 0, 0, 0, 0, time.UTC)} {
		c := hlc.New(hlc.WithSource(hlctest.NewManual(wall)), quiet)
		first, second := hlc.MustParse(c.Stamp()), hlc.MustParse(c.Stamp())
		equal(t, wall.String(), first.UnixNano() > 0 && second.After(first), true)
	}
}

func TestHotPathsDoNotAllocate(t *testing.T) {
	c, peer := hlc.New(), hlc.New()
	stamp, remote, buffer := peer.Stamp(), peer.Now(), make([]byte, 0, 64)
	for name, f := range map[string]func(){
		"Now":         func() { c.Now() },
		"Update":      func() { _, _ = c.Update(remote) },
		"Parse":       func() { _, _ = hlc.Parse(stamp) },
		"Receive":     func() { c.Receive(stamp, stamp) },
		"AppendStamp": func() { c.AppendStamp(buffer) },
	} {
		equal(t, name, testing.AllocsPerRun(1000, f), 0)
	}
	equal(t, "Stamp", testing.AllocsPerRun(1000, func() { stamp = c.Stamp() }), 1)
}

func TestSenselessOptionsPanic(t *testing.T) {
	for want, opt := range map[string]hlc.Option{
		"WithMaxOffset(0s)":    hlc.WithMaxOffset(0),
		"WithSkewMargin(-1ns)": hlc.WithSkewMargin(-1),
		"WithSkewDecay(1)":     hlc.WithSkewDecay(1),
		"WithSkewDecay(-0.1)":  hlc.WithSkewDecay(-0.1),
		"WithSkewDecay(NaN)":   hlc.WithSkewDecay(math.NaN()),
		"WithCoarseTime(0s)":   hlc.WithCoarseTime(0),
		"WithMaxShift(-1ns)":   hlc.WithMaxShift(-1),
		"WithSource(nil)":      hlc.WithSource(nil),
		"NewKeyring":           hlc.WithKeyring(nil),
		"WithKeyring has":      hlc.WithKeyring(new(hlc.Keyring)),
		"add WithKeyring":      hlc.WithUnsignedAccepted(),
		"hlc.Open":             hlc.WithSkewRestored(),
		"nil":                  nil,
	} {
		mentions(t, panicOf(func() { hlc.New(opt) }), want)
	}
	mentions(t, panicOf(func() { hlc.New(hlc.WithoutWallClock(), hlc.WithoutSkewCorrection()) }), "leave one out")
	mentions(t, panicOf(func() { new(hlc.Clock).Now() }), "hlc.New")
}

func panicOf(f func()) (message string) {
	defer func() { message = fmt.Sprint(recover()) }()
	f()
	return ""
}

// A bubble does not end while one of its goroutines lives, so the tests that use
// one also show that Close leaks none.
func TestCoarseTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		c := hlc.New(hlc.WithCoarseTime(time.Hour), quiet)
		time.Sleep(30 * time.Minute)
		equal(t, "between ticks", c.Now().Time().Sub(start), 0)

		peeked := c.Peek()
		equal(t, "Now follows Peek", c.Now().After(peeked), true)

		mustUpdate(t, c, hlc.NewTimestamp(time.Now().UnixNano(), peerNode))
		equal(t, "skew from a correct peer", c.Stats().Skew, 0)
		mustUpdate(t, c, hlc.NewTimestamp(time.Now().Add(time.Minute).UnixNano(), peerNode))
		equal(t, "skew from a fast peer", c.Stats().Skew, time.Minute-margin)

		time.Sleep(30 * time.Minute)
		synctest.Wait()
		equal(t, "after a tick", c.Now().Time().Sub(start), time.Hour+c.Stats().Skew)
		equal(t, "Close", errors.Join(c.Close(), c.Close()), nil)
		time.Sleep(time.Second)
		equal(t, "after Close", time.Until(c.Now().Time()), c.Stats().Skew)
	})
}

func TestPeekDoesNotTick(t *testing.T) {
	r := newRig()
	issued := r.Now()
	equal(t, "Peek", r.Peek(), issued)
	equal(t, "next", since(r.Now()), 1)
	r.time.Advance(time.Second)
	equal(t, "Peek later", since(r.Peek()), time.Second)
}
