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
//
// A writer injects once for each call, and that trace replaces any that a record
// has. To give each record its own, pass the option to [Inject] instead.
func WithPropagator(p propagation.TextMapPropagator) Option {
	if p == nil {
		panic("kafkamw.WithPropagator: nil propagator: pass otel.GetTextMapPropagator(), or leave the option out")
	}
	return func(c *config) { c.propagator = p }
}

// WithStampsKept is for a relay whose records must be timed or ordered by when their events
// happened, and not by when the relay sent them. A record that has a well-formed stamp is sent
// with it, and any other gets a fresh one. Readers ignore the option.
//
// A kept stamp is not signed again. Where consumers check signatures, store the whole of
// [hlc.Clock.Stamp] with the event, and keep its key until the record has been read.
func WithStampsKept() Option {
	return func(c *config) { c.keepStamps = true }
}

type config struct {
	clock      *hlc.Clock
	propagator propagation.TextMapPropagator // nil without WithPropagator
	keepStamps bool
	recordTime bool
}

func newConfig(caller string, clock *hlc.Clock, opts []Option) *config {
	adapt.RequireClock(caller, clock)
	c := &config{clock: clock}
	for _, opt := range opts {
		opt(c)
	}
	return c
}
