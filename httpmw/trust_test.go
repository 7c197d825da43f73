package httpmw_test

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/netip"
	"net/url"
	"path/filepath"
	"testing"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/httpmw"
)

// stranger is in a range that is kept for documentation. Nothing is ever sent to it.
const stranger = "203.0.113.7:4711"

// believes reports whether a stamp from ahead is ordered. via is an address, and then headers.
func believes(ahead time.Duration, via []string, opts ...httpmw.MiddlewareOption) bool {
	clock, sent, r := newClock(0), newClock(ahead).Now(), httptest.NewRequest(http.MethodGet, "/", nil)
	r.RemoteAddr = via[0]
	r.Header.Set(hlc.Header, sent.String())
	for i := 1; i < len(via); i += 2 {
		r.Header.Add(via[i], via[i+1])
	}
	httpmw.Middleware(clock, opts...)(http.NotFoundHandler()).ServeHTTP(httptest.NewRecorder(), r)
	return clock.Now().After(sent)
}

func TestWhichCallersAreInside(t *testing.T) {
	const proxy, xff = "10.0.0.9:1", "X-Forwarded-For"
	for _, via := range [][]string{
		{proxy}, {"127.0.0.6:1"}, {"172.31.0.1:1"}, {"192.168.1.1:1"}, {"100.127.0.1:1"}, {"169.254.1.1:1"},
		{"[::1]:1"}, {"[fd00::1]:1"}, {"[fe80::1%eth0]:1"}, {"[::ffff:10.0.0.1]:1"}, {"@"}, {"/run/app.sock"},
		{httptest.NewRequest(http.MethodGet, "/", nil).RemoteAddr},
		{proxy, xff, "10.1.1.1, fd00::2,10.1.1.1:80", xff, "[fd00::2]:80"}, {proxy, "X-Real-Ip", "10.1.1.1"},
		{proxy, "Forwarded", `for=10.1.1.1;proto=https;host=shop.test, For="[fd00::2]:80"`}, {proxy, "Forwarded", "proto=https"},
	} {
		equal(t, fmt.Sprint(via), believes(10*time.Minute, via), true)
	}
	for _, via := range [][]string{
		{stranger}, {"[2001:db8::1]:1"}, {"[::ffff:203.0.113.7]:1"}, {"172.32.0.1:1"}, {"100.128.0.1:1"}, {"junk"},
		{"10.0.0.1"}, // as chi's RealIP makes of a header
		{stranger, xff, "10.1.1.1"}, {proxy, xff, "10.1.1.1, 203.0.113.7"}, {proxy, xff, "10.1.1.1", xff, "203.0.113.7"},
		{proxy, xff, "unknown"}, {proxy, xff, "10.1.1.1", "X-Real-Ip", "203.0.113.7"}, {proxy, "Forwarded", "for=_hidden"},
		{proxy, "Forwarded", `for=10.1.1.1;x=", FOR="[2001:db8::1]"`}, {proxy, "Forwarded", "junk"},
	} {
		equal(t, fmt.Sprint(via, " at 0.6 s"), believes(600*time.Millisecond, via), false)
		equal(t, fmt.Sprint(via, " at 0.4 s"), believes(400*time.Millisecond, via), true)
	}
	equal(t, "WithTrust", believes(time.Minute, []string{stranger}, httpmw.WithTrust(func(*http.Request) bool { return true })), true)
}

func TestStrictModeServesAnOutsiderThatIsOnlyAhead(t *testing.T) {
	for stamp, want := range map[string]int{newClock(time.Minute).Stamp(): http.StatusNotFound, "junk": http.StatusBadRequest} {
		w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "/", nil)
		r.RemoteAddr, r.Header = stranger, http.Header{"Hlc": {stamp}}
		httpmw.Middleware(newClock(0), httpmw.WithStrict(nil))(http.NotFoundHandler()).ServeHTTP(w, r)
		equal(t, stamp, w.Code, want)
	}
}

func TestASocketFileIsInsideAtBothEnds(t *testing.T) {
	path := filepath.Join(t.TempDir(), "s")
	for _, offset := range []time.Duration{-time.Minute, time.Minute} {
		ours, theirs := newClock(0), newClock(offset)
		server := &httptest.Server{Listener: must(net.Listen("unix", path)), Config: &http.Server{Handler: httpmw.Middleware(theirs)(http.NotFoundHandler())}}
		server.Start()
		base := &http.Transport{DialContext: func(context.Context, string, string) (net.Conn, error) { return net.Dial("unix", path) }}
		get(t, &http.Client{Transport: httpmw.WrapTransport(base, ours)}, "http://app/", nil)
		server.Close()
		equal(t, "the clocks", ours.Now().Time(), theirs.Now().Time())
	}
}

