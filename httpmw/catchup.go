package httpmw

import (
	"net/http"
	"time"

	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/internal/gating"
)

// CatchUp is middleware for the routes that read a view. It holds a request at gate
// until the view has every write that the client was told of. Put it inside
// [Middleware].
//
// A request waits for the greatest of its stamps and its cookie from [RememberWrites].
// One that has neither does not wait. [WithTrust] removes an untrusted caller's stamps,
// but its cookie counts. A refused stamp or a malformed cookie always waits.
//
// If the gate fails or timeout passes, behind answers. It may serve the stale view
// through next, or read from the primary. A nil behind sends a 503 with Retry-After,
// and keeps err to itself, since that names your topics.
func CatchUp(gate *catchup.Gate, timeout time.Duration, behind func(w http.ResponseWriter, r *http.Request, next http.Handler, err error)) func(http.Handler) http.Handler {
	gating.Require("httpmw.CatchUp", gate, timeout)
	if behind == nil {
		behind = unavailable
	}
	return func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			after := gating.Awaited(r.Context(), carrier(r.Header), r.Header["Cookie"])
			if err := gating.Wait(r.Context(), gate, timeout, after); err != nil {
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
