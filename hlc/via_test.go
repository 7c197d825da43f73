package hlc_test

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/hence/hence/hlc"
)

// storeAhead is a store whose counter is d ahead of the time that it is given.
func storeAhead(d time.Duration, node hlc.NodeID) func(hlc.Timestamp, time.Duration) (hlc.Timestamp, error) {
	return func(now hlc.Timestamp, _ time.Duration) (hlc.Timestamp, error) {
		return hlc.NewTimestamp(now.UnixNano()+int64(d), node), nil
	}
}

func TestStampViaSignsTheStoresTimeWithItsAge(t *testing.T) {
	keys, err := hlc.NewKeyring(make([]byte, 32))
	equal(t, "error", err, nil)
	for name, c := range map[string]struct {
		learned, lead time.Duration
		age           string
	}{
		"the clock's own time":    {},
		"within the margin":       {lead: margin / 2},
		"only the store's word":   {lead: time.Minute, age: "9999"},
		"a time from a peer":      {learned: time.Minute, age: "7"},
		"beyond that of the peer": {learned: time.Minute, lead: time.Minute, age: "9999"},
	} {
		r := newRig(hlc.WithKeyring(keys))
		if c.learned > 0 {
			peer := newRig(hlc.WithKeyring(keys), hlc.WithNode(3))
			peer.time.Step(c.learned)
			r.Receive(peer.Stamp())
			r.time.Advance(7 * time.Second)
		}
		before := r.Now()
		stamp, err := r.Adapter().StampVia(storeAhead(c.lead, peerNode))
		stored, verifyErr := keys.Verify(stamp)
		_, age, _ := strings.Cut(stamp, "~a.")
		if err != nil || verifyErr != nil || stored.Node() != peerNode || age != c.age ||
			stored.UnixNano() <= before.UnixNano()+int64(c.lead) || r.Now().UnixNano() <= stored.UnixNano() {
			t.Errorf("%s: after %v the stamp is %q, %v, %v; want the age %q", name, before, stamp, err, verifyErr, c.age)
		}
	}
}

func TestStampViaSignsNoTimeThatTheClockHasNotReached(t *testing.T) {
	r, failure := newRig(hlc.WithMaxOffset(time.Minute)), errors.New("the store is down")
	for want, exchange := range map[string]func(hlc.Timestamp, time.Duration) (hlc.Timestamp, error){
		"too far ahead":  storeAhead(time.Minute+time.Second, peerNode),
		"or a later one": storeAhead(-1, peerNode),
		"id of its own":  storeAhead(1, ourNode),
		failure.Error(): func(now hlc.Timestamp, limit time.Duration) (hlc.Timestamp, error) {
			equal(t, "limit", limit, time.Minute)
			return now, failure
		},
	} {
		stamp, err := r.Adapter().StampVia(exchange)
		if stamp != "" || err == nil {
			t.Fatalf("got %q, %v; want an error with %q", stamp, err, want)
		}
		mentions(t, err.Error(), want)
	}
	if moved := since(r.Now()); moved > time.Microsecond {
		t.Errorf("the clock moved by %v", moved)
	}
}
