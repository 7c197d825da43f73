package grpcmw

import (
	"context"
	"net/http"

	"google.golang.org/grpc"

	"github.com/hence/hence/internal/gating"
)

// The metadata in which a gateway relays what its caller waits for: the greatest timestamp,
// and the write cookies if there are any.
const afterKey, writesKey = "hlc-after", "hlc-writes"

type relayKey struct{}

// Gateway wraps the ServeMux of grpc-gateway, so that a backend's gate makes the outside caller
// wait as it would at httpmw.CatchUp. Without it every visitor waits, since the gateway stamps
// each call. Put it inside httpmw.Middleware, and dial the backends with [DialOptions].
//
// Keep a handler that writes and then reads for itself outside Gateway, or its read will not
// wait for that write. A service that is registered in the gateway's own process passes no
// interceptor, so gate that with httpmw.CatchUp.
func Gateway(mux http.Handler) http.Handler {
	if mux == nil {
		panic("grpcmw.Gateway: the handler is nil; pass the result of runtime.NewServeMux")
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		caller := gating.CallerOfRequest(r.Context(), r.Header, r.Header["Cookie"])
		mux.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), relayKey{}, caller)))
	})
}

// relayed returns the metadata that speaks for the outside caller, if ctx is that of a gateway's
// call. A service in the gateway's process may have written, so its own calls wait for themselves.
func relayed(ctx context.Context) (pairs []string) {
	caller, ok := ctx.Value(relayKey{}).(gating.Caller)
	if !ok || grpc.ServerTransportStreamFromContext(ctx) != nil {
		return nil
	}
	after, cookies := gating.Relay(caller.Writes)
	if pairs = []string{afterKey, after.String()}; cookies != "" {
		pairs = append(pairs, writesKey, cookies)
	}
	return pairs
}

// cookies returns the Cookie headers that show the caller's writes, and whether a gateway relayed them.
func (in incoming) cookies() (headers []string, relayed bool) {
	after := in.Values(afterKey)
	if len(after) == 0 {
		return append(in.Values("cookie"), in.Values("grpcgateway-cookie")...), false
	}
	if headers = in.Values(writesKey); len(headers) == 0 {
		for _, timestamp := range after {
			headers = append(headers, gating.ShortCookie+"="+timestamp)
		}
	}
	return headers, true
}
