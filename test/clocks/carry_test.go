package clocks_test

import (
	"context"
	"encoding"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/segmentio/kafka-go"
	"go.opentelemetry.io/contrib/instrumentation/net/http/otelhttp"
	"go.opentelemetry.io/otel/propagation"

	"github.com/hence/hence/clocks"
	"github.com/hence/hence/clocks/bloom"
	"github.com/hence/hence/clocks/itc"
	"github.com/hence/hence/clocks/lamport"
	"github.com/hence/hence/clocks/vector"
	"github.com/hence/hence/examples/embedded/kafkad"
	"github.com/hence/hence/examples/embedded/natsd"
	"github.com/hence/hence/hlc"
	"github.com/hence/hence/kafkamw"
	"github.com/hence/hence/natsmw"
	"github.com/hence/hence/otelprop"
)

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func must[T any](v T, err error) T {
	check(err)
	return v
}

// A service carries all four clocks beside the hybrid one.
type service struct {
	clock      *hlc.Clock
	lamport    *otelprop.ClockPropagator[lamport.Timestamp]
	vector     *otelprop.ClockPropagator[vector.Vector]
	itc        *otelprop.ClockPropagator[itc.Timestamp]
	bloom      *otelprop.ClockPropagator[bloom.Timestamp]
	propagator propagation.TextMapPropagator
}

func newService(node hlc.NodeID, name string, seed *itc.Clock) *service {
	s := &service{
		clock:   hlc.New(),
		lamport: otelprop.Carry("lamport-clock", lamport.New(node)),
		vector:  otelprop.Carry("vector-clock", vector.New(name)),
		itc:     otelprop.Carry("itc-clock", must(itc.New(must(seed.Fork())))),
		bloom:   otelprop.Carry("bloom-clock", bloom.New(node)),
	}
	s.propagator = propagation.NewCompositeTextMapPropagator(otelprop.Wrap(nil, s.clock), s.lamport, s.vector, s.itc, s.bloom)
	return s
}

// sent returns the timestamp that the message of ctx was sent with.
func sent[T encoding.TextMarshaler](ctx context.Context, p *otelprop.ClockPropagator[T]) T {
	receipt, _ := p.FromContext(ctx)
	return must(receipt.Remote, receipt.Err)
}

// Three services write to a store. Alice writes over HTTP and then tells Bob over NATS,
// who writes over Kafka. Carol, who has heard of neither, writes over NATS, and last by
// every wall clock.
func TestConcurrentWriteIsDetectedAcrossTransports(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	seed := itc.Seed()
	alice, bob := newService(1, "alice", seed), newService(2, "bob", seed)
	carol, store := newService(3, "carol, São Paulo", seed), newService(4, "store", seed)

	arrivals := make(chan context.Context, 1)
	arrival := func() context.Context {
		t.Helper()
		select {
		case arrived := <-arrivals:
			return arrived
		case <-ctx.Done():
			t.Fatal("the message did not arrive")
			return nil
		}
	}

	web := httptest.NewServer(otelhttp.NewHandler(
		http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { arrivals <- r.Context() }),
		"write", otelhttp.WithPropagators(store.propagator)))
	defer web.Close()

	natsServer := must(natsd.Start())
	defer natsServer.Close()
	connect := func(s *service, subject string) *natsmw.Conn {
		conn := natsmw.WrapConn(must(nats.Connect(natsServer.URL())), s.clock, natsmw.WithPropagator(s.propagator))
		t.Cleanup(conn.Close)
		must(conn.SubscribeHandler(subject, func(ctx context.Context, _ *nats.Msg) { arrivals <- ctx }))
		check(conn.Flush())
		return conn
	}
	connect(store, "store")
	connect(bob, "bob")

	broker := must(kafkad.Start())
	defer broker.Close()
	check(kafkad.CreateTopic(ctx, broker.Addr(), "writes", 1))
	transport := &kafka.Transport{}
	defer transport.CloseIdleConnections()
	writer := kafkamw.WrapWriter(&kafka.Writer{
		Addr: kafka.TCP(broker.Addr()), Topic: "writes", Transport: transport, BatchTimeout: time.Millisecond, RequiredAcks: kafka.RequireAll,
	}, bob.clock, kafkamw.WithPropagator(bob.propagator))
	defer writer.Close()
	reader := kafkamw.WrapReader(kafka.NewReader(kafka.ReaderConfig{
		Brokers: []string{broker.Addr()}, Topic: "writes", MaxWait: 100 * time.Millisecond,
	}), store.clock, kafkamw.WithPropagator(store.propagator))
	defer reader.Close()

	client := http.Client{Transport: otelhttp.NewTransport(web.Client().Transport, otelhttp.WithPropagators(alice.propagator))}
	response := must(client.Post(web.URL, "text/plain", strings.NewReader("tea")))
	must(io.Copy(io.Discard, response.Body))
	check(response.Body.Close())
	first := arrival()

	check(connect(alice, "alice").PublishMsgWithContext(ctx, &nats.Msg{Subject: "bob"}))
	check(writer.WriteMessages(arrival(), kafka.Message{Value: []byte("more tea")}))
	second, _, err := reader.FetchMessageContext(ctx)
	check(err)

	check(connect(carol, "carol").PublishMsgWithContext(ctx, &nats.Msg{Subject: "store", Data: []byte("milk")}))
	third := arrival()

	for name, order := range map[string]func(a, b context.Context) clocks.Order{
		"vector": func(a, b context.Context) clocks.Order { return sent(a, store.vector).Compare(sent(b, store.vector)) },
		"itc":    func(a, b context.Context) clocks.Order { return sent(a, store.itc).Compare(sent(b, store.itc)) },
		"bloom":  func(a, b context.Context) clocks.Order { return sent(a, store.bloom).Compare(sent(b, store.bloom)) },
	} {
		got := [3]clocks.Order{order(first, second), order(first, third), order(second, third)}
		if want := [3]clocks.Order{clocks.Before, clocks.Concurrent, clocks.Concurrent}; got != want {
			t.Errorf("%s: the writes are %v, want %v", name, got, want)
		}
	}
	// Alice's two sends, and Bob's receipt and send.
	if a, b := sent(first, store.lamport), sent(second, store.lamport); a.Counter() != 1 || b.Counter() != 4 {
		t.Errorf("lamport: the writes are at %v and %v", a, b)
	}
}
