package bench_test

import (
	"bytes"
	"crypto/hmac"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"
	"go.opentelemetry.io/contrib/instrumentation/net/http/otelhttp"
	metricnoop "go.opentelemetry.io/otel/metric/noop"
	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/trace"
	tracenoop "go.opentelemetry.io/otel/trace/noop"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/httpmw"
	"github.com/hence/hence/kafkamw"
)

// Both sides go through http.Header's own methods, and name the header as their
// package does.
func BenchmarkHop(b *testing.B) {
	beside(b, func(b *testing.B) {
		ctx := trace.ContextWithSpanContext(b.Context(), trace.NewSpanContext(trace.SpanContextConfig{
			TraceID: trace.TraceID{1}, SpanID: trace.SpanID{2}, TraceFlags: trace.FlagsSampled,
		}))
		carrier := propagation.HeaderCarrier{}
		for b.Loop() {
			propagation.TraceContext{}.Inject(ctx, carrier)
			propagation.TraceContext{}.Extract(b.Context(), carrier)
		}
	}, func(b *testing.B) {
		sender, receiver, header := newClock(), newClock(), http.Header{}
		for b.Loop() {
			header.Set("Hlc", sender.Stamp())
			receiver.Receive(header.Get("Hlc"))
		}
	})
}

type nullWriter struct{ header http.Header }

func (w nullWriter) Header() http.Header       { return w.header }
func (nullWriter) Write(p []byte) (int, error) { return len(p), nil }
func (nullWriter) WriteHeader(int)             {}

func idleOtelhttp() func(http.Handler) http.Handler {
	return otelhttp.NewMiddleware("bench", otelhttp.WithTracerProvider(tracenoop.NewTracerProvider()), otelhttp.WithMeterProvider(metricnoop.NewMeterProvider()))
}

func serving(middleware func(http.Handler) http.Handler, req *http.Request) func(*testing.B) {
	return func(b *testing.B) {
		handler := middleware(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusOK) }))
		for w := (nullWriter{http.Header{}}); b.Loop(); {
			clear(w.header)
			handler.ServeHTTP(w, req)
		}
	}
}

// The caller is a service of the fleet, or a stranger.
func BenchmarkMiddleware(b *testing.B) {
	for _, c := range []struct {
		name, caller string
		others       int
	}{{"inside", "10.2.0.4", 0}, {"inside", "10.2.0.4", 20}, {"outside", "203.0.113.7", 0}, {"outside", "203.0.113.7", 20}} {
		req := httptest.NewRequest(http.MethodGet, "/", nil)
		req.RemoteAddr = c.caller + ":4711"
		req.Header.Set(hlc.Header, newClock().Stamp())
		for i := range c.others {
			req.Header.Set(fmt.Sprint("X-Other-", i), "value")
		}
		b.Run(fmt.Sprintf("%s/headers=%d", c.name, 1+c.others), func(b *testing.B) {
			beside(b, serving(idleOtelhttp(), req), serving(httpmw.Middleware(newClock()), req))
		})
	}
}

var secret = bytes.Repeat([]byte{7}, 32)

func oneHMAC(b *testing.B) {
	mac, text, sum := hmac.New(sha256.New, secret), []byte(newClock().Stamp()), make([]byte, 0, sha256.Size)
	for b.Loop() {
		mac.Reset()
		mac.Write(text)
		mac.Sum(sum)
	}
}

func stamping(c *hlc.Clock) func(*testing.B) {
	return func(b *testing.B) {
		for b.Loop() {
			c.Stamp()
		}
	}
}

func receiving(c *hlc.Clock, stamps ...string) func(*testing.B) {
	return func(b *testing.B) {
		for i := 0; b.Loop(); i++ {
			if i == len(stamps) {
				i = 0
			}
			c.Receive(stamps[i])
		}
	}
}

// What signing adds is impl=hence less impl=plain, which is the same without keys.
func BenchmarkSign(b *testing.B) {
	beside(b, oneHMAC, stamping(newClock(hlc.WithKeyring(must(hlc.NewKeyring(secret))))))
	b.Run("impl=plain", stamping(newClock()))
}

func BenchmarkVerify(b *testing.B) {
	keys := hlc.WithKeyring(must(hlc.NewKeyring(secret)))
	beside(b, oneHMAC, receiving(newClock(keys), newClock(keys).Stamp()))
	b.Run("impl=plain", receiving(newClock(), newClock().Stamp()))
}

// The baseline is receiving a good stamp.
func BenchmarkRefusal(b *testing.B) {
	keys := hlc.WithKeyring(must(hlc.NewKeyring(secret)))
	good, signed := newClock().Stamp(), newClock(keys).Stamp()
	for _, c := range []struct {
		name, good, bad string
		opts            []hlc.Option
	}{
		{"malformed", good, good[:46] + "x", nil},
		{"megabyte", good, strings.Repeat("x", 1<<20), nil},
		{"future", good, hlc.NewTimestamp(time.Now().Add(time.Hour).UnixNano(), 1).String(), nil},
		{"forged", signed, good + signed[len(good):], []hlc.Option{keys}},
	} {
		b.Run(c.name, func(b *testing.B) {
			beside(b, receiving(newClock(c.opts...), c.good), receiving(newClock(c.opts...), c.bad))
		})
	}
}

// The baseline is 10 peers. Both sides read as many stamps from memory.
func BenchmarkPeers(b *testing.B) {
	const most = 100_000
	stamps := func(peers int) []string {
		random := rand.New(rand.NewPCG(1, 1))
		nodes, all := make([]hlc.NodeID, peers), make([]string, most)
		for i := range nodes {
			nodes[i] = hlc.NodeID(random.Uint64())
		}
		for i := range all {
			all[i] = hlc.NewTimestamp(time.Now().UnixNano(), nodes[i%peers]).String()
		}
		return all
	}
	for _, peers := range []int{1000, most} {
		b.Run(fmt.Sprintf("n=%d", peers), func(b *testing.B) {
			beside(b, receiving(newClock(), stamps(10)...), receiving(newClock(), stamps(peers)...))
		})
	}
}

// An operation is one record, and the baseline is batches of one. A closed writer
// returns as soon as the wrapper has done its work.
func BenchmarkKafkaBatch(b *testing.B) {
	writer := kafkamw.WrapWriter(&kafka.Writer{Addr: kafka.TCP("127.0.0.1:0")}, newClock())
	check(writer.Close())
	batchesOf := func(n int) func(*testing.B) {
		return func(b *testing.B) {
			records := make([]kafka.Message, n)
			_ = writer.WriteMessages(b.Context(), records...) // fills the wrapper's pool
			b.ResetTimer()
			for left := b.N; left > 0; left -= n {
				if err := writer.WriteMessages(b.Context(), records[:min(n, left)]...); !errors.Is(err, io.ErrClosedPipe) {
					b.Fatal(err)
				}
			}
		}
	}
	for _, n := range []int{100, 10_000} {
		b.Run(fmt.Sprintf("n=%d", n), func(b *testing.B) { beside(b, batchesOf(1), batchesOf(n)) })
	}
}
