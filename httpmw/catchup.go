package httpmw

import (
	"net/http"
	"strings"
	"time"

	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/internal/gating"
)

// CatchUp is middleware for the routes that read a view. It holds a request as
// [catchup.Gate.Await] does, for timeout at most. A request waits if it has a stamp, believed
// or not, or the cookie of a write that the gate has not yet found in the view.
//
// If the gate fails or timeout passes, behind answers. It may serve the stale view
// through next, or read from the primary. A nil behind sends a 503 with Retry-After,
// and keeps err to itself, since that names your topics.
func CatchUp(gate *catchup.Gate, timeout time.Duration, behind func(w http.ResponseWriter, r *http.Request, next http.Handler, err error)) func(http.Handler) http.Handler {
	g := (*gating.Gate)(gate)
	gating.Require("httpmw.CatchUp", g, timeout)
	if behind == nil {
		behind = unavailable
	}
	return func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			caller := gating.CallerOfRequest(r.Context(), carrier(r.Header), r.Header["Cookie"])
			varyByWriter(w.Header()) // for a cache within the middleware, which does it again in case the handler replaces it
			if err := g.Await(r.Context(), timeout, caller); err != nil {
				behind(w, r, next, err)
				return
			}
			next.ServeHTTP(w, r)
		})
	}
}

func unavailable(w http.ResponseWriter, _ *http.Request, _ http.Handler, _ error) {
	w.Header().Set("Retry-After", "1")
	http.Error(w, "this view has not caught up with your last write; try again", http.StatusServiceUnavailable)
}

// varyByWriter keeps a cache from answering a writer with a response from before its write.
// It leaves one line, since nginx before 1.23 reads only the last.
func varyByWriter(h http.Header) {
	const writerHeaders = "Cookie, " + headerKey
	switch vary := strings.Join(h["Vary"], ", "); {
	case vary == "":
		h["Vary"] = []string{writerHeaders}
	case !strings.Contains(vary, writerHeaders):
		h["Vary"] = []string{vary + ", " + writerHeaders}
	case len(h["Vary"]) > 1:
		h["Vary"] = []string{vary}
	}
}
