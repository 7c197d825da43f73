package otelprop

import (
	"context"
	"reflect"
	"slices"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/baggage"
	"go.opentelemetry.io/otel/propagation"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
)

// Wrap returns a propagator that does what inner does, and carries clock in the
// baggage member "hlc": Inject adds a fresh stamp, and Extract updates the clock
// and leaves an [hlc.Receipt] in the context. Extract leaves only your own members in the
// context's baggage. If the stamp could cost any of those, as it can near 64 members or
// 8,192 bytes or where baggage was set by hand, it is left out and reported.
//
// A nil inner means TraceContext and Baggage. Baggage is added to an inner that
// lacks it. Wrap the whole composite: beside it, another Baggage would overwrite
// the stamp. And wrap it where it is first made global, since a client that was
// made before then keeps to the first global propagator for good.
func Wrap(inner propagation.TextMapPropagator, clock *hlc.Clock) propagation.TextMapPropagator {
	adapt.RequireClock("otelprop.Wrap", clock)
	if inner == nil || isUnsetGlobal(inner) {
		inner = propagation.NewCompositeTextMapPropagator(propagation.TraceContext{}, propagation.Baggage{})
	}
	clock.Adapter().Wiring().ReadsBaggage.Store(true)
	return &propagator{inner: inner, clock: clock, addsBaggage: !slices.Contains(inner.Fields(), adapt.BaggageField)}
}

// isUnsetGlobal spots the placeholder that forwards to the first propagator made
// global. That is usually the wrapper itself, which would call itself for ever.
func isUnsetGlobal(p propagation.TextMapPropagator) bool {
	return len(p.Fields()) == 0 && reflect.ValueOf(p).Comparable() && p == otel.GetTextMapPropagator()
}

// propagator keeps the stamp out of the context's baggage, and edits the W3C header
// itself. So inner does just what it would without us, and no other format gets the stamp.
type propagator struct {
	inner       propagation.TextMapPropagator
	clock       *hlc.Clock
	addsBaggage bool // inner has no W3C baggage
}

func (p *propagator) Fields() []string {
	if p.addsBaggage {
		return append(slices.Clip(p.inner.Fields()), adapt.BaggageField)
	}
	return p.inner.Fields()
}

func (p *propagator) Inject(ctx context.Context, carrier propagation.TextMapCarrier) {
	p.clock.Adapter().Follow(ctx)
	ctx = withoutStampMember(ctx)
	switch carrier.(type) {
	case propagation.HeaderCarrier, propagation.MapCarrier:
		p.inner.Inject(ctx, carrier)
		p.stampBaggage(ctx, carrier, true)
	default:
		// Set may append, and Get may not show what was set. So baggage is set once, at the end.
		held := &heldBaggage{TextMapCarrier: carrier}
		p.inner.Inject(ctx, held)
		p.stampBaggage(ctx, held, held.set || showsAllValues(carrier))
		held.release()
	}
}

func (p *propagator) Extract(ctx context.Context, carrier propagation.TextMapCarrier) context.Context {
	whole := messageOf(carrier)
	ctx = whole.receive(ctx, p.clock)
	if headers := whole.Values(adapt.BaggageField); len(headers) > 0 {
		// A stamp could cost the user's baggage by its size, or replace the baggage that ctx already has.
		view := &unstampedBaggage{TextMapCarrier: whole.carrier}
		if view.baggage = adapt.AppendBaggageWithoutStamps(view.room[:0], headers); !slices.Equal(view.baggage, headers) {
			carrier = view.expose()
		}
	}
	ctx = p.inner.Extract(ctx, carrier)
	if p.addsBaggage {
		ctx = propagation.Baggage{}.Extract(ctx, carrier)
	}
	return withoutStampMember(ctx)
}

// withoutStampMember drops a stamp that came by way of another propagator or format.
func withoutStampMember(ctx context.Context) context.Context {
	if bag := baggage.FromContext(ctx); bag.Len() > 0 && bag.Member(hlc.Header).Key() != "" {
		return baggage.ContextWithBaggage(ctx, bag.DeleteMember(hlc.Header))
	}
	return ctx
}
