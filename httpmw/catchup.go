package httpmw

import (
	"context"
	"math/rand/v2"
	"net/http"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/internal/adapt"
)

// CatchUp is middleware for the routes that read a view. It holds a request at gate
// until the view has every write that the client was told of. Put it inside
// [Middleware]. A request without a stamp, or one that [WithTrust] does not trust,
// does not wait. One whose stamp was refused does.
//
// If the gate fails or timeout passes, behind answers. It may serve the stale view
// through next, or read from the primary. A nil behind sends a 503 with Retry-After,
// and keeps err to itself, since that names your topics.
func CatchUp(gate *catchup.Gate, timeout time.Duration, behind func(w http.ResponseWriter, r *http.Request, next http.Handler, err error)) func(http.Handler) http.Handler {
	if gate == nil {
		panic("httpmw.CatchUp: the gate is nil; make one with catchup.New")
	}
	if timeout <= 0 {
		panic("httpmw.CatchUp: the timeout is " + timeout.String() + "; give a positive one, such as 2*time.Second")
	}
	if behind == nil {
		behind = unavailable
	}
	return func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if err := wait(gate, timeout, r); err != nil {
				behind(w, r, next, err)
				return
			}
			next.ServeHTTP(w, r)
		})
	}
}

func wait(gate *catchup.Gate, timeout time.Duration, r *http.Request) error {
	// Middleware has taken the stamps off an untrusted request.
	header, baggage := stamps(r.Header), adapt.BaggageStamps(carrier(r.Header).Values(adapt.BaggageField))
	if len(header)+len(baggage) == 0 {
		return nil
	}
	// The gate skips a stamp that it has waited for. Only a request's one good stamp may
	// do that: the greatest of several does not stand for the others.
	after := hlc.NewTimestamp(1, hlc.NodeID(rand.Uint64()))
	if receipt, _ := hlc.FromContext(r.Context()); receipt.Err == nil && len(header) == 1 && len(baggage) == 0 {
		if only, err := hlc.Parse(header[0]); err == nil {
			after = only
		}
	}
	ctx, cancel := context.WithTimeout(r.Context(), timeout)
	defer cancel()
	return gate.Wait(ctx, after)
}

func unavailable(w http.ResponseWriter, _ *http.Request, _ http.Handler, _ error) {
	w.Header().Set("Retry-After", "1")
	http.Error(w, "this view has not caught up with your last write; try again", http.StatusServiceUnavailable)
}
