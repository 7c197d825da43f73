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

type trustOption func(*http.Request) bool

func (o trustOption) apply(c *config) { c.trust = o }
func (trustOption) fitsTransport()    {}

// WithTrust replaces the default rule, which believes private addresses in full and any other
// within half a second. A request for which trusted returns true is believed in full, and any
// other not at all.
//
// [Middleware] serves an untrusted request, but ignores its stamps and removes them from the
// header and from all forms of baggage. Its sender still waits at a gate.
//
// [WrapTransport] asks about each request, and each hop of a redirect. It sends
// an untrusted host no stamp, and removes any from the response. Put
// otelhttp's transport around it, so that the baggage is there to be cleaned.
func WithTrust(trusted func(*http.Request) bool) Option {
	if trusted == nil {
		panic("httpmw.WithTrust: the predicate is nil; leave the option out to use the default rule")
	}
	return trustOption(trusted)
}

type strictOption func(http.ResponseWriter, *http.Request, error)

func (o strictOption) apply(c *config) { c.reject = o }

// WithStrict keeps a request with a refused stamp from the handler, and has reject
// answer it instead. A nil reject sends a 400 that names the cause. A request
// without a stamp is still served, and so is one that [WithTrust] turns down, or an
// outsider's that is only too far ahead.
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
// is not asked about it.
func WithProbes(isProbe func(*http.Request) bool) MiddlewareOption {
	if isProbe == nil {
		panic("httpmw.WithProbes: the predicate is nil; leave the option out to count every request that has no stamp")
	}
	return probeOption(isProbe)
}
