package httpmw

import (
	"context"
	"net/http"
	"strings"
	"sync/atomic"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
)

// Middleware updates clock from each request before the handler runs, and stamps
// the response as its headers leave. The handler finds the [hlc.Receipt] with
// [hlc.FromContext]. A bad or missing stamp does not fail a request, unless
// [WithStrict] is given.
//
// A caller at a private address is believed in full, and any other only within half a
// second, unless its stamp is signed. [WithTrust] replaces that rule.
//
// Put it first, so that responses written by other middleware are stamped too. Only
// h2c.NewHandler goes around it, since that takes the connection for itself.
//
// The handler gets a copy of the request, which lacks trailers that the client did not
// declare. As under any wrapped writer, the limit of [http.MaxBytesReader] holds but does
// not close the connection at once.
func Middleware(clock *hlc.Clock, opts ...MiddlewareOption) func(http.Handler) http.Handler {
	adapt.RequireClock("httpmw.Middleware", clock)
	clock.Adapter().Wiring().ServesHTTP.Store(true)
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

func (h *handler) ServeHTTP(inner http.ResponseWriter, r *http.Request) {
	w := newWriter(inner, r, h.clock)
	in := &w.ctx.Inbound
	if outer := requestIn(r.Context()); outer != nil {
		in.Wrote.Store(outer.Wrote.Load())
	}
	trust := h.trustInCaller(r)
	refusal := adapt.Serve(in, trust, r.RemoteAddr, carrier(r.Header), func() bool { return h.isProbe != nil && h.isProbe(r) })
	if trust != adapt.Full {
		w.request.Header = adapt.ScreenRequest(in, trust, r.Header, headerKey, refusal)
	}
	defer w.finish(r)
	if h.reject != nil && adapt.TurnsAway(refusal) {
		h.reject(w.expose(), &w.request, refusal)
		return
	}
	h.next.ServeHTTP(w.expose(), &w.request)
}

func newWriter(inner http.ResponseWriter, r *http.Request, clock *hlc.Clock) *writer {
	w := &writer{inner: inner}
	w.ctx.Context, w.ctx.Clock, w.ctx.Cookies = r.Context(), clock, r.Header["Cookie"]
	w.request = *r.WithContext(&w.ctx)
	return w
}

// finish is deferred, so that a recoverer further out sends a stamp too.
func (w *writer) finish(outer *http.Request) {
	w.release(afterHandler)
	copyBack(outer, &w.request)
}

// requestContext is the context of a request, through which a handler reaches its response.
type requestContext struct {
	adapt.Inbound
	stamped atomic.Bool // the headers are fixed
	leaves  departure
	adjust  atomic.Pointer[func(*http.Cookie)] // that of RememberWritesWith
}

type requestKey struct{}

func (c *requestContext) Value(key any) any {
	if key == (requestKey{}) {
		return c
	}
	if !c.Served { // RememberWrites made it, and has received nothing
		return c.Context.Value(key)
	}
	return c.Inbound.Value(key)
}

// requestIn returns the context that [Middleware] made, or nil.
func requestIn(ctx context.Context) *requestContext {
	c, _ := ctx.Value(requestKey{}).(*requestContext)
	return c
}

// copyBack passes on what the handler did to its copy of the request. Outer middleware reads the
// route and the form from the original, and net/http removes an upload's temporary files through it.
func copyBack(outer, inner *http.Request) {
	if inner.Pattern != outer.Pattern {
		outer.Pattern = inner.Pattern
		for _, rest, found := strings.Cut(inner.Pattern, "{"); found; _, rest, found = strings.Cut(rest, "{") {
			copyPathValue(outer, inner, rest[:max(strings.IndexAny(rest, "}.:"), 0)]) // {id}, {path...} or chi's {id:[0-9]+}
		}
		copyPathValue(outer, inner, "*") // chi's
	}
	if inner.MultipartForm != nil {
		outer.MultipartForm = inner.MultipartForm
	}
	if inner.Form != nil {
		outer.Form, outer.PostForm = inner.Form, inner.PostForm
	}
}

func copyPathValue(outer, inner *http.Request, name string) {
	if value := inner.PathValue(name); value != outer.PathValue(name) {
		outer.SetPathValue(name, value)
	}
}
