package natsmw

import (
	"go.opentelemetry.io/otel/propagation"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
)

// An Option changes what is carried on messages.
type Option func(*config)

// config is what every wrapper needs in order to send and receive.
type config struct {
	clock      *hlc.Clock
	propagator propagation.TextMapPropagator // nil if only the stamp is carried
	keepStamps bool
}

// WithPropagator also carries p's fields, such as traceparent and baggage, in
// message headers. Every send that takes a context injects them, and every
// context that this package hands out holds the extracted ones. A send without
// a context leaves such headers as the caller set them. It panics if p is nil.
func WithPropagator(p propagation.TextMapPropagator) Option {
	if p == nil {
		panic("natsmw.WithPropagator: nil propagator: pass one such as otel.GetTextMapPropagator(), or leave the option out")
	}
	return func(c *config) { c.propagator = p }
}

// WithStampsKept is for a relay whose messages must be ordered by when their events happened,
// and not by when the relay sent them. A message that has a well-formed stamp is sent with it,
// unless it is a reply that repeats its request's stamp. Any other message gets a fresh one.
//
// A kept stamp is not signed again. Where receivers check signatures, store the whole of
// [hlc.Clock.Stamp] with the event, and keep its key until the relay has sent it.
func WithStampsKept() Option {
	return func(c *config) { c.keepStamps = true }
}

// newConfig names fn, the exported caller, if it has to panic.
func newConfig(fn string, clock *hlc.Clock, opts []Option) *config {
	adapt.RequireClock(fn, clock)
	c := &config{clock: clock}
	for _, opt := range opts {
		opt(c)
	}
	return c
}
