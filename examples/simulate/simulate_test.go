package main

import (
	"encoding/xml"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/hence/hence/hlc"
)

func named(name string) scenario {
	all := scenarios()
	return all[slices.IndexFunc(all, func(s scenario) bool { return s.name == name })]
}

func TestSkewCorrectionOrdersWithinASecond(t *testing.T) {
	for _, name := range []string{"staggered", "rates", "far-future", "thousand"} {
		s := named(name)
		with, without := play(s.story).worstGap(s.converged), play(s.story, hlc.WithoutSkewCorrection()).worstGap(s.converged)
		if with >= time.Second || without <= time.Second {
			t.Errorf("%s: misordered at %v with correction and %v without", name, with, without)
		}
	}
}

func TestWorstGapIsTheWorstOfAllPairs(t *testing.T) {
	f := play(staggered(5, 30*time.Second))
	var want time.Duration
	for i, a := range f.events {
		for _, b := range f.events[i:] {
			if b.hybrid < a.hybrid {
				want = max(want, b.real-a.real)
			}
		}
	}
	if got := f.worstGap(0); got != want || want == 0 {
		t.Errorf("worstGap = %v, want %v", got, want)
	}
}

func TestErraticClockNeverTakesTimestampsBack(t *testing.T) {
	events, stepsBack := play(erratic).events, 0
	for i := 1; i < len(events); i++ {
		if events[i].hybrid <= events[i-1].hybrid {
			t.Fatalf("%v after %v", events[i].hybrid, events[i-1].hybrid)
		}
		if events[i].wall < events[i-1].wall {
			stepsBack++
		}
	}
	if stepsBack == 0 {
		t.Error("the wall clock never went back")
	}
}

func TestNoCreepAfterTheFarFutureLeaves(t *testing.T) {
	f := play(farFuture, hlc.WithSkewDecay(0))
	before := f.lead()
	f.gossip(time.Hour)
	if after := f.lead(); after != before || before > 24*time.Hour || before < 24*time.Hour-time.Second {
		t.Errorf("lead went from %v to %v", before, after)
	}
}

func TestFleetEndsAtRealTime(t *testing.T) {
	refusing := play(fiveCorrect)
	refusing.visit(24 * time.Hour)
	decayed := play(fiveCorrect, hlc.WithSkewDecay(0.1))
	decayed.visit(10 * time.Minute)
	decayed.gossip(6240 * time.Second)
	for name, f := range map[string]*fleet{"repairs": play(repairs), "healing": play(healing), "decay": decayed, "default limit": refusing} {
		if lead := f.lead(); lead != 0 {
			t.Errorf("%s: lead %v", name, lead)
		}
	}
	if lead := decayed.greatestLead(); lead < 599*time.Second {
		t.Errorf("the visitor pushed the fleet only %v ahead", lead)
	}
}

func TestCloseClocksKeepCausalityAndStayWithTheFastest(t *testing.T) {
	f := newFleet()
	for i := range 11 {
		f.add(time.Duration(i)*5*time.Millisecond, 0)
	}
	fastest := f.machines[10]
	pick := func() *hlc.Clock { return f.machines[f.Random.IntN(len(f.machines))].Clock }
	var inFlight []hlc.Timestamp
	var sameMicrosecond time.Duration // events in it, which bounds the counter
	for received := 0; received < 100_000; {
		if f.Random.IntN(2000) == 0 { // bursts are long enough to make the counter carry
			f.Now, sameMicrosecond = f.Now+time.Duration(1+f.Random.IntN(20_000))*time.Microsecond+sameMicrosecond.Truncate(time.Microsecond), 0
		}
		sameMicrosecond++
		var ts hlc.Timestamp
		if len(inFlight) == 0 || f.Random.IntN(2) == 0 {
			ts = pick().Now()
			inFlight = append(inFlight, ts)
		} else {
			i := f.Random.IntN(len(inFlight))
			sent := inFlight[i]
			inFlight = slices.Delete(inFlight, i, i+1)
			if ts = pick().Receive(sent.String()).Local; !ts.After(sent) {
				t.Fatalf("sent %v, received %v", sent, ts)
			}
			received++
		}
		if wall, _ := fastest.Read(); ts.Time().Sub(wall) > sameMicrosecond.Truncate(time.Microsecond) {
			t.Fatalf("%v leads the fastest wall clock, %v", ts, wall)
		}
	}
	for _, m := range f.machines {
		if skew := m.Clock.Stats().Skew; skew != 0 {
			t.Errorf("skew %v", skew)
		}
	}
}

func TestRunPrintsAndDraws(t *testing.T) {
	dir := t.TempDir()
	var out strings.Builder
	if err := run(dir, []scenario{named("erratic"), named("staggered")}, &out); err != nil {
		t.Fatal(err)
	}
	data, err := os.ReadFile(filepath.Join(dir, "staggered.svg"))
	var svg struct {
		XMLName xml.Name `xml:"svg"`
	}
	if err != nil || xml.Unmarshal(data, &svg) != nil || !strings.Contains(string(data), "With skew correction") || !strings.Contains(out.String(), "staggered.svg") {
		t.Errorf("%v\n%s", err, &out)
	}
}
