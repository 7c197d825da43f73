package bench_test

import (
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/natsmw"
)

// A natsView is a consumer that the benchmark drives, and a gate on a connection of its own.
type natsView struct {
	b        *testing.B
	js       jetstream.JetStream // the gate's
	writer   jetstream.JetStream
	consumer jetstream.Consumer
	gate     *catchup.Gate
	clock    *hlc.Clock
}

func newNATSView(b *testing.B) *natsView {
	from, to := natsPair(b)
	v := &natsView{b: b, js: must(jetstream.New(from)), writer: must(jetstream.New(to)), clock: newClock()}
	stream := must(v.writer.CreateStream(b.Context(), jetstream.StreamConfig{Name: "orders", Storage: jetstream.MemoryStorage}))
	v.consumer = must(stream.CreateConsumer(b.Context(), jetstream.ConsumerConfig{Durable: "view"}))
	v.gate = catchup.New(natsmw.ConsumerStage(v.js, "orders", "view"))
	check(v.write().DoubleAck(b.Context()))
	return v
}

// write stores a message, and returns it as the consumer got it.
func (v *natsView) write() jetstream.Msg {
	must(v.writer.Publish(v.b.Context(), "orders", payload))
	return must(v.consumer.Next())
}

func (v *natsView) wait() { check(v.gate.Wait(v.b.Context(), v.clock.Now())) }

func (v *natsView) requests(during func()) float64 {
	before := v.js.Conn().Stats().OutMsgs
	during()
	return float64(v.js.Conn().Stats().OutMsgs - before)
}

func BenchmarkCatchupNATSCaughtUp(b *testing.B) {
	v := newNATSView(b)
	sides := [...]func(){v.wait, func() {
		must(v.js.Stream(b.Context(), "orders"))
		must(v.js.Consumer(b.Context(), "orders", "view"))
	}}
	var ratios []float64
	for b.Loop() {
		var took [len(sides)]float64
		for _, side := range [...]int{0, 1, 1, 0} {
			start := time.Now()
			sides[side]()
			took[side] += float64(time.Since(start))
		}
		ratios = append(ratios, took[0]/took[1])
	}
	slices.Sort(ratios)
	b.ReportMetric(ratios[len(ratios)/2], "x-bare")
	b.ReportMetric(v.requests(v.wait), "requests")
}

func BenchmarkCatchupNATSThousandCallers(b *testing.B) {
	v := newNATSView(b)
	one, all := v.requests(v.wait), 0.0
	for b.Loop() {
		var ready, done sync.WaitGroup
		begin := make(chan struct{})
		for range 1000 {
			ready.Add(1)
			done.Go(func() { ready.Done(); <-begin; v.wait() })
		}
		ready.Wait()
		all += v.requests(func() { close(begin); done.Wait() })
	}
	b.ReportMetric(all/float64(b.N)/one, "x-requests-of-one")
}

func BenchmarkCatchupNATSOldStamp(b *testing.B) {
	v := newNATSView(b)
	v.gate = catchup.NewBounded(v.clock, time.Second, natsmw.ConsumerStage(v.js, "orders", "view"))
	ctx, stamp := b.Context(), stampOfAge(time.Minute)
	check(v.gate.Wait(ctx, stamp))
	b.ReportAllocs()
	b.ReportMetric(v.requests(func() {
		for b.Loop() {
			check(v.gate.Wait(ctx, stamp))
		}
	}), "requests")
}

// The delay runs from the ack to the end of the wait.
func BenchmarkCatchupNATSDelay(b *testing.B) {
	for _, lag := range []time.Duration{5 * time.Millisecond, 50 * time.Millisecond, 500 * time.Millisecond} {
		b.Run(lag.String(), func(b *testing.B) {
			v := newNATSView(b)
			var delays []time.Duration
			for b.Loop() {
				msg, acked := v.write(), make(chan time.Time, 1)
				// The lag varies, so that the ack falls anywhere between two checks.
				time.AfterFunc(lag+lag*time.Duration(len(delays)%8)/64, func() {
					acked <- time.Now()
					check(msg.Ack())
				})
				v.wait()
				delays = append(delays, time.Since(<-acked))
			}
			slices.Sort(delays)
			b.ReportMetric(delays[len(delays)/2].Seconds()*1000, "median-ms")
			b.ReportMetric(delays[len(delays)-1].Seconds()*1000, "worst-ms")
		})
	}
}
