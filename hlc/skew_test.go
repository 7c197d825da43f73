package hlc_test

import (
	"errors"
	"math"
	"testing"
	"time"

	"github.com/hence/hence/hlc"
)

func TestSkewIsLearnedBeyondTheMargin(t *testing.T) {
	r := newRig()
	mustUpdate(t, r.Clock, at(margin))
	equal(t, "skew at the margin", r.Stats().Skew, 0)

	mustUpdate(t, r.Clock, at(time.Minute))
	r.time.Advance(10 * time.Second)
	equal(t, "skew", r.Stats().Skew, time.Minute-margin)
	equal(t, "Now", since(r.Now()), 70*time.Second-margin)
	equal(t, "from", r.Stats().SkewFrom, peerNode)

	mustUpdate(t, r.Clock, at(time.Minute)) // redelivered
	equal(t, "skew after an old stamp", r.Stats().Skew, time.Minute-margin)
	if events := r.seen(hlc.SkewLearned); len(events) != 1 || events[0].Peer != peerNode || events[0].Gap != time.Minute-margin {
		t.Errorf("events = %+v", events)
	}
}

func TestRepairOfASlowClockDoesNotRatchet(t *testing.T) {
	r := newRig()
	for i := range 10 {
		r.time.Step(-time.Minute)
		mustUpdate(t, r.Clock, at(time.Duration(i)*time.Hour))
		r.time.Step(time.Minute)
		r.time.Advance(time.Hour)
	}
	equal(t, "skew", r.Stats().Skew, 0)
	equal(t, "Now", since(r.Now()), 10*time.Hour)
}

func TestOwnStampDoesNotUndoARepair(t *testing.T) {
	r := newRig()
	r.time.Step(10 * time.Minute)
	own := r.Stamp()
	r.time.Step(-10 * time.Minute)
	equal(t, "Err", r.Receive(own).Err, nil)
	equal(t, "skew", r.Stats().Skew, 0)
}

func TestLimit(t *testing.T) {
	r := newRig()
	local, err := r.Update(at(limit + 1))
	if !errors.Is(err, hlc.ErrTooFarAhead) || !local.IsZero() {
		t.Fatalf("Update past the limit = %v, %v", local, err)
	}
	mentions(t, err.Error(), peerNode.String(), "15m0.000000001s", "WithMaxOffset", "WithoutWallClock")
	equal(t, "Now after a refusal", since(r.Now()), 0)
	equal(t, "skew after a refusal", r.Stats().Skew, 0)

	issued := mustUpdate(t, r.Clock, at(limit))
	_, err = r.Update(at(limit + time.Millisecond))
	equal(t, "a second step is refused", errors.Is(err, hlc.ErrTooFarAhead), true)

	r.time.Step(-time.Hour)
	equal(t, "skew after a step back", r.Stats().Skew, limit)
	mustUpdate(t, r.Clock, hlc.NewTimestamp(issued.UnixNano(), math.MaxUint64))
}

func TestATimeJustWithinTheLimitIsRefusedByAPeerALittleBehind(t *testing.T) {
	r, peer := newRig(), newRig(hlc.WithNode(3))
	peer.time.Step(-5 * time.Millisecond)
	mustUpdate(t, r.Clock, at(limit-time.Millisecond))
	equal(t, "refused", errors.Is(peer.Receive(r.Stamp()).Err, hlc.ErrTooFarAhead), true)
	r.time.Advance(5 * time.Millisecond)
	peer.time.Advance(5 * time.Millisecond)
	equal(t, "a moment later", peer.Receive(r.Stamp()).Err, nil)
}

func TestLimitBelowTheMargin(t *testing.T) {
	_, err := newRig(hlc.WithMaxOffset(time.Millisecond)).Update(at(2 * time.Millisecond))
	equal(t, "refused", errors.Is(err, hlc.ErrTooFarAhead), true)
}

func TestNoLimitEndsIn2200(t *testing.T) {
	r := newRig(hlc.WithMaxOffset(hlc.NoLimit))
	end := time.Date(2200, 1, 1, 0, 0, 0, 0, time.UTC).UnixNano()
	for _, ns := range []int64{end, math.MaxInt64} {
		_, err := r.Update(hlc.NewTimestamp(ns, peerNode))
		equal(t, "refused", errors.Is(err, hlc.ErrTooFarAhead), true)
		mentions(t, err.Error(), "2199")
	}
	local := mustUpdate(t, r.Clock, hlc.NewTimestamp(end-1, peerNode))
	r.time.Advance(time.Minute)
	equal(t, "it runs on", r.Now().Time().Sub(local.Time()).Round(time.Second), time.Minute)
}

func TestWithoutSkewCorrection(t *testing.T) {
	r := newRig(hlc.WithoutSkewCorrection())
	mustUpdate(t, r.Clock, at(time.Minute))
	r.time.Advance(time.Second)
	equal(t, "Now", since(r.Now()), time.Minute+2)
	equal(t, "skew", r.Stats().Skew, 0)
	equal(t, "lead", r.Stats().Lead, 59*time.Second)
}

func TestDecay(t *testing.T) {
	r := newRig(hlc.WithSkewDecay(0.1), hlc.WithSkewMargin(0))
	r.time.Advance(time.Hour)
	last := mustUpdate(t, r.Clock, r.ahead(10*time.Second, peerNode))
	for s := range 120 {
		equal(t, "skew", r.Stats().Skew.Round(time.Microsecond), max(10*time.Second-time.Duration(s)*time.Second/10, 0))
		r.time.Advance(time.Second)
		now := r.Now()
		equal(t, "rises", now.After(last), true)
		last = now
	}
}