// farConn is a loopback connection that claims a stranger's address.
type farConn struct{ net.Conn }

func (farConn) RemoteAddr() net.Addr {
	return net.TCPAddrFromAddrPort(netip.MustParseAddrPort(stranger))
}

func farAway(server *httptest.Server) *http.Transport {
	return &http.Transport{DialContext: func(context.Context, string, string) (net.Conn, error) {
		conn, err := net.Dial("tcp", server.Listener.Addr().String())
		return farConn{conn}, err
	}}
}

func TestAnOutsideHostIsToldTheTimeButNotBelieved(t *testing.T) {
	forged := newClock(10 * time.Minute).Stamp()
	host := serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		onlyStamp(t, r.Header)
		w.Header().Set(hlc.Header, forged)
	}))
	target := must(url.Parse("http://payments.invalid/"))
	for name, base := range map[string]*http.Transport{
		"directly":           farAway(host),
		"by a private proxy": {Proxy: http.ProxyURL(must(url.Parse(host.URL)))},
	} {
		clock, browser := newClock(0), newClock(0)
		proxy := httputil.NewSingleHostReverseProxy(target)
		proxy.Transport = httpmw.WrapTransport(base, clock)
		front := serveWith(t, clock, proxy.ServeHTTP)
		for range 2 { // the second reuses the connection
			get(t, &http.Client{Transport: httpmw.WrapTransport(nil, browser)}, front.URL, nil)
		}
		equal(t, name+": leads", clock.Stats().Lead+browser.Stats().Lead, 0)
		equal(t, name+": refused", clock.Stats().Outside, 2)
	}
}

func TestACachedResponseOfAnOutsideHostIsNotBelieved(t *testing.T) {
	forged, clock := newClock(10*time.Minute).Stamp(), newClock(0)
	base, cached := farAway(serve(t, http.NotFoundHandler())), false
	client := &http.Client{Transport: httpmw.WrapTransport(roundTripFunc(func(r *http.Request) (*http.Response, error) {
		if !cached {
			return base.RoundTrip(r)
		}
		return &http.Response{StatusCode: http.StatusOK, Header: http.Header{"Hlc": {forged}}, Body: http.NoBody}, nil
	}), clock)}
	for _, cached = range []bool{false, true} {
		get(t, client, "http://payments.invalid/", nil)
	}
	equal(t, "lead", clock.Stats().Lead, 0)
}

// This proxy adds no forwarding header and has a bare transport, so the backend believes all that it gets.
func TestBehindOurProxyAStrangerMovesNothingAndStillWaits(t *testing.T) {
	backend, passes := newClock(0), make(chan bool, 10)
	gated := httpmw.CatchUp(catchup.New(func(context.Context) error { passes <- true; return nil }), time.Minute, nil)
	inner := serve(t, httpmw.Middleware(backend)(gated(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprint(w, r.Header["Baggage"], r.Header["Uberctx-Hlc"])
	}))))
	edge := httpmw.Middleware(newClock(0))(&httputil.ReverseProxy{Rewrite: func(r *httputil.ProxyRequest) { r.SetURL(must(url.Parse(inner.URL))) }})
	forged := newClock(10 * time.Minute).Stamp()
	for _, stamps := range [][]string{{forged}, {newClock(0).Stamp()}, nil} {
		w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "/", nil)
		r.RemoteAddr, r.Header = stranger, http.Header{"Hlc": stamps, "Baggage": {"a=1,hlc=" + forged}, "Uberctx-Hlc": {forged}}
		edge.ServeHTTP(w, r)
		equal(t, "the backend saw", w.Body.String(), "[a=1] []")
	}
	equal(t, "lead", backend.Stats().Lead, 0)
	equal(t, "passes", len(passes), 3)
}

func TestPathValuesReachMiddlewareFurtherOut(t *testing.T) {
	mux, r := http.NewServeMux(), httptest.NewRequest(http.MethodGet, "/orders/7/files/a/b", nil)
	mux.Handle("GET /orders/{id}/files/{path...}", http.NotFoundHandler())
	httpmw.Middleware(newClock(0))(mux).ServeHTTP(httptest.NewRecorder(), r)
	equal(t, "values", r.PathValue("id")+" "+r.PathValue("path"), "7 a/b")
}
