package httpmw_test

import (
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"
	"strings"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlctest"
	"github.com/hence/hence/httpmw"
)

// A new process asks a peer for anything before it serves, and so starts at the
// fleet's time although its own clock is five minutes behind.
func Example() {
	peer := httptest.NewServer(httpmw.Middleware(hlc.New())(http.NotFoundHandler()))
	defer peer.Close()
	clock := hlc.New(hlc.WithSource(hlctest.NewOffset(-5 * time.Minute)))

	client := &http.Client{Transport: httpmw.WrapTransport(nil, clock), Timeout: 5 * time.Second}
	if resp, err := client.Get(peer.URL + "/healthz"); err != nil {
		log.Print("starting from the wall clock: ", err)
	} else {
		resp.Body.Close()
	}

	fmt.Println("skew:", clock.Stats().Skew.Round(time.Minute))
	// Output: skew: 5m0s
}

func ExampleMiddleware() {
	clock := hlc.New()
	handler := httpmw.Middleware(clock)(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		receipt, _ := hlc.FromContext(r.Context())
		fmt.Println("caused by", receipt.Remote)
	}))

	req := httptest.NewRequest(http.MethodGet, "/", nil)
	req.Header.Set(hlc.Header, "2020-01-02T03:04:05.000006007Z-9f3a5c0e7b1d2468")
	handler.ServeHTTP(httptest.NewRecorder(), req)
	// Output: caused by 2020-01-02T03:04:05.000006007Z-9f3a5c0e7b1d2468
}

// Believe only callers on the private network, and tell the time only to our own
// hosts. Behind a load balancer every caller has a private address: decide by a
// client certificate or by the listener there, never by a header that a caller sets.
func ExampleWithTrust() {
	clock := hlc.New()

	middleware := httpmw.Middleware(clock, httpmw.WithTrust(func(r *http.Request) bool {
		return r.TLS != nil && len(r.TLS.VerifiedChains) > 0 // our services have client certificates
	}))
	transport := httpmw.WrapTransport(nil, clock, httpmw.WithTrust(func(r *http.Request) bool {
		return strings.HasSuffix(r.URL.Hostname(), ".svc.cluster.local")
	}))

	_ = &http.Client{Transport: transport}
	req := httptest.NewRequest(http.MethodGet, "/", nil) // without a certificate
	req.Header.Set(hlc.Header, hlc.NewTimestamp(time.Now().Add(10*time.Minute).UnixNano(), 1).String())
	middleware(http.NotFoundHandler()).ServeHTTP(httptest.NewRecorder(), req)
	fmt.Println("skew:", clock.Stats().Skew)
	// Output: skew: 0s
}

func ExampleWithProbes() {
	clock := hlc.New()
	probes := httpmw.WithProbes(func(r *http.Request) bool { return r.URL.Path == "/healthz" })
	handler := httpmw.Middleware(clock, probes)(http.NotFoundHandler())

	for _, path := range []string{"/healthz", "/healthz", "/orders"} {
		handler.ServeHTTP(httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, path, nil))
	}
	fmt.Println("missing:", clock.Stats().Missing)
	// Output: missing: 1
}

func ExampleWithStrict() {
	clock := hlc.New()
	strict := httpmw.Middleware(clock, httpmw.WithStrict(nil))

	req, recorder := httptest.NewRequest(http.MethodGet, "/", nil), httptest.NewRecorder()
	req.Header.Set(hlc.Header, "yesterday")
	strict(http.NotFoundHandler()).ServeHTTP(recorder, req)
	fmt.Println(recorder.Code, strings.Split(recorder.Body.String(), ";")[0])
	// Output: 400 hlc: malformed stamp "yesterday": it is too short
}

// A client without a clock echoes the last stamp that it got. Its second write then
// follows its first, although a server with a slow clock takes it.
func Example_echoingClient() {
	write := func(clock *hlc.Clock, echo string) (version hlc.Timestamp, stamp string) {
		req, recorder := httptest.NewRequest(http.MethodPut, "/", nil), httptest.NewRecorder()
		req.Header.Set(hlc.Header, echo)
		httpmw.Middleware(clock)(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {
			version = clock.Now()
		})).ServeHTTP(recorder, req)
		return version, recorder.Header().Get(hlc.Header)
	}
	first, stamp := write(hlc.New(), "")
	second, _ := write(hlc.New(hlc.WithSource(hlctest.NewOffset(-time.Minute))), stamp)
	fmt.Println(second.After(first))
	// Output: true
}

// A service that is run with a wrong wall clock shows whether the fleet keeps its order.
func Example_wrongClock() {
	clock := hlc.New(hlc.WithSource(hlctest.NewOffset(-time.Minute)))

	before := hlc.New().Now()
	req, recorder := httptest.NewRequest(http.MethodGet, "/", nil), httptest.NewRecorder()
	req.Header.Set(hlc.Header, before.String())
	httpmw.Middleware(clock)(http.NotFoundHandler()).ServeHTTP(recorder, req)
	fmt.Println(hlc.MustParse(recorder.Header().Get(hlc.Header)).After(before))
	// Output: true
}
