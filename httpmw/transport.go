package httpmw

import (
	"cmp"
	"errors"
	"net/http"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
)

var errTrustTooEarly = errors.New("httpmw: a stamp went to an untrusted host in a header that was added after WithTrust had looked; " +
	"put otelhttp outside: otelhttp.NewTransport(httpmw.WrapTransport(...))")

// WrapTransport returns a transport that stamps each request, and updates clock
// from each response before the caller sees it. The response's [hlc.Receipt] is in
// resp.Request.Context(). A nil base means whatever [http.DefaultTransport] is at the
// time of a request, so mocks work. To make the result part of the default transport, name
// the base, or the transports around it see the first request twice.
//
// The caller's request is never changed. Every host is sent a stamp and believed,
// those reached by a redirect too, unless [WithTrust] says otherwise. A transport that
// signs requests, as for AWS SigV4, must be base or within it, or its signature can
// cover a header that is then changed.
func WrapTransport(base http.RoundTripper, clock *hlc.Clock, opts ...Option) http.RoundTripper {
	adapt.RequireClock("httpmw.WrapTransport", clock)
	if base == nil {
		base = &defaultTransport{initial: http.DefaultTransport}
	}
	return &transport{base: base, clock: clock, config: newConfig(opts)}
}

type transport struct {
	base  http.RoundTripper
	clock *hlc.Clock
	config
}

func (t *transport) RoundTrip(req *http.Request) (*http.Response, error) {
	// A shallow copy, since the caller may fill in req.Trailer while the body is read.
	shallow := *req
	out, trusted := &shallow, t.trusts(req)
	if trusted {
		t.clock.Adapter().Follow(req.Context())
		out.Header = withoutStamps(req.Header)
		out.Header[headerKey] = []string{t.clock.Stamp()}
	} else {
		out.Header = adapt.WithoutTime(req.Header)
	}

	resp, err := t.base.RoundTrip(out)
	if err != nil || resp == nil {
		return resp, err
	}
	sent, host := cmp.Or(resp.Request, out), ""
	if req.URL != nil {
		host = req.URL.Host
	}
	var receipt hlc.Receipt
	if trusted {
		receipt = t.clock.ReceiveFrom(host, stamps(resp.Header)...)
	} else {
		receipt = adapt.ReceiveNothing(t.clock)
		distrust(resp)
		if adapt.HasTime(sent.Header) {
			t.clock.Adapter().Report(hlc.Event{Kind: hlc.Miswired, Where: host, Err: errTrustTooEarly})
		}
	}
	resp.Request = sent.WithContext(hlc.NewContext(sent.Context(), receipt))
	return resp, nil
}

// CloseIdleConnections is how [http.Client.CloseIdleConnections] reaches the base.
func (t *transport) CloseIdleConnections() { closeIdle(t.base) }

func closeIdle(base http.RoundTripper) {
	if base, ok := base.(interface{ CloseIdleConnections() }); ok {
		base.CloseIdleConnections()
	}
}
