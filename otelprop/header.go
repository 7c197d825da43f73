package otelprop

import (
	"context"

	"go.opentelemetry.io/otel/propagation"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
)

// Header returns a propagator for the header "hlc" itself, which is what httpmw, natsmw
// and kafkamw send and receive. With it, any client that has an OpenTelemetry carrier
// talks to those adapters. Inject sets a fresh stamp, and Extract updates the clock and
// leaves an [hlc.Receipt] in the context.
//
// Use it alone or in a composite, also beside or inside [Wrap]. Unlike baggage, the
// header is not passed on by a service without hence. Header cannot know a transport's
// limit on the size of a message: leave 128 bytes for it.
func Header(clock *hlc.Clock) propagation.TextMapPropagator {
	adapt.RequireClock("otelprop.Header", clock)
	return headerPropagator{clock}
}

type headerPropagator struct{ clock *hlc.Clock }

func (headerPropagator) Fields() []string { return []string{hlc.Header} }

func (p headerPropagator) Inject(ctx context.Context, carrier propagation.TextMapCarrier) {
	p.clock.Adapter().Follow(ctx)
	for key := range stampHeaders(carrier) {
		if key != hlc.Header {
			carrier.Set(key, "") // a carrier cannot delete, and receivers skip an empty stamp
		}
	}
	setValue(carrier, hlc.Header, p.clock.Stamp())
}

func (p headerPropagator) Extract(ctx context.Context, carrier propagation.TextMapCarrier) context.Context {
	return messageOf(carrier).receive(ctx, p.clock)
}
