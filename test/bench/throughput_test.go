package bench_test

import (
	"context"
	"crypto/rand"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/go-chi/chi/v5"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kfake"

	"github.com/hence/hence/examples/embedded/kafkad"
	"github.com/hence/hence/examples/embedded/natsd"
	"github.com/hence/hence/hlc"
	"github.com/hence/hence/httpmw"
	"github.com/hence/hence/kafkamw"
	"github.com/hence/hence/natsmw"
)

// side is what a message carries.
type side int

const (
	noHeader side = iota
	constantHeader
	withHence
)

var (
	constantStamp = newClock().Stamp()
	payload       = make([]byte, 256)
)

func check(err error) { must(0, err) }

// throughput times rounds of n messages on each side by turns, and reports the
// medians of hence's throughput over the others'. A few percent would not show
// through a machine's drift in separate runs.
func throughput(b *testing.B, n int, prepare func(side) (round func())) {
	rounds := [...]func(){prepare(noHeader), prepare(constantHeader), prepare(withHence)}
	for _, warmUp := range rounds {
		warmUp()
	}
	var overNone, overConstant, perMessage []float64
	for i := 0; b.Loop(); i++ {
		var took [len(rounds)]float64
		for _, turn := range [...]int{0, 1, 2, 2, 1, 0} {
			s, start := (i+turn)%len(rounds), time.Now()
			rounds[s]()
			took[s] += float64(time.Since(start))
		}
		overNone = append(overNone, 100*took[noHeader]/took[withHence])
		overConstant = append(overConstant, 100*took[constantHeader]/took[withHence])
		perMessage = append(perMessage, took[withHence]/float64(2*n))
	}
	median := func(values []float64) float64 { slices.Sort(values); return values[len(values)/2] }
	b.ReportMetric(median(perMessage), "ns/op")
	b.ReportMetric(median(overConstant), "%-of-constant")
	b.ReportMetric(median(overNone), "%-of-none")
}

// Server and clients have hence, or both send a constant header.
func BenchmarkThroughputChi(b *testing.B) {
	const clients, each = 4, 25
	throughput(b, clients*each, func(s side) func() {
		router, header := chi.NewRouter(), http.Header{}
		var transport http.RoundTripper = &http.Transport{MaxIdleConnsPerHost: clients}
		switch s {
		case constantHeader:
			header.Set(hlc.Header, constantStamp)
		case withHence:
			router.Use(httpmw.Middleware(newClock()))
			transport = httpmw.WrapTransport(transport, newClock())
		}
		router.Get("/orders/{id}", func(w http.ResponseWriter, _ *http.Request) {
			if s == constantHeader {
				w.Header().Set("Hlc", constantStamp)
			}
			must(w.Write(payload))
		})
		server, client := httptest.NewServer(router), &http.Client{Transport: transport}
		b.Cleanup(server.Close)
		return func() {
			var wg sync.WaitGroup
			for range clients {
				wg.Go(func() {
					for range each {
						req := must(http.NewRequest(http.MethodGet, server.URL+"/orders/7", nil))
						req.Header = header
						resp := must(client.Do(req))
						must(io.Copy(io.Discard, resp.Body))
						resp.Body.Close()
					}
				})
			}
			wg.Wait()
		}
	})
}

// natsPair returns a sender and a receiver on a server of their own.
func natsPair(b *testing.B) (from, to *nats.Conn) {
	server := must(natsd.Start())
	from, to = must(nats.Connect(server.URL())), must(nats.Connect(server.URL()))
	b.Cleanup(func() { from.Close(); to.Close(); check(server.Close()) })
	return from, to
}

func (s side) natsMsg(subject string) *nats.Msg {
	msg := &nats.Msg{Subject: subject, Data: payload}
	if s == constantHeader {
		msg.Header = nats.Header{hlc.Header: {constantStamp}}
	}
	return msg
}

type natsConn interface {
	PublishMsg(*nats.Msg) error
	RequestMsg(*nats.Msg, time.Duration) (*nats.Msg, error)
	Subscribe(string, nats.MsgHandler) (*nats.Subscription, error)
	Flush() error
}

func (s side) natsConn(nc *nats.Conn) natsConn {
	if s == withHence {
		return natsmw.WrapConn(nc, newClock())
	}
	return nc
}

// counter returns a function to call for each message, and one that waits for n more.
func counter(n int) (count, await func()) {
	seen, reached := 0, make(chan struct{}, 1)
	return func() {
		if seen++; seen%n == 0 {
			reached <- struct{}{}
		}
	}, func() { <-reached }
}

