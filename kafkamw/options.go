package kafkamw

import (
	"go.opentelemetry.io/otel/propagation"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
)

// An Option configures a writer, a reader, [Inject] or [Extract].
type Option func(*config)

// WithPropagator also carries p's fields, such as traceparent and baggage, in
// record headers. Sending injects them from the context, and receiving puts
// them in the context that holds the Receipt. It panics if p is nil.
func WithPropagator(p propagation.TextMapPropagator) Option {
	if p == nil {
		panic("kafkamw.WithPropagator: nil propagator: pass otel.GetTextMapPropagator(), or leave the option out")
	}
	return func(c *config) { c.propagator = p }
}

type config struct {
	clock      *hlc.Clock
	propagator propagation.TextMapPropagator // nil without WithPropagator
}

func newConfig(caller string, clock *hlc.Clock, opts []Option) *config {
	adapt.RequireClock(caller, clock)
	c := &config{clock: clock}
	for _, opt := range opts {
		opt(c)
	}
	return c
}
