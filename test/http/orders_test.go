package http_test

import (
	"context"
	"net/http"
	"net/http/httptest"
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

var (
	noCause   = hlc.Timestamp{}.String()
	low, high = newClock(time.Second).Stamp(), newClock(time.Minute).Stamp()
	future    = newClock(time.Hour).Stamp()
	requests  = []struct {
		header  http.Header
		cause   string
		missing uint64
		refused bool
	}{
		{header: http.Header{"Hlc": {low}, "Baggage": {"hlc=" + high}}, cause: high},
		{header: http.Header{"Hlc": {high}, "Baggage": {"a=1,hlc=" + low}}, cause: high},
		{header: http.Header{"Hlc": {low}}, cause: low},
		{header: http.Header{"Baggage": {"hlc=" + low}}, cause: low},
		{header: http.Header{"Baggage": {"a=1"}}, cause: noCause, missing: 1},
		{header: http.Header{"Hlc": {"x"}, "Baggage": {"hlc=y"}}, cause: noCause, refused: true},
		{header: http.Header{"Hlc": {future}, "Baggage": {"hlc=" + future}}, cause: noCause, refused: true},
	}
)

func TestARequestHasOneReceiptInAnyOrder(t *testing.T) {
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
				before := clock.Stats()
				_, cause := fetch(http.DefaultClient, url, r.header)
				s := clock.Stats()
				if cause != r.cause || s.Missing-before.Missing != r.missing || (s.Malformed+s.TooFarAhead > before.Malformed+before.TooFarAhead) != r.refused {
					t.Errorf("%s, after %q, %v: the cause is %s, and the stats went from %+v to %+v", name, earlier, r.header, cause, before, s)
				}
			}
		}
	}
}

func TestNeitherAnUntrustedRequestNorAProbeIsMissingAStamp(t *testing.T) {
	clock := newClock(0)
	for _, opt := range []httpmw.MiddlewareOption{
		httpmw.WithTrust(func(*http.Request) bool { return false }), httpmw.WithProbes(func(*http.Request) bool { return true }),
	} {
		for name, handler := range orders(clock, opt) {
			if fetch(http.DefaultClient, serve(t, handler), nil); clock.Stats().Missing != 0 {
				t.Fatalf("%s counted it", name)
			}
		}
	}
}

func TestAnOutsiderIsNotBelievedInAnyOrder(t *testing.T) {
	clock := newClock(0)
	for name, handler := range orders(clock) {
		url := serve(t, from("203.0.113.7:4711", handler))
		for _, r := range requests {
			_, cause := fetch(http.DefaultClient, url, r.header)
			if s := clock.Stats(); cause != noCause || s.Lead != 0 || s.Missing+s.Malformed+s.TooFarAhead != 0 || len(s.Peers) != 0 {
				t.Errorf("%s, %v: the cause is %s, with %+v", name, r.header, cause, s)
			}
		}
	}
	for name, handler := range orders(clock) {
		near := newClock(400 * time.Millisecond).Stamp()
		if _, cause := fetch(http.DefaultClient, serve(t, from("203.0.113.7:4711", handler)), http.Header{"Baggage": {"hlc=" + near}}); cause != near {
			t.Errorf("%s: an honest outsider is not the cause, but %s", name, cause)
		}
	}
}

func TestAMessageThatIsReadForAnOutsiderIsBelieved(t *testing.T) {
	clock := newClock(0)
	url := serve(t, from("203.0.113.7:4711", httpmw.Middleware(clock)(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		ctx := r.Context()
		for _, stamp := range []string{low, high} {
			ctx = otelprop.Header(clock).Extract(ctx, propagation.MapCarrier{hlc.Header: stamp})
		}
		printCause(w, r.WithContext(ctx))
	}))))
	if _, cause := fetch(http.DefaultClient, url, nil); cause != high {
		t.Errorf("the cause is %s", cause)
	}
}

// from makes requests seem to come from address.
func from(address string, next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		r.RemoteAddr = address
		next.ServeHTTP(w, r)
	})
}

func TestBaggageAloneGoesByTheForwardingHeaders(t *testing.T) {
	for forwarded, want := range map[string]string{"10.1.2.3": high, "203.0.113.7": noCause} {
		tracing := otelhttp.NewMiddleware("test", otelhttp.WithPropagators(otelprop.Wrap(nil, newClock(0))))
		_, cause := fetch(http.DefaultClient, serve(t, tracing(http.HandlerFunc(printCause))), http.Header{"Baggage": {"hlc=" + high}, "X-Forwarded-For": {forwarded}})
		if cause != want {
			t.Errorf("for %s, the cause is %s", forwarded, cause)
		}
	}
}

func TestAStampThatWasLeftToAMiddlewareOnAnotherRouteIsReported(t *testing.T) {
	reported := make(chan hlc.EventKind, 8)
	clock := newClock(0, hlc.WithObserver(func(e hlc.Event) { reported <- e.Kind }))
	httpmw.Middleware(clock)
	tracing := otelhttp.NewMiddleware("test", otelhttp.WithPropagators(otelprop.Wrap(nil, clock)))
	fetch(http.DefaultClient, serve(t, tracing(http.HandlerFunc(printCause))), http.Header{"Baggage": {"hlc=" + high}})
	if kind := <-reported; kind != hlc.OutsiderRefused {
		t.Errorf("reported %v", kind)
	}
}

// The stock propagator has copied the stamp into the context before the middleware can remove it.
func TestAStockPropagatorAtTheEdgePassesNoRefusedStampOn(t *testing.T) {
	edge, backend, stock := newClock(0), newClock(0), otelhttp.WithPropagators(propagation.Baggage{})
	inner := serve(t, orders(backend)["httpmw first, Wrap"])
	client := &http.Client{Transport: otelhttp.NewTransport(httpmw.WrapTransport(nil, edge), stock)}
	relay := http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		must(client.Do(must(http.NewRequestWithContext(r.Context(), http.MethodGet, inner, nil)))).Body.Close()
	})
	url := serve(t, from("203.0.113.7:4711", otelhttp.NewHandler(httpmw.Middleware(edge)(relay), "edge", stock)))
	if fetch(http.DefaultClient, url, http.Header{"Hlc": {newClock(0).Stamp()}, "Baggage": {"hlc=" + high}}); backend.Stats().Lead != 0 || backend.Stats().Accepted != 1 {
		t.Errorf("the backend has %+v", backend.Stats())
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
