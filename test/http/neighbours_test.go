package http_test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	v4 "github.com/aws/aws-sdk-go-v2/aws/signer/v4"
	"go.opentelemetry.io/contrib/instrumentation/net/http/otelhttp"
	"go.opentelemetry.io/contrib/propagators/ot" //nolint:staticcheck // deprecated, but still in use
	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/baggage"
	"go.opentelemetry.io/otel/propagation"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"golang.org/x/net/http2"
	"golang.org/x/net/http2/h2c" //nolint:staticcheck // deprecated, but still in use

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/httpmw"
	"github.com/hence/hence/otelprop"
)

// watchedClock returns a clock, and the mistakes in set-up that it reports.
func watchedClock() (*hlc.Clock, chan error) {
	mistakes := make(chan error, 8)
	return newClock(0, hlc.WithObserver(func(e hlc.Event) {
		if e.Kind == hlc.Miswired {
			mistakes <- e.Err
		}
	})), mistakes
}

type onlyUnwrap struct{ http.ResponseWriter }

func (w onlyUnwrap) Unwrap() http.ResponseWriter { return w.ResponseWriter }

func TestH2C(t *testing.T) {
	base := &http.Transport{Protocols: new(http.Protocols)}
	base.Protocols.SetUnencryptedHTTP2(true)
	defer base.CloseIdleConnections()
	priorKnowledge := &http.Client{Transport: httpmw.WrapTransport(base, newClock(time.Minute))}
	upgrade := http.Header{"Connection": {"Upgrade, HTTP2-Settings"}, "Upgrade": {"h2c"}, "Http2-Settings": {""}}
	withH2C := func(h http.Handler) http.Handler { return h2c.NewHandler(h, &http2.Server{}) } //nolint:staticcheck // as above
	clock, mistakes := watchedClock()
	ours, handler := httpmw.Middleware(clock), http.HandlerFunc(printCause)

	if resp, cause := fetch(priorKnowledge, serve(t, withH2C(ours(handler))), nil); resp.ProtoMajor != 2 || cause == noCause {
		t.Errorf("inside: %s, with the cause %s", resp.Proto, cause)
	}
	if fetch(http.DefaultClient, serve(t, ours(handler)), upgrade); len(mistakes) > 0 {
		t.Errorf("a false alarm: %v", <-mistakes)
	}

	outside := ours(withH2C(handler))
	fetch(priorKnowledge, serve(t, outside), nil)
	fetch(priorKnowledge, serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { outside.ServeHTTP(onlyUnwrap{w}, r) })), nil)
	req := must(http.NewRequest(http.MethodGet, serve(t, outside), nil))
	req.Header = upgrade
	must(http.DefaultClient.Do(req)).Body.Close()
	if len(mistakes) != 3 || !strings.Contains((<-mistakes).Error(), "put the middleware inside") {
		t.Errorf("outside: %d reports, want 3", len(mistakes))
	}
}

type roundTripFunc func(*http.Request) (*http.Response, error)

func (f roundTripFunc) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

func sign(r *http.Request) {
	madeUp := aws.Credentials{AccessKeyID: "test", SecretAccessKey: "test"}
	must(0, v4.NewSigner().SignHTTP(r.Context(), madeUp, r, "UNSIGNED-PAYLOAD", "test", "test", time.Unix(0, 0)))
}

func signing(next http.RoundTripper) http.RoundTripper {
	return roundTripFunc(func(r *http.Request) (*http.Response, error) {
		r = r.Clone(r.Context())
		sign(r)
		return next.RoundTrip(r)
	})
}

func TestASignerMayStandOnEitherSideOfTheTransport(t *testing.T) {
	url := serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		given := r.Header.Get("Authorization")
		_, list, _ := strings.Cut(given, "SignedHeaders=")
		signed := strings.FieldsFunc(list, func(c rune) bool { return c == ';' || c == ',' })
		for key := range r.Header {
			if !slices.Contains(signed, strings.ToLower(key)) {
				r.Header.Del(key)
			}
		}
		if sign(r); r.Header.Get("Authorization") != given {
			w.WriteHeader(http.StatusForbidden)
		}
	}))
	clock := newClock(0)
	for name, transport := range map[string]http.RoundTripper{
		"inside":    httpmw.WrapTransport(signing(http.DefaultTransport), clock),
		"outside":   signing(httpmw.WrapTransport(nil, clock)),
		"untrusted": signing(httpmw.WrapTransport(nil, clock, httpmw.WithTrust(func(*http.Request) bool { return false }))),
	} {
		for _, header := range []http.Header{{}, {"Hlc": {low}}} { // the second as a proxy forwards it
			if resp, _ := fetch(&http.Client{Transport: transport}, url, header); resp.StatusCode != http.StatusOK {
				t.Errorf("%s, %v: %s", name, header, resp.Status)
			}
		}
	}
	if n := clock.Stats().Unstamped; n != 2 {
		t.Errorf("%d requests were reported as sent without a fresh stamp, want 2", n)
	}
}

func TestNoStampCrossesTheEdgeInOpenTracingBaggage(t *testing.T) {
	clock := newClock(0)
	stock := propagation.NewCompositeTextMapPropagator(propagation.Baggage{}, ot.OT{})
	nobody := httpmw.WithTrust(func(*http.Request) bool { return false })
	outside := serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { fmt.Fprint(w, r.Header) }))
	for name, p := range map[string]propagation.TextMapPropagator{"stock": stock, "wrapped": otelprop.Wrap(stock, clock)} {
		opts := []otelhttp.Option{otelhttp.WithPropagators(p), otelhttp.WithTracerProvider(sdktrace.NewTracerProvider())}
		client := &http.Client{Transport: otelhttp.NewTransport(httpmw.WrapTransport(nil, clock, nobody), opts...)}
		relay := otelhttp.NewHandler(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			resp := must(client.Do(must(http.NewRequestWithContext(r.Context(), http.MethodGet, outside, nil))))
			defer resp.Body.Close()
			w.Header().Set("Members", baggage.FromContext(r.Context()).String())
			_ = resp.Write(w)
		}), "test", opts...)

		resp, seen := fetch(http.DefaultClient, serve(t, relay), http.Header{
			"Ot-Baggage-Hlc": {high}, "Ot-Baggage-User": {"7"}, "Ot-Tracer-Traceid": {"0000000000000001"}, "Ot-Tracer-Spanid": {"0000000000000001"},
		})
		if strings.Contains(strings.ToLower(seen), "hlc") || !strings.Contains(seen, "Ot-Baggage-User:[7]") {
			t.Errorf("%s: an untrusted host saw %s", name, seen)
		}
		if members := resp.Header.Get("Members"); name == "wrapped" && members != "user=7" {
			t.Errorf("the context's baggage is %s", members)
		}
	}
}

// No other test here may set the global propagator, since only the first time counts.
func TestAClientMadeEarlyFollowsTheFirstGlobalPropagator(t *testing.T) {
	client, clock := &http.Client{Transport: otelhttp.NewTransport(nil)}, newClock(0, hlc.WithNode(7))
	composite := propagation.NewCompositeTextMapPropagator(propagation.TraceContext{}, propagation.Baggage{})
	otel.SetTextMapPropagator(otelprop.Wrap(composite, clock))
	url := serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { fmt.Fprint(w, r.Header.Get("Baggage")) }))
	if _, seen := fetch(client, url, http.Header{}); seen != "hlc="+clock.Peek().String() {
		t.Errorf("baggage %q", seen)
	}
}
