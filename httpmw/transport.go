package httpmw

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptrace"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
)

var (
	errTrustTooEarly = errors.New("httpmw: a stamp went to an untrusted host in a header that was added after WithTrust had looked; " +
		"put otelhttp outside: otelhttp.NewTransport(httpmw.WrapTransport(...))")
	errSigned = errors.New("httpmw: the request's signature covers an earlier stamp, which was sent as it is; " +
		"sign after stamping: httpmw.WrapTransport(signer, clock)")
)

// WrapTransport returns a transport that stamps each request, and updates clock
// from each response before the caller sees it. The response's [hlc.Receipt] is in
// resp.Request.Context(). The caller's request is never changed. A nil base means
// whatever [http.DefaultTransport] is at the time of a request, so mocks work.
//
// Every host is sent a stamp. One that is reached at a private address is believed in full,
// and any other only within half a second, unless its stamp is signed. [WithTrust] replaces
// that rule.
func WrapTransport(base http.RoundTripper, clock *hlc.Clock, opts ...Option) http.RoundTripper {
	adapt.RequireClock("httpmw.WrapTransport", clock)
	return &transport{base: cmp.Or(base, http.DefaultTransport), followsDefault: base == nil, clock: clock, config: newConfig(opts)}
}

type transport struct {
	base           http.RoundTripper
	followsDefault bool
	isInDefault    atomic.Bool // a request has come back through http.DefaultTransport
	wentOutside    atomic.Bool // so a response without a connection may be a cached one from there
	clock          *hlc.Clock
	config
}

// A trip is the context of one request, and learns where that was sent.
type trip struct {
	context.Context
	by     *transport
	trace  httptrace.ClientTrace
	remote atomic.Pointer[net.Addr]
	over   atomic.Bool // the caller can reuse the context through the response
}

func (t *trip) Value(key any) any {
	if key == t.by && !t.over.Load() {
		return t
	}
	return t.Context.Value(key)
}

func (t *trip) gotConn(info httptrace.GotConnInfo) {
	if info.Conn != nil {
		remote := info.Conn.RemoteAddr()
		t.remote.Store(&remote)
	}
}

func (t *transport) RoundTrip(req *http.Request) (*http.Response, error) {
	base, trust := t.next(req.Context()), adapt.Full
	if t.trust != nil {
		trust = adapt.Chosen(t.trust(req))
	}
	trip := &trip{Context: req.Context(), by: t}
	trip.trace.GotConn = trip.gotConn
	// A shallow copy, since the caller may fill in req.Trailer while the body is read.
	out := req.WithContext(httptrace.WithClientTrace(trip, &trip.trace))
	out.Header = t.headerFor(req, trust)

	resp, err := base.RoundTrip(out)
	if trip.over.Store(true); err != nil || resp == nil {
		return resp, err
	}
	sent := cmp.Or(resp.Request, out)
	switch {
	case t.trust == nil:
		trust = adapt.Judged(t.hostInside(base, sent, trip.remote.Load()))
	case trust == adapt.None && adapt.HasTime(sent.Header) && !adapt.HasTime(out.Header):
		t.clock.Adapter().Report(hlc.Event{Kind: hlc.Miswired, Where: hostOf(req), Err: errTrustTooEarly})
	}
	receipt := adapt.ReceiveReply(t.clock, trust, hostOf(req), stamps(resp.Header))
	if strings.HasPrefix(resp.Header.Get("Content-Type"), "application/grpc") && resp.Body != nil && resp.StatusCode == http.StatusOK {
		resp.Body = &grpcBody{ReadCloser: resp.Body, resp: resp, clock: t.clock, trust: trust}
	}
	resp.Header = adapt.Screen(t.clock, trust, resp.Header, headerKey, receipt.Err != nil)
	resp.Request = sent.WithContext(hlc.NewContext(sent.Context(), receipt))
	return resp, nil
}

// next returns the transport to send with. A program may make ours the default, or put it
// inside that. Following the default would then go round for ever.
func (t *transport) next(ctx context.Context) http.RoundTripper {
	if t.followsDefault && ctx.Value(t) != nil {
		t.isInDefault.Store(true)
	}
	if t.followsDefault && !t.isInDefault.Load() && http.DefaultTransport != http.RoundTripper(t) {
		return http.DefaultTransport
	}
	return t.base
}

func (t *transport) headerFor(req *http.Request, trust adapt.Trust) (h http.Header) {
	switch {
	case hasSignedStamp(req):
		t.clock.Adapter().Report(hlc.Event{Kind: hlc.Unstamped, Where: hostOf(req), Err: errSigned})
		return req.Header.Clone()
	case trust == adapt.None:
		return adapt.WithoutTime(req.Header)
	case adapt.Tainted(req.Context()):
		h = adapt.WithoutTime(req.Header)
	default:
		h = withoutStamps(req.Header)
	}
	t.clock.Adapter().Follow(req.Context())
	h[headerKey] = []string{t.clock.Stamp()}
	return h
}

func hostOf(req *http.Request) string {
	if req.URL == nil {
		return ""
	}
	return req.URL.Host
}

// CloseIdleConnections is how [http.Client.CloseIdleConnections] reaches the base.
func (t *transport) CloseIdleConnections() {
	(&http.Client{Transport: t.base}).CloseIdleConnections()
}

// grpcBody receives the trailer of a gRPC reply, which net/http fills in as the body ends. It
// alone follows all of the handler's work, and a reverse proxy passes it on.
type grpcBody struct {
	io.ReadCloser
	resp  *http.Response
	clock *hlc.Clock
	trust adapt.Trust
	ended bool
}

func (b *grpcBody) Read(p []byte) (int, error) {
	n, err := b.ReadCloser.Read(p)
	if err != nil && !b.ended {
		b.ended = true
		refused := false
		if late := stamps(b.resp.Trailer); len(late) > 0 && !slices.Equal(late, stamps(b.resp.Header)) {
			refused = adapt.ReceiveReply(b.clock, b.trust, hostOf(b.resp.Request), late).Err != nil
		}
		b.resp.Trailer = adapt.Screen(b.clock, b.trust, b.resp.Trailer, headerKey, refused)
	}
	return n, err
}
