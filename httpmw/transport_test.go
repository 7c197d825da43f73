package httpmw_test

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httputil"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/httpmw"
)

func TestTransportReplacesStampsAndLeavesTheRequestAlone(t *testing.T) {
	clock := newClock(0)
	server := serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		equal(t, "node", onlyStamp(t, r.Header).Node(), clock.Node())
		w.Header().Set(hlc.Header, "nonsense")
		fmt.Fprint(w, r.Header.Get("Other"))
	}))
	for want, header := range map[string]http.Header{"": nil, "kept": {"Hlc": {"a"}, "hlc": {"b"}, "Other": {"kept"}}} {
		req := &http.Request{URL: must(url.Parse(server.URL)), Header: header}
		before := fmt.Sprint(*req)
		resp := must(httpmw.WrapTransport(nil, clock).RoundTrip(req))
		equal(t, "body", string(must(io.ReadAll(resp.Body))), want)
		resp.Body.Close()
		equal(t, "request", fmt.Sprint(*req), before)
		equal(t, "cause", errors.Is(receiptOf(resp.Request).Err, hlc.ErrMalformed), true)
	}
}

func TestBaseCannotReachTheCallersValues(t *testing.T) {
	values := []string{"ours", "spare"}
	base := roundTripFunc(func(r *http.Request) (*http.Response, error) { r.Header.Add("Via", "base"); return nil, io.EOF })
	_, err := httpmw.WrapTransport(base, newClock(0)).RoundTrip(&http.Request{Header: http.Header{"Via": values[:1]}})
	equal(t, "error", err, io.EOF)
	equal(t, "spare capacity", values[1], "spare")
}

func TestRequestTrailersSurvive(t *testing.T) {
	server := serveWith(t, newClock(0), func(w http.ResponseWriter, r *http.Request) {
		must(io.ReadAll(r.Body))
		fmt.Fprint(w, r.Trailer.Get("Sum"))
	})
	trailer := http.Header{"Sum": nil}
	req := must(http.NewRequest(http.MethodPost, server.URL, &readerAfter{strings.NewReader("x"), func() { trailer.Set("Sum", "42") }}))
	req.Trailer, req.TransferEncoding = trailer, []string{"chunked"}
	resp := must(httpmw.WrapTransport(nil, newClock(0)).RoundTrip(req))
	defer resp.Body.Close()
	equal(t, "trailer", string(must(io.ReadAll(resp.Body))), "42")
}

func TestUntrustedHostsAreNeitherToldNorBelieved(t *testing.T) {
	outside := serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set(hlc.Header, newClock(10*time.Minute).Stamp())
		fmt.Fprint(w, r.Header.Values(hlc.Header), r.Header.Values("Baggage"), r.Header.Values("Ot-Baggage-Hlc"), r.Header.Values("Uberctx-Hlc"))
	}))
	inside := serveWith(t, newClock(time.Minute), func(w http.ResponseWriter, r *http.Request) {
		equal(t, "stamped", receiptOf(r).Remote.IsZero(), false)
		http.Redirect(w, r, outside.URL, http.StatusFound)
	})
	clock := newClock(0)
	transport := httpmw.WrapTransport(nil, clock, httpmw.WithTrust(func(r *http.Request) bool { return "http://"+r.URL.Host == inside.URL }))

	_, body := get(t, &http.Client{Transport: transport}, inside.URL, http.Header{"Hlc": {clock.Stamp()}, "Baggage": {"a=1,hlc=" + clock.Stamp()},
		"Ot-Baggage-Hlc": {clock.Stamp()}, "uberctx-hlc": {clock.Stamp()}})
	equal(t, "the outside saw", body, "[] [a=1] [] []")
	equal(t, "learned from the redirect alone", clock.Now().Time(), epoch.Add(time.Minute))

	proxy := httputil.NewSingleHostReverseProxy(must(url.Parse(outside.URL)))
	proxy.Transport = transport
	resp, _ := get(t, http.DefaultClient, serveWith(t, clock, proxy.ServeHTTP).URL, nil)
	equal(t, "through a proxy", onlyStamp(t, resp.Header).Time(), epoch.Add(time.Minute))
}

type idleCloser struct {
	roundTripFunc
	closed bool
}

func (c *idleCloser) CloseIdleConnections() { c.closed = true }

func TestErrorsAndCloseIdleConnectionsAreForwarded(t *testing.T) {
	base := &idleCloser{roundTripFunc: func(*http.Request) (*http.Response, error) { return nil, io.ErrUnexpectedEOF }}
	client := &http.Client{Transport: httpmw.WrapTransport(base, newClock(0))}
	_, err := client.Get("http://127.0.0.1/")
	equal(t, "error", errors.Is(err, io.ErrUnexpectedEOF), true)
	client.CloseIdleConnections()
	equal(t, "closed", base.closed, true)
}

func TestTwoClocksInOneProcessAreReported(t *testing.T) {
	reports := make(chan hlc.Event, 10)
	second := newClock(0, hlc.WithObserver(func(e hlc.Event) { reports <- e }))
	backend := serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { fmt.Fprint(w, onlyStamp(t, r.Header)) }))
	front := serveWith(t, newClock(time.Minute), func(_ http.ResponseWriter, r *http.Request) {
		req := must(http.NewRequestWithContext(r.Context(), http.MethodGet, backend.URL, nil))
		resp := must(httpmw.WrapTransport(nil, second).RoundTrip(req))
		defer resp.Body.Close()
		after(t, "outbound stamp", hlc.MustParse(string(must(io.ReadAll(resp.Body)))), receiptOf(r).Local)
	})
	get(t, http.DefaultClient, front.URL, nil)
	equal(t, "event", (<-reports).Kind, hlc.Miswired)
}
