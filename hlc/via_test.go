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

func TestStampViaIssuesAndReportsWhatItCannotOrder(t *testing.T) {
	keys, err := hlc.NewKeyring(make([]byte, 32))
	equal(t, "error", err, nil)
	for lead, signed := range map[time.Duration]bool{-time.Hour: true, limit + time.Second: true, 2*limit + time.Second: false} {
		r := newRig(hlc.WithKeyring(keys))
		stamp, err := r.Adapter().StampVia(storeAhead(lead, peerNode))
		_, verifyErr := keys.Verify(stamp)
		if err != nil || since(hlc.MustParse(stamp)).Round(time.Second) != lead || (verifyErr == nil) != signed || !strings.HasSuffix(stamp, "~a.9999") {
			t.Errorf("at a lead of %v the stamp is %q, %v, %v", lead, stamp, err, verifyErr)
		}
		if events := r.seen(hlc.Unordered); len(events) != 1 || !errors.Is(events[0].Err, hlc.ErrTooFarAhead) || since(r.Now()) > time.Microsecond {
			t.Errorf("at a lead of %v the events are %v, and the clock is at %v", lead, events, r.Now())
		}
	}
}

func TestStampViaFailsWithItsStore(t *testing.T) {
	r, failure := newRig(hlc.WithMaxOffset(time.Minute)), errors.New("the store is down")
	for want, exchange := range map[string]func(hlc.Timestamp, time.Duration) (hlc.Timestamp, error){
		"id of its own": storeAhead(1, ourNode),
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
}
