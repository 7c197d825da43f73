package grpcmw

import (
	"context"
	"net/http"

	"google.golang.org/grpc"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/gating"
)

// afterKey is the metadata in which a gateway relays the timestamp that its caller waits for.
const afterKey = "hlc-after"

type relayKey struct{}

// Gateway wraps the ServeMux of grpc-gateway, so that a backend's [CatchUp] waits exactly
// when the outside caller should: if it sent a stamp that is trusted, or has the cookie of
// httpmw.RememberWrites. Without it every visitor waits, since the gateway stamps each call.
//
// Put it inside httpmw.Middleware, and dial the backends with [DialOptions]. They send
// what the caller waits for in the metadata "hlc-after", which moves no clock and takes 88
// bytes of a MaxHeaderListSize. Keep a handler that writes and then reads for itself outside
// Gateway, or its read will not wait for that write.
//
// A service that is registered in the gateway's own process passes no interceptor. Gate
// that with httpmw.CatchUp.
func Gateway(mux http.Handler) http.Handler {
	if mux == nil {
		panic("grpcmw.Gateway: the handler is nil; pass the result of runtime.NewServeMux")
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		after := gating.Awaited(r.Context(), r.Header, r.Header["Cookie"])
		mux.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), relayKey{}, after)))
	})
}

// toRelay returns what the outside caller waits for, if ctx is that of a gateway's call. A
// service in the gateway's process may have written, so its own calls wait for themselves.
func toRelay(ctx context.Context) (after hlc.Timestamp, ok bool) {
	after, ok = ctx.Value(relayKey{}).(hlc.Timestamp)
	return after, ok && grpc.ServerTransportStreamFromContext(ctx) == nil
}

// relayedIn returns what a gateway said that its caller waits for, if the call is from one.
func relayedIn(call incoming) (after hlc.Timestamp, ok bool) {
	values := call.Values(afterKey)
	if len(values) == 0 {
		return after, false
	}
	after, err := hlc.Parse(values[0])
	if err != nil || len(values) > 1 {
		return gating.Always(), true
	}
	return after, true
}
