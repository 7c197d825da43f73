package httpmw

import "net/http"

// MiddlewareOption configures [Middleware]. Every [Option] is one too.
type MiddlewareOption interface{ apply(*config) }

// Option configures [Middleware] or [WrapTransport].
type Option interface {
	MiddlewareOption
	fitsTransport()
}

type config struct {
	trust   trustOption
	reject  strictOption
	isProbe probeOption
}

func newConfig[O MiddlewareOption](opts []O) config {
	var cfg config
	for _, opt := range opts {
		opt.apply(&cfg)
	}
	return cfg
}

func (c *config) trusts(r *http.Request) bool { return c.trust == nil || c.trust(r) }

type trustOption func(*http.Request) bool

func (o trustOption) apply(c *config) { c.trust = o }
func (trustOption) fitsTransport()    {}

// WithTrust limits the exchange of time to requests for which trusted returns
// true. Without it all are trusted, and anyone who can reach a server can move
// its clock up to the limit.
//
// [Middleware] serves an untrusted request, but ignores its stamps and removes them: the
// hlc header, the hlc member of W3C, OpenTracing, Jaeger, Zipkin and .NET baggage, and
// any of these behind grpc-gateway's prefix Grpc-Metadata-. Put it before otelhttp,
// which would else read the baggage first.
//
// [WrapTransport] asks about each request, and each hop of a redirect. It sends
// an untrusted host no stamp, and removes any from the response. Put
// otelhttp's transport around it, so that the baggage is there to be cleaned.
func WithTrust(trusted func(*http.Request) bool) Option {
	if trusted == nil {
		panic("httpmw.WithTrust: the predicate is nil; leave the option out to trust every request")
	}
	return trustOption(trusted)
}

type strictOption func(http.ResponseWriter, *http.Request, error)

func (o strictOption) apply(c *config) { c.reject = o }

// WithStrict keeps a request with a refused stamp from the handler, and has reject
// answer it instead. A nil reject sends a 400 that names the cause. A request
// without a stamp is still served, and so is an untrusted one.
func WithStrict(reject func(w http.ResponseWriter, r *http.Request, err error)) MiddlewareOption {
	if reject == nil {
		reject = func(w http.ResponseWriter, _ *http.Request, err error) {
			http.Error(w, err.Error(), http.StatusBadRequest)
		}
	}
	return strictOption(reject)
}

type probeOption func(*http.Request) bool

func (o probeOption) apply(c *config) { c.isProbe = o }

// WithProbes names the requests that are expected to have no stamp, such as liveness
// probes and metrics scrapes, so that they do not count in the Missing of [hlc.Stats].
// Nothing else changes for them: one that has a stamp is received as usual, and isProbe
// is not asked about it. Put [Middleware] before otelhttp, which would else count them first.
func WithProbes(isProbe func(*http.Request) bool) MiddlewareOption {
	if isProbe == nil {
		panic("httpmw.WithProbes: the predicate is nil; leave the option out to count every request that has no stamp")
	}
	return probeOption(isProbe)
}
