package nats_test

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"runtime"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/hence/hence/examples/embedded/natsd"
	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlctest"
	"github.com/hence/hence/internal/adapt"
	"github.com/hence/hence/natsmw"
)

const (
	// patience is how long a test waits for what must happen. Only a failure uses it up.
	patience = 20 * time.Second
	// maxPayload is the test servers' limit.
	maxPayload = 128 << 10
)

// must lets a test treat a failed step of its set-up as fatal in one expression.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func start(t testing.TB) *natsd.Server {
	t.Helper()
	s, err := natsd.Start(func(o *server.Options) { o.MaxPayload = maxPayload })
	check(t, err)
	t.Cleanup(func() { check(t, s.Close()) })
	return s
}

func connect(t testing.TB, s *natsd.Server, opts ...nats.Option) *nats.Conn {
	t.Helper()
	nc, err := nats.Connect(s.URL(), append([]nats.Option{
		nats.Timeout(patience),
		nats.MaxReconnects(-1), nats.ReconnectWait(5 * time.Millisecond), nats.ReconnectJitter(0, 0),
		nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}),
	}, opts...)...)
	check(t, err)
	t.Cleanup(nc.Close)
	return nc
}

// newClock returns a clock whose wall clock stands still, offset from a fixed
// moment. One that is behind can pass another's stamp only by receiving it.
func newClock(offset time.Duration, opts ...hlc.Option) *hlc.Clock {
	source := hlctest.NewManual(time.Date(2026, 12, 21, 10, 15, 0, 0, time.UTC).Add(offset))
	return hlc.New(append([]hlc.Option{hlc.WithSource(source), hlc.WithLogger(slog.New(slog.DiscardHandler))}, opts...)...)
}

// signed makes a clock sign its stamps and refuse unsigned ones.
func signed() hlc.Option {
	return hlc.WithKeyring(must(hlc.NewKeyring(bytes.Repeat([]byte("k"), 32))))
}

// longStampClock returns a clock whose stamps are signed and carry an age.
func longStampClock(t testing.TB) *hlc.Clock {
	t.Helper()
	clock := newClock(0, signed())
	check(t, clock.Receive(newClock(time.Minute, signed()).Stamp()+"~a.1000").Err)
	if stamp := clock.Stamp(); len(stamp) != adapt.MaxStampLen {
		t.Fatalf("%s is not the longest stamp", stamp)
	}
	return clock
}

// errorClass is what a program can tell an error by.
func errorClass(err error) string {
	if api, ok := errors.AsType[*jetstream.APIError](err); ok {
		return fmt.Sprint("API error ", api.ErrorCode)
	}
	if api, ok := err.(*nats.APIError); ok { //nolint:errorlint // users of the old API assert the type
		return fmt.Sprint("API error ", api.ErrorCode)
	}
	return fmt.Sprint(err)
}

// A peer is one process: a clock and a wrapped connection.
type peer struct {
	clock  *hlc.Clock
	conn   *natsmw.Conn
	js     jetstream.JetStream
	legacy nats.JetStreamContext
}

func newPeer(nc *nats.Conn, clock *hlc.Clock, opts ...natsmw.Option) peer {
	conn := natsmw.WrapConn(nc, clock, opts...)
	return peer{
		clock:  clock,
		conn:   conn,
		legacy: must(conn.JetStream(nats.MaxWait(patience))),
		js:     natsmw.WrapJetStream(must(jetstream.New(nc, jetstream.WithDefaultTimeout(patience))), clock, opts...),
	}
}

// pair returns a sender that is a minute ahead of the receiver. Both require
// signatures, so every test of a path also shows that signed stamps survive it.
// They share a connection, so a subscription is in place before a later publish.
func pair(t testing.TB, s *natsd.Server, opts ...natsmw.Option) (sender, receiver peer) {
	t.Helper()
	nc := connect(t, s)
	return newPeer(nc, newClock(time.Minute, signed()), opts...), newPeer(nc, newClock(0, signed()), opts...)
}

// newStream makes a stream that takes the subject of its own name.
func newStream(t testing.TB, js jetstream.JetStream, configure ...func(*jetstream.StreamConfig)) (jetstream.Stream, string) {
	t.Helper()
	cfg := streamConfig()
	for _, f := range configure {
		f(&cfg)
	}
	stream, err := js.CreateStream(t.Context(), cfg)
	check(t, err)
	return stream, cfg.Name
}

func streamConfig() jetstream.StreamConfig {
	name := nats.NewInbox()[len(nats.InboxPrefix):]
	return jetstream.StreamConfig{Name: name, Subjects: []string{name}, Storage: jetstream.MemoryStorage}
}

// stampOf returns the one stamp in header.
func stampOf(t testing.TB, header nats.Header) hlc.Timestamp {
	t.Helper()
	if len(header[hlc.Header]) != 1 {
		t.Fatalf("header %v: want one stamp", header)
	}
	stamp, err := hlc.Parse(header.Get(hlc.Header))
	check(t, err)
	return stamp
}

// A sighting is a message's header, and the time at which user code first saw it.
type sighting struct {
	header nats.Header
	at     hlc.Timestamp
}

func (p peer) see(header nats.Header) sighting { return sighting{header, p.clock.Now()} }

// wantReceivedOnce checks that p's clock took in one stamp, and did so before the sighting.
func (p peer) wantReceivedOnce(t testing.TB, seen sighting) {
	t.Helper()
	if stamp := stampOf(t, seen.header); !seen.at.After(stamp) {
		t.Errorf("user code ran at %v, before the message was sent at %v", seen.at, stamp)
	}
	if got := p.clock.Stats().Accepted; got != 1 {
		t.Errorf("accepted %d stamps, want 1", got)
	}
}

func await[T any](t testing.TB, ch <-chan T) T {
	t.Helper()
	select {
	case v := <-ch:
		return v
	case <-time.After(patience):
		t.Fatalf("no %T arrived", *new(T))
		panic("unreachable")
	}
}

// eventually polls for a state of another goroutine that has no signal of its own.
func eventually(t testing.TB, what string, ok func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !ok(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// running reports whether some goroutine's stack trace contains text.
func running(text string) bool {
	stacks := make([]byte, 1<<20)
	return bytes.Contains(stacks[:runtime.Stack(stacks, true)], []byte(text))
}

func wantNoGoroutines(t testing.TB) {
	t.Helper()
	eventually(t, "natsmw's goroutines have ended", func() bool {
		return !running("created by github.com/hence/hence/natsmw")
	})
}
