package bench_test

import (
	"context"
	"fmt"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/httpmw"
)

// Each goes through Middleware too, from a stranger behind a proxy, and beside otelhttp alone.
func BenchmarkOwnWrites(b *testing.B) {
	clock := newClock()
	gated := httpmw.CatchUp(catchup.New(func(context.Context) error { return nil }), time.Second, nil)
	written := httptest.NewRecorder()
	httpmw.RememberWrites(clock)(http.NotFoundHandler()).ServeHTTP(written, httptest.NewRequest(http.MethodPost, "/", nil))
	var own []string
	for _, cookie := range written.Result().Cookies() {
		own = append(own, cookie.Name+"="+cookie.Value)
	}
	for _, c := range []struct {
		name, method string
		inner        func(http.Handler) http.Handler
		cookies      []string
	}{
		{"visitor", http.MethodGet, gated, nil},
		{"writer", http.MethodGet, gated, own},
		{"write", http.MethodPost, httpmw.RememberWrites(clock), nil},
	} {
		for _, n := range []int{1, 30} {
			req, cookies := httptest.NewRequest(c.method, "/", nil), c.cookies
			for i := range n {
				cookies = append(cookies, fmt.Sprintf("_site_%d=%032x", i, i))
			}
			req.RemoteAddr, req.Header = "10.0.0.9:4711", http.Header{"Cookie": {strings.Join(cookies, "; ")}, "X-Forwarded-For": {"203.0.113.7"}}
			b.Run(fmt.Sprintf("%s/cookies=%d", c.name, n), func(b *testing.B) {
				beside(b, serving(idleOtelhttp(), req), serving(func(next http.Handler) http.Handler { return httpmw.Middleware(clock)(c.inner(next)) }, req))
			})
		}
	}
}

// The view lags by 200 ms, and a browser writes and then reads.
func BenchmarkCatchupTenReads(b *testing.B) {
	clock, nothing := newClock(), http.HandlerFunc(func(http.ResponseWriter, *http.Request) {})
	gate := catchup.New(func(context.Context) error { time.Sleep(200 * time.Millisecond); return nil })
	mux := http.NewServeMux()
	mux.Handle("POST /", httpmw.RememberWrites(clock)(nothing))
	mux.Handle("GET /", httpmw.CatchUp(gate, time.Minute, nil)(nothing))
	server := httptest.NewServer(httpmw.Middleware(clock)(mux))
	defer server.Close()
	browser := &http.Client{Jar: must(cookiejar.New(nil))}
	reads := func(n int) float64 {
		must(browser.Post(server.URL, "", nil)).Body.Close()
		return timed(func() {
			for range n {
				must(browser.Get(server.URL)).Body.Close()
			}
		})
	}
	var one, ten float64
	for b.Loop() {
		one, ten = one+reads(1), ten+reads(10)
	}
	b.ReportMetric(ten/one, "x-one-read")
}
