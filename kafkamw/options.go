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

// WithStampsKept is for a relay, such as that of an outbox. A record that has a
// well-formed stamp is sent with it, byte for byte, and any other gets a fresh one.
// Readers ignore the option.
//
// A kept stamp is not checked, signed or received, so a consumer with keys accepts it
// only if its maker signed it: store the whole stamp, not a Timestamp, and keep its key
// until the record has been read. An [OrderedReader] marks the record late if it was
// longer on its way than the Wait.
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
