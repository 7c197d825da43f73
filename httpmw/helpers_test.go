package httpmw_test

import (
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlctest"
	"github.com/hence/hence/httpmw"
)

var epoch = time.Date(2026, 12, 21, 10, 15, 0, 0, time.UTC)

// newClock returns a clock that stands still at offset, so that only a stamp can
// put one of its timestamps after those of a clock further ahead.
func newClock(offset time.Duration, opts ...hlc.Option) *hlc.Clock {
	return hlc.New(append(opts, hlc.WithSource(hlctest.NewManual(epoch.Add(offset))), hlc.WithLogger(slog.New(slog.DiscardHandler)))...)
}

func serve(t *testing.T, h http.Handler) *httptest.Server {
	t.Helper()
	server := httptest.NewServer(h)
	t.Cleanup(server.Close)
	return server
}

func serveWith(t *testing.T, clock *hlc.Clock, f http.HandlerFunc, opts ...httpmw.MiddlewareOption) *httptest.Server {
	t.Helper()
	return serve(t, httpmw.Middleware(clock, opts...)(f))
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// get returns the response and its body.
func get(t *testing.T, client *http.Client, url string, header http.Header) (*http.Response, string) {
	t.Helper()
	req := must(http.NewRequestWithContext(t.Context(), http.MethodGet, url, nil))
	req.Header = header
	resp, err := client.Do(req)
	if err != nil {
		t.Fatal(err)
	}
	defer resp.Body.Close()
	return resp, string(must(io.ReadAll(resp.Body)))
}

func onlyStamp(t *testing.T, h http.Header) hlc.Timestamp {
	t.Helper()
	values := h.Values(hlc.Header)
	if len(values) != 1 {
		t.Fatalf("stamps = %q, want one", values)
	}
	return hlc.MustParse(values[0])
}

func after(t *testing.T, what string, later, earlier hlc.Timestamp) {
	t.Helper()
	if earlier.IsZero() || !later.After(earlier) {
		t.Errorf("%s: %v is not after %v", what, later, earlier)
	}
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s = %v, want %v", what, got, want)
	}
}

func receiptOf(r *http.Request) hlc.Receipt {
	receipt, _ := hlc.FromContext(r.Context())
	return receipt
}

type roundTripFunc func(*http.Request) (*http.Response, error)

func (f roundTripFunc) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }
