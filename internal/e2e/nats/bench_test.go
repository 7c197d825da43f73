package nats_test

import (
	"slices"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/hence/hence/hlc"
)

// Each benchmark compares natsmw with bare nats.go sending a constant header of
// the same size, so that the ratio shows the clock and the wrapper, not the bytes.
// The server shares the process, and the machine's cores, with both clients.

func constant(subject string) *nats.Msg {
	return &nats.Msg{Subject: subject, Data: make([]byte, 128), Header: nats.Header{hlc.Header: {hlc.New().Stamp()}}}
}

// compare alternates rounds of n messages, so that the machine's drift hits both
// sides alike, and reports the medians.
func compare(b *testing.B, n int, bare, wrapped func()) {
	timed := func(round func()) float64 {
		start := time.Now()
		round()
		return float64(time.Since(start)) / float64(n)
	}
	var bares, wrappeds, ratios []float64
	for i := 0; b.Loop(); i++ {
		var x, y float64
		if i%2 == 0 {
			x, y = timed(bare), timed(wrapped)
		} else {
			y, x = timed(wrapped), timed(bare)
		}
		bares, wrappeds, ratios = append(bares, x), append(wrappeds, y), append(ratios, 100*x/y)
	}
	median := func(v []float64) float64 { slices.Sort(v); return v[len(v)/2] }
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(median(bares), "bare-ns/msg")
	b.ReportMetric(median(wrappeds), "hence-ns/msg")
	b.ReportMetric(median(ratios), "%-of-bare")
}

// counter returns a function to call for each message, which signals every nth.
func counter(n int) (count func(), reached <-chan struct{}) {
	seen, ch := 0, make(chan struct{}, 1)
	return func() {
		if seen++; seen%n == 0 {
			ch <- struct{}{}
		}
	}, ch
}

func BenchmarkPublishSubscribe(b *testing.B) {
	b.Run("default", func(b *testing.B) { publishSubscribe(b, hlc.New(), hlc.New()) })
	b.Run("coarse", func(b *testing.B) {
		sender, receiver := hlc.New(hlc.WithCoarseTime(time.Millisecond)), hlc.New(hlc.WithCoarseTime(time.Millisecond))
		defer sender.Close()
		defer receiver.Close()
		publishSubscribe(b, sender, receiver)
	})
}

func publishSubscribe(b *testing.B, sender, receiver *hlc.Clock) {
	const n = 10_000
	s := start(b)
	from, to := newPeer(connect(b, s), sender), newPeer(connect(b, s), receiver)
	count, reached := counter(n)
	must(to.conn.Conn.Subscribe("a", func(*nats.Msg) { count() }))
	countWrapped, reachedWrapped := counter(n)
	must(to.conn.Subscribe("b", func(*nats.Msg) { countWrapped() }))
	check(b, to.conn.Flush())
	msg := constant("a")
	compare(b, n, func() {
		for range n {
			errOnly(from.conn.Conn.PublishMsg(msg))
		}
		await(b, reached)
	}, func() {
		for range n {
			errOnly(from.conn.Publish("b", msg.Data))
		}
		await(b, reachedWrapped)
	})
}

// errOnly is check without the cost of t.Helper.
func errOnly(err error) { must(0, err) }

func BenchmarkRequestReply(b *testing.B) {
	const n = 200
	s := start(b)
	from, to := newPeer(connect(b, s), hlc.New()), newPeer(connect(b, s), hlc.New())
	msg, reply := constant("a"), constant("")
	must(to.conn.Conn.Subscribe("a", func(m *nats.Msg) { errOnly(m.RespondMsg(reply)) }))
	must(to.conn.Subscribe("b", func(m *nats.Msg) { errOnly(to.conn.Respond(m, msg.Data)) }))
	check(b, to.conn.Flush())
	compare(b, n, func() {
		for range n {
			must(from.conn.Conn.RequestMsg(msg, patience))
		}
	}, func() {
		for range n {
			must(from.conn.Request("b", msg.Data, patience))
		}
	})
}

func BenchmarkJetStream(b *testing.B) {
	const n = 1000
	s := start(b)
	from, to := newPeer(connect(b, s), hlc.New()), newPeer(connect(b, s), hlc.New())
	round := func(from, to jetstream.JetStream, withHeader bool) func() {
		stream, subject := newStream(b, to, func(c *jetstream.StreamConfig) { c.Retention = jetstream.WorkQueuePolicy })
		count, reached := counter(n)
		b.Cleanup(must(must(stream.CreateConsumer(b.Context(), jetstream.ConsumerConfig{})).Consume(func(m jetstream.Msg) {
			errOnly(m.Ack())
			count()
		})).Stop)
		msg := constant(subject)
		if !withHeader {
			msg.Header = nil
		}
		return func() {
			for range n {
				must(from.PublishMsgAsync(msg))
			}
			await(b, from.PublishAsyncComplete())
			await(b, reached)
		}
	}
	compare(b, n, round(unwrap(from.js), unwrap(to.js), true), round(from.js, to.js, false))
}
