package hlc_test

import (
	"testing"
	"time"

	"github.com/hence/hence/hlc"
)

// hear lets a second pass, then has peers 10, 11, ... send at the given offsets.
func (r *rig) hear(offsets ...time.Duration) {
	r.time.Advance(time.Second)
	for i, offset := range offsets {
		r.Receive(r.ahead(offset, hlc.NodeID(10+i)).String())
	}
}

func TestVerdict(t *testing.T) {
	const m, h = time.Minute, time.Hour
	for name, c := range map[string]struct {
		rounds [][]time.Duration
		want   hlc.Verdict
	}{
		"alone":                   {nil, hlc.InSync},
		"agreed":                  {[][]time.Duration{{0, margin, -margin}}, hlc.InSync},
		"one slow peer":           {[][]time.Duration{{0, 0, -m}}, hlc.InSync},
		"one fast peer":           {[][]time.Duration{{0, 0, m}}, hlc.PeerAhead},
		"one refused peer":        {[][]time.Duration{{0, 0, h}}, hlc.PeerAhead},
		"one against one":         {[][]time.Duration{{h}}, hlc.PeerAhead},
		"we are slow":             {[][]time.Duration{{m, m, 0}}, hlc.LocalBehind},
		"we are very slow":        {[][]time.Duration{{h, h, h}}, hlc.LocalBehind},
		"we are fast":             {[][]time.Duration{{-h, -h, -h}}, hlc.LocalAhead},
		"a fast peer has spread":  {[][]time.Duration{{0, 0, 0}, {m, 0, 0}, {m, m, m}, {m, m, m}}, hlc.PeerAhead},
		"we were paused":          {[][]time.Duration{{0, 0, 0}, {h, h, h}}, hlc.LocalBehind},
		"slow, after a backlog":   {[][]time.Duration{{-h, -h, -h}, {m, m, m}}, hlc.LocalBehind},
		"the fast peer is mended": {[][]time.Duration{{0, 0, h}, {0, 0, 0}}, hlc.InSync},
	} {
		r := newRig()
		for _, offsets := range c.rounds {
			r.hear(offsets...)
		}
		equal(t, name, r.Stats().Verdict, c.want)
	}

	r := newRig()
	r.hear(0, 0, 0)
	r.time.Step(-h)
	equal(t, "our clock stepped back", r.Stats().Verdict, hlc.LocalBehind)
	r.hear(h, h, h)
	equal(t, "and the peers spoke again", r.Stats().Verdict, hlc.LocalBehind)
}

func TestPeerTableIsBoundedAndKeepsTheCulprit(t *testing.T) {
	r := newRig()
	for node := range hlc.NodeID(100_000) {
		mustUpdate(t, r.Clock, r.ahead(0, node))
	}
	const culprit = 1 << 40
	r.Receive(r.ahead(time.Hour, culprit).String())
	r.time.Advance(time.Second)
	peers := r.Stats().Peers
	equal(t, "size", len(peers), 256)
	equal(t, "first", peers[0], hlc.Peer{Node: culprit, Offset: time.Hour, Age: time.Second})

	r.time.Advance(time.Minute)
	r.hear(-time.Second)
	if peers := r.Stats().Peers; len(peers) != 1 || peers[0].Offset != -time.Second {
		t.Errorf("after a silence, peers = %v", peers)
	}
}

func TestPeerWentBack(t *testing.T) {
	for name, c := range map[string]struct {
		history int // seconds of normal traffic
		back    time.Duration
		after   int // seconds until it is certain
	}{
		"to before we knew it": {history: 10, back: time.Hour, after: 61},
		"within what we saw":   {history: 100, back: 30 * time.Second, after: 31},
	} {
		r := newRig()
		for range c.history {
			r.hear(0)
		}
		for range c.after {
			r.hear(-c.back)
		}
		if events := r.seen(hlc.PeerWentBack); len(events) != 1 || events[0].Peer != 10 || events[0].Gap != c.back {
			t.Errorf("%s: events = %+v", name, events)
		}
		for range 100 {
			r.hear(-c.back)
		}
		equal(t, name+": reports", len(r.seen(hlc.PeerWentBack)), 1)
		equal(t, name+": offset", r.Stats().Peers[0].Offset, -c.back)
	}
}

func TestRedeliveryIsNoFault(t *testing.T) {
	const gap = 30 * time.Millisecond
	for name, redeliver := range map[string]func(r *rig, sent []hlc.Timestamp){
		"the same stamp, again and again": func(r *rig, sent []hlc.Timestamp) {
			for range 1000 {
				r.time.Advance(gap)
				mustUpdate(t, r.Clock, sent[0])
			}
		},
		"all, at their first pace": func(r *rig, sent []hlc.Timestamp) {
			for _, ts := range sent {
				r.time.Advance(gap)
				mustUpdate(t, r.Clock, ts)
			}
		},
		"what an earlier process got": func(r *rig, _ []hlc.Timestamp) {
			for range 1000 {
				r.time.Advance(gap)
				mustUpdate(t, r.Clock, r.ahead(-2*time.Minute, peerNode))
			}
		},
		"a long backlog, quickly": func(r *rig, _ []hlc.Timestamp) {
			for age := time.Hour; age > 0; age -= time.Second {
				r.time.Advance(gap)
				mustUpdate(t, r.Clock, at(-age))
			}
		},
		"a lagging topic beside live requests": func(r *rig, _ []hlc.Timestamp) {
			for range 1000 {
				r.time.Advance(gap)
				mustUpdate(t, r.Clock, r.ahead(-time.Hour, peerNode))
				mustUpdate(t, r.Clock, r.ahead(0, peerNode))
			}
		},
	} {
		r := newRig()
		var sent []hlc.Timestamp
		for range 1000 {
			r.time.Advance(gap)
			sent = append(sent, r.ahead(0, peerNode))
			mustUpdate(t, r.Clock, sent[len(sent)-1])
		}
		redeliver(r, sent)
		r.time.Advance(time.Second)
		mustUpdate(t, r.Clock, r.ahead(0, peerNode))
		equal(t, name, r.logged(), "")
		equal(t, name+": offset", r.Stats().Peers[0].Offset, 0)
	}
}

func TestRunsOfOneProcessHaveOneVote(t *testing.T) {
	for _, healthy := range [][]time.Duration{nil, {0}, {0, 0}} {
		for stamps := 1; stamps <= 3; stamps++ {
			r := newRig()
			for run := range hlc.NodeID(20) {
				r.hear(healthy...)
				for range stamps {
					r.Receive(r.ahead(time.Hour, 100+run).String())
					equal(t, "verdict", r.Stats().Verdict, hlc.PeerAhead)
					r.time.Advance(300 * time.Millisecond)
				}
			}
		}
	}

	const h = time.Hour
	r := newRig()
	r.hear(0, 0, h, h, h)
	equal(t, "three that may be one, against three", r.Stats().Verdict, hlc.PeerAhead)
	r.hear(0, 0, h, h, h)
	equal(t, "three that were heard again", r.Stats().Verdict, hlc.LocalBehind)
}

func TestPeersThatNobodyVouchesForHaveNoVote(t *testing.T) {
	for offset, want := range map[time.Duration]hlc.Verdict{time.Minute: hlc.PeerAhead, -time.Hour: hlc.InSync} {
		r := newRig()
		for node := range hlc.NodeID(3) {
			r.Receive(r.ahead(offset, 10+node).String() + "~a.9999")
		}
		equal(t, offset.String(), r.Stats().Verdict, want)
	}
}
