package httpmw

import (
	"errors"
	"net/http"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
)

var errTrustTooLate = errors.New("httpmw: the stamp of an untrusted request was believed before WithTrust could remove it; " +
	"put httpmw.Middleware outside otelhttp and any other middleware that reads stamps")

// Middleware updates clock from each request before the handler runs, and stamps
// the response as its headers leave. The handler finds the [hlc.Receipt] with
// [hlc.FromContext]. A bad or missing stamp does not fail a request, unless
// [WithStrict] is given.
//
// Put it first, so that responses written by other middleware are stamped too. Only
// h2c.NewHandler goes around it, since that takes the connection for itself.
//
// Repeated headers, headers folded with commas and old stamps from a cache are all fine.
// The stamp that a ReverseProxy copies from its upstream is received and then replaced;
// an upgrade carries both. A response written to a hijacked connection has a stamp only if
// it includes w.Header(), where Hijack leaves one.
//
// The handler gets a copy of the request. Its Pattern and parsed forms are copied back,
// but it does not see request trailers that the client did not declare. As under any wrapped
// writer, the limit of [http.MaxBytesReader] holds but does not close the connection at once.
func Middleware(clock *hlc.Clock, opts ...MiddlewareOption) func(http.Handler) http.Handler {
	adapt.RequireClock("httpmw.Middleware", clock)
	cfg := newConfig(opts)
	return func(next http.Handler) http.Handler {
		return &handler{next: next, clock: clock, config: cfg}
	}
}

type handler struct {
	next  http.Handler
	clock *hlc.Clock
	config
}

func (h *handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	header, trusted := r.Header, h.trusts(r)
	if !trusted {
		header = adapt.WithoutTime(header)
	}
	receipt, refusal := h.receive(r, trusted)

	out := &writer{inner: w, clock: h.clock}
	out.request = *r.WithContext(adapt.NewContext(r.Context(), receipt, carrier(header)))
	out.request.Header = header
	defer out.finish(r)

	if refusal != nil && h.reject != nil {
		h.reject(out.expose(), &out.request, refusal)
		return
	}
	h.next.ServeHTTP(out.expose(), &out.request)
}

// receive also takes in what an outer otelhttp found in the baggage.
func (h *handler) receive(r *http.Request, trusted bool) (receipt hlc.Receipt, refusal error) {
	earlier, seen := hlc.FromContext(r.Context())
	if seen {
		h.clock.Adapter().Follow(r.Context())
	}
	switch headers := carrier(r.Header); {
	case !trusted:
		if !earlier.Remote.IsZero() && adapt.Carries(headers, earlier.Remote) {
			h.clock.Adapter().Report(hlc.Event{Kind: hlc.Miswired, Peer: earlier.Remote.Node(), Where: r.RemoteAddr, Err: errTrustTooLate})
		}
		return adapt.ReceiveNothing(h.clock), nil
	case h.isProbe != nil && !adapt.HasStamps(headers) && h.isProbe(r):
		return adapt.ReceiveNothing(h.clock), nil
	case seen:
		return adapt.Receive(r.Context(), h.clock, r.RemoteAddr, headers)
	default:
		receipt = adapt.ReceiveFirst(h.clock, r.RemoteAddr, headers, stamps(r.Header))
		return receipt, receipt.Err
	}
}

// finish runs on a panic too, so that a recoverer further out sends a stamp.
func (w *writer) finish(outer *http.Request) {
	w.stamp()

	// The handler had a copy of the request. Outer middleware reads the route and
	// the form from the original, and net/http removes an upload's temporary files
	// through it.
	inner := &w.request
	if inner.Pattern != outer.Pattern {
		outer.Pattern = inner.Pattern
	}
	if inner.MultipartForm != nil {
		outer.MultipartForm = inner.MultipartForm
	}
	if inner.Form != nil {
		outer.Form, outer.PostForm = inner.Form, inner.PostForm
	}
}
