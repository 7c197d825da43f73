package grpcmw

import (
	"context"

	"google.golang.org/grpc"

	"github.com/hence/hence/hlc"
)

// ServerOption configures [ServerOptions]. Every [Option] is one too.
type ServerOption interface{ apply(*config) }

// Option configures [ServerOptions] or [DialOptions].
type Option interface {
	ServerOption
	fitsClient()
}

type config struct {
	trust   trustOption
	reject  strictOption
	isProbe probeOption
}

func newConfig[O ServerOption](opts []O) (cfg config) {
	for _, opt := range opts {
		opt.apply(&cfg)
	}
	return cfg
}

type trustOption func(context.Context, string) bool

func (o trustOption) apply(c *config) { c.trust = o }
func (trustOption) fitsClient()       {}

// WithTrust replaces the default rule, which believes private addresses in full and any other
// within half a second. A call for which trusted returns true is believed in full, and any other
// not at all. method is the full name, such as "/shop.Stock/Reserve".
//
// A server asks before any interceptor runs, with the peer and the metadata in ctx. It serves an
// untrusted call, but ignores its stamps and removes them from the metadata and from all forms
// of baggage. Its sender still waits at a gate.
//
// A client sends an untrusted server no stamp, and removes any from the reply.
// Put [DialOptions] after otelgrpc's stats handler, so that the baggage is there to
// be cleaned.
func WithTrust(trusted func(ctx context.Context, method string) bool) Option {
	if trusted == nil {
		panic("grpcmw.WithTrust: the predicate is nil; leave the option out to use the default rule")
	}
	return trustOption(trusted)
}

type strictOption func(context.Context, string, error) error

func (o strictOption) apply(c *config) { c.reject = o }

// WithStrict keeps a call with a refused stamp from the handler, and fails it with
// the error that reject returns. If reject is nil or returns nil, that is an
// InvalidArgument that names the cause. A call without a stamp is still served, and
// so is one that [WithTrust] turns down, or an outsider's that is only too far ahead.
// Only the hlc metadata counts here, not baggage.
func WithStrict(reject func(ctx context.Context, method string, err error) error) ServerOption {
	if reject == nil {
		reject = func(context.Context, string, error) error { return nil }
	}
	return strictOption(reject)
}

type probeOption func(context.Context, string) bool

func (o probeOption) apply(c *config) { c.isProbe = o }

// WithProbes names the calls that are expected to have no stamp, such as health checks, so
// that they do not count in the Missing of [hlc.Stats]. Nothing else changes for them: one
// that has a stamp is received as usual, and isProbe is not asked about it. Its arguments
// are as for [WithTrust].
func WithProbes(isProbe func(ctx context.Context, method string) bool) ServerOption {
	if isProbe == nil {
		panic("grpcmw.WithProbes: the predicate is nil; leave the option out to count every call that has no stamp")
	}
	return probeOption(isProbe)
}

type receiptOption struct {
	grpc.EmptyCallOption
	receipt *hlc.Receipt
}

// ReplyReceipt is a call option that stores the Receipt of the reply in r, as
// [grpc.Trailer] stores its trailer. On a stream that happens when RecvMsg finds the
// end. Log with [hlc.NewContext] to name the reply as a record's cause.
func ReplyReceipt(r *hlc.Receipt) grpc.CallOption {
	if r == nil {
		panic("grpcmw.ReplyReceipt: the pointer is nil; pass the address of an hlc.Receipt")
	}
	return receiptOption{receipt: r}
}
