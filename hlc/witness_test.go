package hlc_test

import (
	"errors"
	"testing"
	"time"

	"github.com/hence/hence/hlc"
)

func TestWitnessOrdersAndRefusesAsUpdateDoes(t *testing.T) {
	for _, d := range []time.Duration{-time.Hour, 0, margin, time.Minute, limit, limit + 1} {
		want, wantErr := newRig().Update(at(d))
		got, err := newRig().Witness(at(d))
		equal(t, "timestamp", got, want)
		equal(t, "refused", errors.Is(err, hlc.ErrTooFarAhead), wantErr != nil)
	}
}

func TestWitnessLearnsALeaseThatHasExpired(t *testing.T) {
	r := newRig()
	must(r.Witness(r.ahead(time.Minute+margin, peerNode)))
	equal(t, "age", r.age(), "~a.9999")
	equal(t, "healing", r.Stats().Healing, true)
	r.time.Advance(2 * time.Minute)
	equal(t, "skew", r.Stats().Skew, 30*time.Second)
}

func TestWitnessNeitherRenewsNorEndsALease(t *testing.T) {
	for name, start := range map[string]func(*rig){
		"of a stamp": func(r *rig) { r.tell(time.Minute+margin, "") },
		"of Update":  func(r *rig) { mustUpdate(t, r.Clock, r.ahead(time.Minute+margin, peerNode)) },
	} {
		for _, stored := range []time.Duration{time.Minute, time.Minute + 10*time.Second} {
			r := newRig()
			start(r)
			r.time.Advance(time.Minute)
			must(r.Witness(r.ahead(stored, peerNode)))
			r.time.Advance(term - time.Minute)
			equal(t, name+", at the end of its term", r.Stats().Skew, time.Minute)
			r.time.Advance(4 * time.Minute)
			equal(t, name+", in the end", r.Stats().Skew, 0)
		}
	}
}

// A slow machine is a hop or two below the fastest, whose rows are each a little ahead of it.
func TestReadingFreshRowsDoesNotMakeALeaseOld(t *testing.T) {
	r := newRig()
	for range 1000 {
		r.tell(time.Minute-margin, "~a.5")
		r.time.Advance(time.Second)
		must(r.Witness(r.ahead(time.Minute, peerNode)))
		if age := r.Stats().SkewAge; age > 10*time.Second {
			t.Fatalf("it passes its time on as %v old", age)
		}
	}
}

func TestReplayingRowsDoesNotVouchForTheirLead(t *testing.T) {
	r := newRig()
	r.tell(time.Second, "")
	for lead := time.Second; lead < 10*time.Minute; lead += 250 * time.Millisecond {
		must(r.Witness(r.ahead(lead, peerNode)))
	}
	r.time.Advance(40 * time.Minute)
	equal(t, "skew", r.Stats().Skew, 0)
}
