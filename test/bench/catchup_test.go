package bench_test

import (
	"context"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/httpmw"
	"github.com/hence/hence/natsmw"
)

func stampOfAge(age time.Duration) hlc.Timestamp {
	return hlc.NewTimestamp(time.Now().Add(-age).UnixNano(), 1)
}

// Others write and read back, and the view lags by 200 ms. The ratios are of median times, to
// an ungated read with the same headers. The old write is just older than the bound plus twice
// the lag, and "waited" is the share of those reads that found its pass not quite finished.
func BenchmarkCatchupOnlyWritersWait(b *testing.B) {
	const lag, bound = 200 * time.Millisecond, time.Second
	v := newNATSView(b)
	defer must(v.consumer.Consume(func(msg jetstream.Msg) {
		time.Sleep(time.Until(must(msg.Metadata()).Timestamp.Add(lag)))
		_ = msg.Ack() // it fails only once the benchmark is over
	})).Stop()

	gate := catchup.NewBounded(v.clock, bound, natsmw.ConsumerStage(v.js, "orders", "view"))
	read := http.HandlerFunc(func(http.ResponseWriter, *http.Request) {})
	mux := http.NewServeMux()
	mux.HandleFunc("POST /", func(_ http.ResponseWriter, r *http.Request) { must(v.writer.Publish(r.Context(), "orders", payload)) })
	mux.Handle("GET /gated", httpmw.CatchUp(gate, time.Minute, nil)(read))
	mux.Handle("GET /plain", read)
	server := httptest.NewServer(httpmw.Middleware(v.clock)(httpmw.RememberWrites(v.clock)(mux)))
	defer server.Close()
	visit := func(client *http.Client, method, path, cookie string) float64 {
		req := must(http.NewRequest(method, server.URL+path, nil))
		if cookie != "" {
			req.Header.Set("Cookie", cookie)
		}
		return timed(func() { must(client.Do(req)).Body.Close() })
	}

	var others sync.WaitGroup
	ctx, stop := context.WithCancel(b.Context())
	defer others.Wait()
	defer stop()
	shared := &http.Transport{MaxIdleConnsPerHost: 64}
	others.Go(func() {
		for pace := time.Tick(20 * time.Millisecond); ctx.Err() == nil; <-pace {
			others.Go(func() {
				browser := &http.Client{Transport: shared, Jar: must(cookiejar.New(nil))}
				visit(browser, http.MethodPost, "/", "")
				visit(browser, http.MethodGet, "/gated", "")
			})
		}
	})
	time.Sleep(3 * lag)

	var took [2][2][]float64 // by visitor or old writer, then by ungated or gated
	client, uncovered := server.Client(), 0
	for i := 0; b.Loop(); i++ {
		for turn := range 4 {
			who, gated, cookie := turn/2, (turn+i)%2, ""
			if who == 1 {
				written := stampOfAge(bound + 2*lag)
				if cookie = "hlc-write=" + written.String(); gated == 1 && !gate.Covers(written) {
					uncovered++
				}
			}
			took[who][gated] = append(took[who][gated], visit(client, http.MethodGet, []string{"/plain", "/gated"}[gated], cookie))
		}
	}
	for who, name := range []string{"x-ungated-visitor", "x-ungated-old-write"} {
		b.ReportMetric(quantile(took[who][1], 0.5)/quantile(took[who][0], 0.5), name)
	}
	b.ReportMetric(float64(uncovered)/float64(b.N), "waited")
}
