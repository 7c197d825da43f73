package hlc_test

import (
	"errors"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlctest"
)

func fromOutside(c *hlc.Clock, stamp string) hlc.Receipt {
	return c.Adapter().Receive(hlc.Outside, "203.0.113.7:1", stamp)
}

func TestHowFarAnOutsiderIsBelieved(t *testing.T) {
	r := newRig()
	equal(t, "half a second", fromOutside(r.Clock, at(500*time.Millisecond).String()).Err, nil)
	equal(t, "more", errors.Is(fromOutside(r.Clock, at(501*time.Millisecond).String()).Err, hlc.ErrOutsider), true)

	r.Receive(at(time.Minute).String())
	r.time.Advance(time.Second)
	equal(t, "what the clock has passed", fromOutside(r.Clock, at(time.Minute).String()).Err, nil)
	equal(t, "the margin", fromOutside(r.Clock, at(time.Minute+time.Second).String()).Err, nil)
	equal(t, "past the margin", fromOutside(r.Clock, at(time.Minute+time.Second+time.Millisecond).String()).Err != nil, true)
}

func TestAnOutsiderRaisesNoAlarm(t *testing.T) {
	r := newRig(hlc.WithKeyring(must(hlc.NewKeyring(make([]byte, 32)))), hlc.WithUnsignedAccepted())
	for node := range hlc.NodeID(100) {
		for _, stamp := range []string{"", "junk", r.ahead(-time.Hour, node).String(), r.ahead(400*time.Millisecond, node).String(), r.ahead(time.Hour, node).String(), at(0).String() + "~s.x"} {
			fromOutside(r.Clock, stamp)
		}
	}
	s := r.Stats()
	equal(t, "other counts", s.Malformed+s.TooFarAhead+s.BadSignature+s.Missing, 0)
	equal(t, "its own count", s.Outside, 300)
	equal(t, "peers", len(s.Peers), 0)
	equal(t, "verdict", s.Verdict, hlc.InSync)
	equal(t, "skew", s.Skew, 0)
	equal(t, "log lines", len(r.seen(hlc.OutsiderRefused)), 5)
	mentions(t, r.logged(), "203.0.113.7", "WithKeyring", "WithTrust")
}

// The outsider probes each machine for the most that it will take, and the machines talk.
func TestNoSeriesOfOutsideStampsMovesAFleet(t *testing.T) {
	for seed := range uint64(20) {
		random, wall := rand.New(rand.NewPCG(seed, 0)), hlctest.NewManual(epoch)
		fleet := make([]*hlc.Clock, 2+random.IntN(5))
		for i := range fleet {
			fleet[i] = hlc.New(hlc.WithSource(wall), quiet)
		}
		for range 2000 {
			wall.Advance(time.Duration(random.Int64N(int64(time.Millisecond) << random.IntN(10))))
			victim, peer := fleet[random.IntN(len(fleet))], fleet[random.IntN(len(fleet))]
			for step := 512 * time.Millisecond; step >= time.Millisecond; step /= 2 {
				fromOutside(victim, hlc.NewTimestamp(victim.Peek().UnixNano()+int64(step), 7).String())
			}
			peer.Receive(victim.Stamp())
			if lead := max(victim.Stats().Lead, peer.Stats().Lead); lead > 600*time.Millisecond {
				t.Fatalf("seed %d: a clock leads by %v", seed, lead)
			}
		}
	}
}

func TestAnOutsiderCannotKeepAFleetFromHealing(t *testing.T) {
	r := newRig(quiet)
	r.Receive(at(time.Minute).String())
	for range 3600 {
		r.time.Advance(time.Second)
		fromOutside(r.Clock, hlc.NewTimestamp(r.Peek().UnixNano()+int64(margin), 7).String())
	}
	equal(t, "skew", r.Stats().Skew, 0)
}

func TestAPanicInAnObserverIsLogged(t *testing.T) {
	r := newRig(hlc.WithObserver(func(e hlc.Event) { _ = e.Err.Error() }))
	r.Receive(at(time.Minute).String())
	r.Receive("junk")
	mentions(t, r.logged(), "the observer panicked", "nil pointer", "stamp refused")
}