func BenchmarkThroughputNATSPublish(b *testing.B) {
	const n = 5000
	bareFrom, bareTo := natsPair(b)
	throughput(b, n, func(s side) func() {
		from, to, msg := s.natsConn(bareFrom), s.natsConn(bareTo), s.natsMsg(fmt.Sprint(s))
		count, await := counter(n)
		must(to.Subscribe(msg.Subject, func(*nats.Msg) { count() }))
		check(to.Flush())
		return func() {
			for range n {
				check(from.PublishMsg(msg))
			}
			await()
		}
	})
}

func BenchmarkThroughputNATSRequest(b *testing.B) {
	const n = 50
	bareFrom, bareTo := natsPair(b)
	throughput(b, n, func(s side) func() {
		from, to, request, reply := s.natsConn(bareFrom), s.natsConn(bareTo), s.natsMsg(fmt.Sprint(s)), s.natsMsg("")
		must(to.Subscribe(request.Subject, func(m *nats.Msg) {
			reply.Subject = m.Reply
			check(to.PublishMsg(reply))
		}))
		check(to.Flush())
		return func() {
			for range n {
				must(from.RequestMsg(request, time.Minute))
			}
		}
	})
}

func BenchmarkThroughputJetStream(b *testing.B) {
	const n = 250
	bareFrom, bareTo := natsPair(b)
	throughput(b, n, func(s side) func() {
		from, to, msg := must(jetstream.New(bareFrom)), must(jetstream.New(bareTo)), s.natsMsg(fmt.Sprint(s))
		if s == withHence {
			from, to = natsmw.WrapJetStream(from, newClock()), natsmw.WrapJetStream(to, newClock())
		}
		stream := must(to.CreateStream(b.Context(), jetstream.StreamConfig{Name: msg.Subject, MaxMsgs: 100 * n}))
		count, await := counter(n)
		consumer := must(stream.CreateConsumer(b.Context(), jetstream.ConsumerConfig{}))
		b.Cleanup(must(consumer.Consume(func(m jetstream.Msg) { check(m.Ack()); count() })).Stop)
		return func() {
			for range n {
				must(from.PublishMsgAsync(msg))
			}
			<-from.PublishAsyncComplete()
			await()
		}
	})
}

// kafkaAddr returns the broker in HENCE_KAFKA, or else a kfake.
func kafkaAddr(b *testing.B, opts ...kfake.Opt) string {
	if addr := os.Getenv("HENCE_KAFKA"); addr != "" {
		return addr
	}
	broker := must(kafkad.Start(opts...))
	b.Cleanup(broker.Close)
	return broker.Addr()
}

// kafkaWriter makes a topic, and returns a function that writes n records to it.
func (s side) kafkaWriter(b *testing.B, addr string, n int) (topic string, write func()) {
	topic = "bench-" + rand.Text()
	check(kafkad.CreateTopic(b.Context(), addr, topic, 1))
	bare := &kafka.Writer{
		Addr: kafka.TCP(addr), Topic: topic, Transport: new(kafka.Transport),
		RequiredAcks: kafka.RequireAll, BatchSize: min(n, 1000), BatchTimeout: time.Hour,
	}
	b.Cleanup(func() { check(bare.Close()) })
	record, writeMessages := kafka.Message{Value: payload}, bare.WriteMessages
	switch s {
	case constantHeader:
		record.Headers = []kafka.Header{{Key: hlc.Header, Value: []byte(constantStamp)}}
	case withHence:
		writeMessages = kafkamw.WrapWriter(bare, newClock()).WriteMessages
	}
	records := slices.Repeat([]kafka.Message{record}, n)
	return topic, func() { check(writeMessages(b.Context(), records...)) }
}

func BenchmarkThroughputKafkaWrite(b *testing.B) {
	for _, n := range []int{1, 100, 10_000} {
		b.Run(fmt.Sprintf("batch=%d", n), func(b *testing.B) {
			addr := kafkaAddr(b, kfake.BlackholeProduce()) // else it would keep every record in memory
			throughput(b, n, func(s side) func() {
				_, write := s.kafkaWriter(b, addr, n)
				return write
			})
		})
	}
}

func BenchmarkThroughputKafkaRead(b *testing.B) {
	const n = 20_000
	addr := kafkaAddr(b)
	throughput(b, n, func(s side) func() {
		topic, write := s.kafkaWriter(b, addr, n)
		write()
		return func() {
			bare := kafka.NewReader(kafka.ReaderConfig{Brokers: []string{addr}, Topic: topic, MaxWait: 500 * time.Millisecond})
			fetch := bare.FetchMessage
			if s == withHence {
				fetch = kafkamw.WrapReader(bare, newClock()).FetchMessage
			}
			for range n {
				must(fetch(context.Background()))
			}
			go bare.Close() // it waits for a fetch
		}
	})
}
