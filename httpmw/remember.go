package httpmw

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"sync"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
)

var errWroteTooLate = errors.New("httpmw: Wrote was called after the response had begun, so the caller gets no cookie and may not see this write; " +
	"call Wrote before you write to the response")

var warnOfNoRequest = sync.OnceFunc(func() {
	slog.Warn("httpmw: Wrote was given a context that is not from httpmw.Middleware, so the caller may not see its write; " +
		"add the middleware, and pass the request's context")
})

// Wrote marks the request of ctx as a write, whatever its method. The response then sets the
// cookies with which a browser reads its own writes, and a gate or router that is asked with
// ctx waits for the handler's own writes too. Call it before you write to the response.
//
// It needs [Middleware] further out. The cookies move no clock, so a forged one only makes
// its sender wait.
func Wrote(ctx context.Context) {
	in, request := adapt.InboundIn(ctx), requestIn(ctx)
	if in == nil && request == nil {
		warnOfNoRequest()
		return
	}
	if request != nil && !request.Wrote.Swap(true) && request.stamped.Load() {
		request.Clock.Adapter().Report(hlc.Event{Kind: hlc.Miswired, Err: errWroteTooLate})
	}
	if in != nil { // it differs from the request if a message or a call was received within that
		in.Wrote.Store(true)
	}
}

// RememberWrites is middleware that calls [Wrote] for any method but GET, HEAD, OPTIONS,
// TRACE and QUERY.
//
// The cookies have Path=/, HttpOnly and SameSite=Lax. They are Secure if the request came over
// TLS, or a proxy says so. [RememberWritesWith] changes these.
func RememberWrites(clock *hlc.Clock) func(http.Handler) http.Handler {
	adapt.RequireClock("httpmw.RememberWrites", clock)
	return remember(clock, nil)
}

// RememberWritesWith is [RememberWrites] with other attributes, also for a call of [Wrote]
// further in. adjust is given the one-minute cookie of each write, and may change all but its
// name and value. The lasting cookie gets the same attributes, and lives for a day at least.
//
// It calls adjust once at the start, and panics if the result is not a valid cookie.
func RememberWritesWith(clock *hlc.Clock, adjust func(*http.Cookie)) func(http.Handler) http.Handler {
	adapt.RequireClock("httpmw.RememberWritesWith", clock)
	checkAdjustment(adjust)
	return remember(clock, &adjust)
}

func remember(clock *hlc.Clock, adjust *func(*http.Cookie)) func(http.Handler) http.Handler {
	return func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			request := requestIn(r.Context())
			if request == nil { // Middleware is further in, or nowhere
				own := newWriter(w, r, clock)
				defer own.finish(r)
				w, r, request = own.expose(), &own.request, &own.ctx
			}
			if adjust != nil {
				request.adjust.Store(adjust)
			}
			switch r.Method {
			case http.MethodGet, http.MethodHead, http.MethodOptions, http.MethodTrace, "QUERY":
			default:
				Wrote(r.Context())
			}
			next.ServeHTTP(w, r)
		})
	}
}

func checkAdjustment(adjust func(*http.Cookie)) {
	if adjust == nil {
		panic("httpmw.RememberWritesWith: adjust is nil; use RememberWrites for the default attributes")
	}
	sample := newCookie(hlc.Timestamp{}, true)
	name, value := sample.Name, sample.Value
	if adjust(sample); sample.Name != name || sample.Value != value {
		panic("httpmw.RememberWritesWith: adjust changed the cookie's name or value, which CatchUp reads; change only its attributes")
	}
	if err := sample.Valid(); err != nil {
		panic("httpmw.RememberWritesWith: " + err.Error() + "; have adjust set a valid one")
	}
}
