package http_test

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"go.opentelemetry.io/contrib/instrumentation/net/http/otelhttp"
	"go.opentelemetry.io/otel/propagation"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/httpmw"
	"github.com/hence/hence/otelprop"
)

// orders returns printCause behind httpmw and otelhttp, in each order and with each propagator.
func orders(clock *hlc.Clock, opts ...httpmw.MiddlewareOption) map[string]http.Handler {
	wrap, header := otelprop.Wrap(nil, clock), otelprop.Header(clock)
	handlers := map[string]http.Handler{}
	for name, p := range map[string]propagation.TextMapPropagator{
		"Wrap":           wrap,
		"Header, Wrap":   propagation.NewCompositeTextMapPropagator(header, wrap),
		"Wrap, Header":   propagation.NewCompositeTextMapPropagator(wrap, header),
		"Header in Wrap": otelprop.Wrap(header, clock),
	} {
		ours, tracing := httpmw.Middleware(clock, opts...), otelhttp.NewMiddleware("test", otelhttp.WithPropagators(p))
		handlers["httpmw first, "+name] = ours(tracing(http.HandlerFunc(printCause)))
		handlers["otelhttp first, "+name] = tracing(ours(http.HandlerFunc(printCause)))
	}
	return handlers
}

// countsOver sends a request from many users at once, and returns what each added to the stats.
func countsOver(t *testing.T, clock *hlc.Clock, url string, header http.Header, cause string) string {
	const users = 8
	before := clock.Stats()
	var wg sync.WaitGroup
	for range users {
		wg.Go(func() {
			if resp, got := fetch(http.DefaultClient, url, header); got != cause {
				t.Errorf("%v: %s, with the cause %s; want %s", header, resp.Status, got, cause)
			}
		})
	}
	wg.Wait()
	s := clock.Stats()
	return fmt.Sprintf("%g accepted, %g missing, %g refused", float64(s.Accepted-before.Accepted)/users,
		float64(s.Missing-before.Missing)/users, float64(s.Malformed+s.TooFarAhead-before.Malformed-before.TooFarAhead)/users)
}

var (
	noCause   = hlc.Timestamp{}.String()
	low, high = newClock(time.Second).Stamp(), newClock(time.Minute).Stamp()
	future    = newClock(time.Hour).Stamp()
	requests  = []struct {
		header        http.Header
		cause, counts string
	}{
		{http.Header{"Hlc": {low}, "Baggage": {"hlc=" + high}}, high, "1 accepted, 0 missing, 0 refused"},
		{http.Header{"Hlc": {high}, "Baggage": {"a=1,hlc=" + low}}, high, "1 accepted, 0 missing, 0 refused"},
		{http.Header{"Hlc": {low}}, low, "1 accepted, 0 missing, 0 refused"},
		{http.Header{"Baggage": {"hlc=" + low}}, low, "1 accepted, 0 missing, 0 refused"},
		{http.Header{"Baggage": {"a=1"}}, noCause, "0 accepted, 1 missing, 0 refused"},
		{http.Header{"Hlc": {"x"}, "Baggage": {"hlc=y"}}, noCause, "0 accepted, 0 missing, 1 refused"},
		{http.Header{"Hlc": {future}, "Baggage": {"hlc=" + future}}, noCause, "0 accepted, 0 missing, 1 refused"},
	}
)

func TestARequestCountsOnce(t *testing.T) {
	clock := newClock(0)
	// A server inside a process can be handed the context of another message.
	for _, earlier := range []string{"", newClock(2 * time.Minute).Stamp(), "nonsense"} {
		for name, handler := range orders(clock) {
			receipt := clock.Receive(earlier)
			url := serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				if earlier != "" {
					r = r.WithContext(hlc.NewContext(r.Context(), receipt))
				}
				handler.ServeHTTP(w, r)
			}))
			for _, r := range requests {
				if got := countsOver(t, clock, url, r.header, r.cause); got != r.counts {
					t.Errorf("%s, after %q, %v: %s; want %s", name, earlier, r.header, got, r.counts)
				}
			}
		}
	}
}

// With otelhttp first, a request is counted before anything knows that it is untrusted.
func TestAnUntrustedRequestIsNotCounted(t *testing.T) {
	clock := newClock(0)
	for name, handler := range orders(clock, httpmw.WithTrust(func(*http.Request) bool { return false })) {
		url := serve(t, handler)
		for _, r := range requests {
			got := countsOver(t, clock, url, r.header, noCause)
			if strings.HasPrefix(name, "httpmw first") && got != "0 accepted, 0 missing, 0 refused" {
				t.Errorf("%s, %v: %s", name, r.header, got)
			}
		}
	}
}

func TestAProbeIsNotMissingAStamp(t *testing.T) {
	clock := newClock(0)
	for name, handler := range orders(clock, httpmw.WithProbes(func(*http.Request) bool { return true })) {
		if !strings.HasPrefix(name, "httpmw first") {
			continue
		}
		url := serve(t, handler)
		for _, r := range requests {
			if got, want := countsOver(t, clock, url, r.header, r.cause), strings.Replace(r.counts, "1 missing", "0 missing", 1); got != want {
				t.Errorf("%s, %v: %s; want %s", name, r.header, got, want)
			}
		}
	}
}

func TestAnEarlierReceiptIsNoMistakeOfTrust(t *testing.T) {
	clock, mistakes := watchedClock()
	ctx := hlc.NewContext(context.Background(), clock.Receive(high))
	handler := httpmw.Middleware(clock, httpmw.WithTrust(func(*http.Request) bool { return false }))(http.HandlerFunc(printCause))
	w := httptest.NewRecorder()
	if handler.ServeHTTP(w, httptest.NewRequestWithContext(ctx, http.MethodGet, "/", nil)); w.Body.String() != noCause || len(mistakes) > 0 {
		t.Errorf("the cause is %s, with %d reports", w.Body, len(mistakes))
	}
}
