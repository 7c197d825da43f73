package nats_test

import (
	"context"
	"errors"
	"net"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"go.opentelemetry.io/otel/propagation"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/natsmw"
)

// sendPaths is every way to send. The subject needs a stream, which also answers requests.
func sendPaths() map[string]func(context.Context, peer, *nats.Msg) error {
	paths := map[string]func(context.Context, peer, *nats.Msg) error{}
	for name, publish := range publishPaths() {
		paths[name] = func(_ context.Context, p peer, m *nats.Msg) error { return publish(p.conn, m) }
	}
	for name, request := range requestPaths() {
		paths[name] = func(ctx context.Context, p peer, m *nats.Msg) error { return errOf(request(ctx, p.conn, m)) }
	}
	for name, store := range storePaths() {
		paths["JetStream."+name] = func(ctx context.Context, p peer, m *nats.Msg) error { return errOf(store(ctx, p.js, m)) }
	}
	for name, store := range legacyStorePaths() {
		paths["JetStreamContext."+name] = func(_ context.Context, p peer, m *nats.Msg) error { return store(p.legacy, m) }
	}
	return paths
}

// wantUnstamped returns a clock, and a check that it was told of one unstamped message.
func wantUnstamped(t *testing.T) (*hlc.Clock, func(subject string, cause error)) {
	remedies := map[error]string{
		nats.ErrMaxPayload:          "max_payload",
		nats.ErrHeadersNotSupported: "first connect",
	}
	events := make(chan hlc.Event, 8)
	clock := newClock(0, hlc.WithObserver(func(e hlc.Event) { events <- e }))
	return clock, func(subject string, cause error) {
		t.Helper()
		e := await(t, events)
		if e.Kind != hlc.Unstamped || e.Where != subject || !errors.Is(e.Err, cause) {
			t.Fatalf("event %+v, want Unstamped on %s for %v", e, subject, cause)
		}
		if remedy := remedies[cause]; !strings.Contains(e.Err.Error(), remedy) {
			t.Errorf("%q does not name %s", e.Err, remedy)
		}
		if n := clock.Stats().Unstamped; n != 1 {
			t.Errorf("counted %d unstamped, want 1", n)
		}
	}
}

const (
	// headerSize is what an unsigned stamp with no age adds to a message that had no header.
	headerSize = 66
	// mostAdded is the same for the longest stamp. The docs give it.
	mostAdded = 117
	// mostAddedToSums also covers the header's length on disk and in the protocol. The docs give it.
	mostAddedToSums = 125
	// reserve is the room under maxPayload that is left for later headers. The docs give it.
	reserve = 2048
)

func TestAMessageThatFitsOnlyUnstampedIsSent(t *testing.T) {
	s := start(t)
	for name, send := range sendPaths() {
		t.Run(name, func(t *testing.T) {
			clock, reported := wantUnstamped(t)
			p := newPeer(connect(t, s), clock, natsmw.WithPropagator(propagation.TraceContext{}))
			_, subject := newStream(t, p.js)
			sub := must(p.conn.Conn.SubscribeSync(subject))
			largest := maxPayload - reserve - headerSize - len(subject)
			for _, size := range []int{largest, largest + 1} {
				check(t, send(t.Context(), p, &nats.Msg{Subject: subject, Data: make([]byte, size)}))
				got := must(sub.NextMsg(patience))
				if len(got.Data) != size || (got.Header != nil) != (size == largest) {
					t.Errorf("sent %d bytes, got %d and header %v", size, len(got.Data), got.Header)
				}
			}
			if err := send(t.Context(), p, &nats.Msg{Subject: subject, Data: make([]byte, maxPayload+1)}); !errors.Is(err, nats.ErrMaxPayload) {
				t.Errorf("a message too large in any form: %v", err)
			}
			reported(subject, nats.ErrMaxPayload)
		})
	}
}

func TestAnUnstampedMessageKeepsItsHeadersButNoStaleStamp(t *testing.T) {
	sender, receiver := pair(t, start(t))
	sub := must(receiver.conn.SubscribeSync("x"))
	msg := forwarded("x")
	msg.Data = make([]byte, maxPayload-60)
	check(t, sender.conn.PublishMsg(msg))
	if got := must(sub.NextMsg(patience)).Header; len(got) != 1 || len(got["Order"]) != 2 {
		t.Errorf("header %v", got)
	}
}

// A gate is a network that can be down.
type gate struct {
	shut    atomic.Bool
	refused atomic.Int64
}

func (g *gate) Dial(network, address string) (net.Conn, error) {
	if g.shut.Load() {
		g.refused.Add(1)
		return nil, errors.New("connection refused")
	}
	return net.Dial(network, address)
}

func TestAMessageSentBeforeTheFirstConnectIsKept(t *testing.T) {
	s := start(t)
	_, subject := newStream(t, must(jetstream.New(connect(t, s))))
	for name, send := range sendPaths() {
		t.Run(name, func(t *testing.T) {
			clock, reported := wantUnstamped(t)
			var network gate
			network.shut.Store(true)
			p := newPeer(connect(t, s, nats.RetryOnFailedConnect(true), nats.SetCustomDialer(&network)), clock)
			sub := must(p.conn.Conn.SubscribeSync(subject))
			done := make(chan error, 1)
			go func() { done <- send(t.Context(), p, &nats.Msg{Subject: subject, Data: []byte("early")}) }()
			eventually(t, "the message is buffered", func() bool { return p.conn.Stats().OutMsgs == 1 || len(done) == 1 })
			network.shut.Store(false)
			check(t, await(t, done))
			if got := must(sub.NextMsg(patience)); string(got.Data) != "early" {
				t.Errorf("got %q", got.Data)
			}
			reported(subject, nats.ErrHeadersNotSupported)

			check(t, send(t.Context(), p, &nats.Msg{Subject: subject}))
			stampOf(t, must(sub.NextMsg(patience)).Header)
		})
	}
}

func TestARestartLosesNothing(t *testing.T) {
	const n = 20
	s := start(t)
	sender, receiver := pair(t, s)
	stream, subject := newStream(t, receiver.js, func(c *jetstream.StreamConfig) { c.Storage = jetstream.FileStorage })
	stored := make(chan jetstream.Msg, n)
	consumer := must(stream.CreateConsumer(t.Context(), jetstream.ConsumerConfig{Durable: "c"}))
	must(sender.js.Publish(t.Context(), subject, []byte("before")))
	ch, called := make(chan *nats.Msg, n), make(chan *nats.Msg, n)
	must(receiver.conn.ChanSubscribe("x", ch))
	must(receiver.conn.Subscribe("x", func(m *nats.Msg) { called <- m }))
	sub := must(receiver.conn.SubscribeSync("x"))

	s.Stop()
	eventually(t, "the client notices", sender.conn.IsReconnecting)
	for i := range n {
		check(t, sender.conn.Publish("x", []byte(strconv.Itoa(i))))
	}
	check(t, s.Restart())

	wantNumbered(t, ch, n)
	wantNumbered(t, called, n)
	for range n {
		must(sub.NextMsg(patience))
	}
	must(sender.js.Publish(t.Context(), subject, []byte("after")))
	defer must(consumer.Consume(func(m jetstream.Msg) { stored <- m })).Stop()
	for _, want := range []string{"before", "after"} {
		if got := await(t, stored).Data(); string(got) != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	if got := receiver.clock.Stats().Accepted; got != 3*n+2 {
		t.Errorf("accepted %d stamps, want one for each of %d messages", got, 3*n+2)
	}
}

func TestAFullReconnectBufferIsAnErrorAndLosesNothingAccepted(t *testing.T) {
	s := start(t)
	conn := natsmw.WrapConn(connect(t, s, nats.ReconnectBufSize(1024)), newClock(0))
	ch := make(chan *nats.Msg, 1024)
	must(conn.ChanSubscribe("x", ch))
	s.Stop()
	eventually(t, "the client notices", conn.IsReconnecting)
	var err error
	accepted := 0
	for ; accepted < cap(ch); accepted++ {
		if err = conn.Publish("x", []byte(strconv.Itoa(accepted))); err != nil {
			break
		}
	}
	if !errors.Is(err, nats.ErrReconnectBufExceeded) || accepted == 0 {
		t.Fatalf("after %d messages: %v", accepted, err)
	}
	check(t, s.Restart())
	wantNumbered(t, ch, accepted)
}
