package nats_test

import (
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/natsmw"
)

// The setting that the docs give, for each limit that counts headers.
func TestLimitsRaisedByTheLongestStampAreSafe(t *testing.T) {
	const size, n = 1000, 5
	s := start(t)
	bare := must(jetstream.New(connect(t, s)))
	onDisk := func(c *jetstream.StreamConfig) { c.Storage = jetstream.FileStorage }
	probe, subject := newStream(t, bare, onDisk)
	for range n {
		must(bare.Publish(t.Context(), subject, make([]byte, size)))
	}
	bareBytes := int64(must(probe.Info(t.Context())).State.Bytes)
	msg := must(must(probe.CreateConsumer(t.Context(), jetstream.ConsumerConfig{Name: "c"})).Next())
	barePull := len(msg.Subject()) + len(msg.Reply()) + size

	for name, send := range sendPaths() {
		t.Run(name, func(t *testing.T) {
			p := newPeer(connect(t, s), longStampClock(t))
			stream, subject := newStream(t, p.js, onDisk, func(c *jetstream.StreamConfig) {
				c.MaxMsgSize, c.MaxBytes, c.Discard = size+mostAdded, bareBytes+n*mostAddedToSums, jetstream.DiscardNew
			})
			for range n {
				check(t, send(t.Context(), p, &nats.Msg{Subject: subject, Data: make([]byte, size)}))
			}
			eventually(t, "all are stored", func() bool { return must(stream.Info(t.Context())).State.Msgs == n })
			consumer := must(stream.CreateConsumer(t.Context(), jetstream.ConsumerConfig{Name: "c"}))
			fetched := 0
			for msg := range must(consumer.FetchBytes(n * (barePull + mostAddedToSums))).Messages() {
				if stampOf(t, msg.Headers()); fetched == n-1 {
					return
				}
				fetched++
			}
			t.Errorf("fetched %d of %d", fetched, n)
		})
	}
}

func TestTheRoomForAStampIsThatOfTheOneBeingSent(t *testing.T) {
	clock := newClock(0, signed())
	p := newPeer(connect(t, start(t)), clock)
	sub := must(p.conn.SubscribeSync("x"))
	stamped := func(size int) bool {
		check(t, p.conn.Publish("x", make([]byte, size)))
		return must(sub.NextMsg(patience)).Header != nil
	}
	fitsLongest := maxPayload - reserve - mostAdded - len("x")
	if !stamped(fitsLongest + 1) {
		t.Error("no room for a stamp without an age")
	}
	check(t, clock.Receive(longStampClock(t).Stamp()).Err)
	if stamped(fitsLongest+1) || !stamped(fitsLongest) {
		t.Errorf("the room for %s is wrong", clock.Stamp())
	}
}

func TestClientBuffersRaisedByTheLongestStampAreSafe(t *testing.T) {
	const n = 10
	s := start(t)
	bareSize := len("PUB x 1\r\n0\r\n")
	conn := natsmw.WrapConn(connect(t, s, nats.ReconnectBufSize(n*(bareSize+mostAddedToSums))), longStampClock(t))
	sub := must(conn.SubscribeSync("x"))
	check(t, sub.SetPendingLimits(-1, n*(bareSize+mostAddedToSums)))
	s.Stop()
	eventually(t, "the client notices", conn.IsReconnecting)
	for range n {
		check(t, conn.Publish("x", []byte("0")))
	}
	check(t, s.Restart())
	eventually(t, "all have arrived", func() bool { pending, _, _ := sub.Pending(); return pending == n })
}

func TestAStreamsHeaderLimit(t *testing.T) {
	s := start(t)
	for name, send := range headerPaths() {
		events := make(chan hlc.Event, 1)
		p := newPeer(connect(t, s), newClock(0, hlc.WithObserver(func(e hlc.Event) { events <- e })))
		stream, subject := newStream(t, p.js)
		check(t, send(t.Context(), p, &nats.Msg{Subject: subject, Header: nats.Header{"k": {strings.Repeat("v", 65500)}}}))
		wantErrorNaming(t, await(t, events).Err, "smaller headers")
		eventually(t, name+" has stored it", func() bool { return must(stream.Info(t.Context())).State.Msgs == 1 })
	}
}

func TestPublishOptionsNeverCostAMessage(t *testing.T) {
	p := newPeer(connect(t, start(t)), newClock(0))
	_, subject := newStream(t, p.js)
	for name, store := range storePaths() {
		for _, idSize := range []int{50, 2 * reserve} {
			id := name + strings.Repeat("i", idSize)
			fits := maxPayload - len("NATS/1.0\r\nNats-Msg-Id: \r\n\r\n") - len(id)
			if _, err := store(t.Context(), p.js, &nats.Msg{Subject: subject, Data: make([]byte, fits)}, jetstream.WithMsgID(id)); err != nil {
				t.Errorf("%s with an id of %d bytes: %v", name, len(id), err)
			}
		}
	}
}
