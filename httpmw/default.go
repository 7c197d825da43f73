package httpmw

import (
	"context"
	"net/http"
	"sync/atomic"
)

// defaultTransport follows http.DefaultTransport, as a client without a transport does,
// since that is what mocking libraries swap.
//
// A program may also make our transport the default, or put it inside one. Following would
// then go round for ever, so once a request has come back it keeps to the initial default.
type defaultTransport struct {
	initial http.RoundTripper
	loops   atomic.Bool
	closing atomic.Bool
}

func (d *defaultTransport) current() http.RoundTripper {
	current := http.DefaultTransport
	if ours, ok := current.(*transport); ok && ours.base == http.RoundTripper(d) || d.loops.Load() {
		return d.initial
	}
	return current
}

func (d *defaultTransport) RoundTrip(req *http.Request) (*http.Response, error) {
	if underWay, ok := req.Context().Value(d).(*atomic.Bool); ok && underWay.Load() {
		d.loops.Store(true)
	}
	next := d.current()
	if _, ends := next.(*http.Transport); ends {
		return next.RoundTrip(req)
	}
	// The mark must lapse, because the caller can get at the context through the response.
	underWay := new(atomic.Bool)
	underWay.Store(true)
	defer underWay.Store(false)
	return next.RoundTrip(req.WithContext(context.WithValue(req.Context(), d, underWay)))
}

func (d *defaultTransport) CloseIdleConnections() {
	if !d.closing.CompareAndSwap(false, true) {
		closeIdle(d.initial) // the call has come back
		return
	}
	defer d.closing.Store(false)
	closeIdle(d.current())
}
