package adapt

import (
	"context"
	"strings"

	"github.com/hence/hence/hlc"
)

// gatewayPrefix is what grpc-gateway takes off a header's name to make metadata of it.
const gatewayPrefix = "Grpc-Metadata-"

// A place is how a header can hold a stamp. A service with stock propagators turns one
// format of baggage into another, so a stamp in any of them can reach a clock.
type place int

const (
	nowhere  place = iota
	asValue        // the header is a stamp
	asMember       // the header is a list of baggage members
)

func placeIn(key string) place {
	for len(key) > len(gatewayPrefix) && strings.EqualFold(key[:len(gatewayPrefix)], gatewayPrefix) {
		key = key[len(gatewayPrefix):]
	}
	is := func(name string) bool { return SameKey(key, name) }
	switch {
	case IsStampKey(key), is("ot-baggage-hlc"), is("uberctx-hlc"), is("baggage-hlc"): // OpenTracing, Jaeger, Zipkin
		return asValue
	case IsBaggageKey(key), is("jaeger-baggage"), is("correlation-context"): // the last is .NET's
		return asMember
	}
	return nowhere
}

// HasTime reports whether HTTP headers or gRPC metadata hold a stamp that [WithoutTime] would remove.
func HasTime[H ~map[string][]string](headers H) bool { return hasTimeBeside(headers, "") }

func hasTimeBeside[H ~map[string][]string](headers H, except string) bool {
	for key, values := range headers {
		if p := placeIn(key); p == asValue && key != except || p == asMember && len(BaggageStamps(values)) > 0 {
			return true
		}
	}
	return false
}

// Screen returns the headers of a message that has been received, without any stamp that the
// fleet could take for an insider's if it were passed on. It never changes headers.
//
// Under Near, the header named key stays if it was accepted, since a signature may cover it.
// Otherwise, if renew is set, a stamp of our own takes its place, so that a gate further in
// still makes the sender wait.
func Screen[H ~map[string][]string](clock *hlc.Clock, trust Trust, headers H, key string, renew bool) H {
	kept := key
	if trust == None || renew {
		kept = ""
	}
	if trust == Full || !hasTimeBeside(headers, kept) {
		return headers
	}
	clean := WithoutTime(headers)
	switch {
	case trust == None:
	case renew:
		clean[key] = []string{clock.Stamp()}
	case len(headers[key]) > 0:
		clean[key] = headers[key]
	}
	return clean
}

// Tainted reports whether ctx is that of a request with an outsider's stamp in its baggage. A stock propagator
// further out may have copied that stamp into the baggage, so a client must not send that on.
func Tainted(ctx context.Context) bool {
	in := InboundIn(ctx)
	return in != nil && in.tainted
}

// WithoutTime returns a copy of HTTP headers or gRPC metadata with no stamp in any
// place, for a message from or to an untrusted peer. The copy shares the values, clipped
// so that appending to one cannot reach into headers.
func WithoutTime[H ~map[string][]string](headers H) H {
	clean := make(H, len(headers))
	for key, values := range headers {
		switch p := placeIn(key); {
		case p == asValue:
		case p == asMember && len(BaggageStamps(values)) > 0:
			if others := BaggageWithoutStamps(values); len(others) > 0 {
				clean[key] = others
			}
		default:
			clean[key] = values[:len(values):len(values)]
		}
	}
	return clean
}
