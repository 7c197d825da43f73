// Package http_test runs httpmw among the libraries that it must get along with.
package http_test

import (
	"bytes"
	"fmt"
	"io"
	"log"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"
	"github.com/go-chi/chi/v5"
	"github.com/go-chi/chi/v5/middleware"
	gorilla "github.com/gorilla/websocket"
	"go.opentelemetry.io/contrib/instrumentation/net/http/otelhttp"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlctest"
	"github.com/hence/hence/httpmw"
	"github.com/hence/hence/otelprop"
)

func newClock(offset time.Duration, opts ...hlc.Option) *hlc.Clock {
	start := time.Date(2026, 12, 21, 10, 15, 0, 0, time.UTC).Add(offset)
	return hlc.New(append(opts, hlc.WithSource(hlctest.NewManual(start)), hlc.WithLogger(slog.New(slog.DiscardHandler)))...)
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func serve(t *testing.T, h http.Handler) string {
	t.Helper()
	server := httptest.NewServer(h)
	t.Cleanup(server.Close)
	return server.URL
}

func fetch(client *http.Client, url string, header http.Header) (*http.Response, string) {
	req := must(http.NewRequest(http.MethodGet, url, nil))
	req.Header = header
	resp := must(client.Do(req))
	defer resp.Body.Close()
	return resp, string(must(io.ReadAll(resp.Body)))
}

// stacks returns routers with ours before, after and between the usual middleware.
func stacks(clock *hlc.Clock) map[string]*chi.Mux {
	usual := chi.Middlewares{
		middleware.RequestID,
		middleware.RequestLogger(&middleware.DefaultLogFormatter{Logger: log.New(io.Discard, "", 0)}),
		middleware.Recoverer,
		otelhttp.NewMiddleware("test", otelhttp.WithPropagators(otelprop.Wrap(nil, clock))),
		middleware.Compress(5),
		middleware.Timeout(time.Minute),
	}
	ours := chi.Middlewares{httpmw.Middleware(clock)}
	routers := map[string]*chi.Mux{}
	for name, stack := range map[string]chi.Middlewares{
		"first":   slices.Concat(ours, usual),
		"last":    slices.Concat(usual, ours),
		"between": slices.Concat(usual, ours, usual),
	} {
		routers[name] = chi.NewRouter()
		routers[name].Use(stack...)
	}
	return routers
}

func TestWithChiMiddlewareOnBothSides(t *testing.T) {
	clock := newClock(time.Minute)
	for name, router := range stacks(clock) {
		worked := make(chan hlc.Timestamp, 1)
		router.Get("/orders/{id}", func(w http.ResponseWriter, r *http.Request) {
			worked <- clock.Now()
			w.Header().Set("Content-Type", "text/plain")
			fmt.Fprint(w, chi.URLParam(r, "id"), " ", chi.RouteContext(r.Context()).RoutePattern())
			w.(http.Flusher).Flush()
		})
		router.Get("/panic", func(http.ResponseWriter, *http.Request) { worked <- clock.Now(); panic("on purpose") })
		base := serve(t, router)

		for path, want := range map[string]string{"/orders/7": "200 true 7 /orders/{id}", "/panic": "500 false "} {
			ours := newClock(0)
			resp, body := fetch(&http.Client{Transport: httpmw.WrapTransport(nil, ours)}, base+path, nil)
			if got := fmt.Sprintf("%d %v %s", resp.StatusCode, resp.Uncompressed, body); got != want || !ours.Now().After(<-worked) {
				t.Errorf("%s %s: got %q, want %q; stamp %q", name, path, got, want, resp.Header.Get(hlc.Header))
			}
		}
	}
}

func TestWebSockets(t *testing.T) {
	clock := newClock(time.Minute)
	for name, router := range stacks(clock) {
		worked := make(chan hlc.Timestamp, 1)
		router.Get("/coder", func(w http.ResponseWriter, r *http.Request) {
			worked <- clock.Now()
			conn := must(websocket.Accept(w, r, nil))
			defer func() { _ = conn.CloseNow() }()
			kind, data, _ := conn.Read(t.Context())
			_ = conn.Write(t.Context(), kind, bytes.ToUpper(data))
		})
		router.Get("/gorilla", func(w http.ResponseWriter, r *http.Request) {
			worked <- clock.Now()
			conn := must(new(gorilla.Upgrader).Upgrade(w, r, w.Header()))
			defer conn.Close()
			kind, data, _ := conn.ReadMessage()
			_ = conn.WriteMessage(kind, bytes.ToUpper(data))
		})
		direct := serve(t, router)
		proxied := serve(t, httpmw.Middleware(newClock(0))(httputil.NewSingleHostReverseProxy(must(url.Parse(direct)))))

		for _, target := range []string{direct + "/coder", direct + "/gorilla", proxied + "/coder", proxied + "/gorilla"} {
			ours := newClock(0)
			conn, _, err := websocket.Dial(t.Context(), target, &websocket.DialOptions{
				HTTPClient: &http.Client{Transport: httpmw.WrapTransport(nil, ours)},
			})
			if err != nil {
				t.Fatalf("%s %s: %v", name, target, err)
			}
			_ = conn.Write(t.Context(), websocket.MessageText, []byte("hello"))
			if _, echo, err := conn.Read(t.Context()); string(echo) != "HELLO" || !ours.Now().After(<-worked) {
				t.Errorf("%s %s: echo %q, %v; clock %v", name, target, echo, err, ours.Now())
			}
			_ = conn.CloseNow()
		}
	}
}

func printCause(w http.ResponseWriter, r *http.Request) {
	receipt, _ := hlc.FromContext(r.Context())
	fmt.Fprint(w, receipt.Remote)
}

func TestReceiptHoldsTheGreaterOfHeaderAndBaggage(t *testing.T) {
	for name, router := range stacks(newClock(0)) {
		router.Get("/", printCause)
		base := serve(t, router)
		for _, header := range []http.Header{
			{"Hlc": {high}}, {"Baggage": {"hlc=" + high}},
			{"Hlc": {high}, "Baggage": {"hlc=" + low}}, {"Hlc": {low}, "Baggage": {"hlc=" + high}},
		} {
			if _, cause := fetch(http.DefaultClient, base, header); cause != high {
				t.Errorf("%s, %v: cause = %s", name, header, cause)
			}
		}
	}
}

func TestTrustWithOtelhttp(t *testing.T) {
	forged := http.Header{"Baggage": {"user=7,hlc=" + newClock(10*time.Minute).Stamp()}}
	nobody := httpmw.WithTrust(func(*http.Request) bool { return false })
	clock, mistakes := watchedClock()
	propagator := otelhttp.WithPropagators(otelprop.Wrap(nil, clock))
	ours, tracing := httpmw.Middleware(clock, nobody), otelhttp.NewMiddleware("test", propagator)

	fetch(http.DefaultClient, serve(t, ours(tracing(http.HandlerFunc(printCause)))), forged)
	if clock.Stats().Skew != 0 || len(mistakes) != 0 {
		t.Errorf("in the right order: skew %v, %d reports", clock.Stats().Skew, len(mistakes))
	}

	outside := serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { fmt.Fprint(w, r.Header) }))
	client := &http.Client{Transport: otelhttp.NewTransport(httpmw.WrapTransport(nil, clock, nobody), propagator)}
	if _, seen := fetch(client, outside, http.Header{}); strings.Contains(strings.ToLower(seen), "hlc") {
		t.Errorf("an untrusted host saw %s", seen)
	}

	client.Transport = httpmw.WrapTransport(otelhttp.NewTransport(nil, propagator), clock, nobody)
	fetch(client, outside, http.Header{})
	if len(mistakes) != 1 || !strings.Contains((<-mistakes).Error(), "put otelhttp outside") {
		t.Error("the client's wrong order was not reported")
	}

	fetch(http.DefaultClient, serve(t, tracing(ours(http.HandlerFunc(printCause)))), forged)
	if lead := clock.Stats().Lead; lead != 0 {
		t.Errorf("with otelhttp outside, the clock leads by %v", lead)
	}
}

func TestAFilteredRequestIsStillReceived(t *testing.T) {
	clock, stamp := newClock(0), newClock(time.Minute).Stamp()
	tracing := otelhttp.NewMiddleware("test", otelhttp.WithPropagators(otelprop.Wrap(nil, clock)),
		otelhttp.WithFilter(func(*http.Request) bool { return false }))
	base := serve(t, httpmw.Middleware(clock)(tracing(http.HandlerFunc(printCause))))
	_, byBaggage := fetch(http.DefaultClient, base, http.Header{"Baggage": {"hlc=" + stamp}})
	_, byHeader := fetch(http.DefaultClient, base, http.Header{"Hlc": {stamp}})
	if byBaggage != stamp || byHeader != stamp {
		t.Errorf("by baggage %s, by header %s", byBaggage, byHeader)
	}
}
