package otelprop

import (
	"context"
	"errors"
	"reflect"
	"slices"
	"strings"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/baggage"
	"go.opentelemetry.io/otel/propagation"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
)

const (
	baggageField = "baggage"

	// The limits of W3C baggage. OpenTelemetry enforces them only at the receiver,
	// by dropping members or the whole header.
	baggageMaxMembers = 64
	baggageMaxBytes   = 8192
)

var errBaggageFull = errors.New("otelprop: the stamp does not fit in baggage, which holds 64 members and 8,192 bytes; " +
	"carry less baggage, or use the transport's own adapter as well")

// Wrap returns a propagator that does what inner does, and carries clock in the
// baggage member "hlc": Inject adds a fresh stamp, and Extract updates the clock
// and leaves an [hlc.Receipt] in the context. If the stamp would push any of the
// user's baggage out, it is left out and counted.
//
// A nil inner means TraceContext and Baggage. Baggage is added to an inner that
// lacks it. Wrap the whole composite: beside it, another Baggage would overwrite
// the stamp.
func Wrap(inner propagation.TextMapPropagator, clock *hlc.Clock) propagation.TextMapPropagator {
	adapt.RequireClock("otelprop.Wrap", clock)
	return &propagator{inner: withBaggage(inner), clock: clock}
}

func withBaggage(inner propagation.TextMapPropagator) propagation.TextMapPropagator {
	if inner == nil || isUnsetGlobal(inner) {
		inner = propagation.TraceContext{}
	}
	if slices.Contains(inner.Fields(), baggageField) {
		return inner
	}
	return propagation.NewCompositeTextMapPropagator(inner, propagation.Baggage{})
}

// isUnsetGlobal spots the placeholder that forwards to the first propagator made
// global. That is usually the wrapper itself, which would call itself for ever.
func isUnsetGlobal(p propagation.TextMapPropagator) bool {
	return len(p.Fields()) == 0 && reflect.ValueOf(p).Comparable() && p == otel.GetTextMapPropagator()
}

type propagator struct {
	inner propagation.TextMapPropagator
	clock *hlc.Clock
}

func (p *propagator) Fields() []string { return p.inner.Fields() }

func (p *propagator) Inject(ctx context.Context, carrier propagation.TextMapCarrier) {
	p.clock.Follow(ctx)
	bag := baggage.FromContext(ctx)
	for _, member := range bag.Members() {
		if adapt.IsStampKey(member.Key()) {
			bag = bag.DeleteMember(member.Key())
		}
	}
	if headers := valuesOf(carrier, baggageField); bag.Len() == 0 && len(headers) > 0 {
		// With no baggage in the context, inner alone would leave this header as it is.
		p.inner.Inject(baggage.ContextWithBaggage(ctx, bag), carrier)
		own := strings.Join(adapt.BaggageWithoutStamps(headers), ",")
		if stamp, fits := p.stampBeside(own); fits {
			own = strings.TrimPrefix(own+","+hlc.Header+"="+stamp, ",")
		}
		carrier.Set(baggageField, own)
		return
	}
	if stamp, fits := p.stampBeside(bag.String()); fits {
		// Neither call can fail: the key is fixed, and a stamp is ASCII.
		member, _ := baggage.NewMemberRaw(hlc.Header, stamp)
		bag, _ = bag.SetMember(member)
	}
	p.inner.Inject(baggage.ContextWithBaggage(ctx, bag), carrier)
}

// stampBeside returns a fresh stamp if there is room for it in the baggage header own.
func (p *propagator) stampBeside(own string) (stamp string, fits bool) {
	stamp = p.clock.Stamp() // no byte of it is escaped in baggage
	if strings.Count(own, ",")+1 < baggageMaxMembers && len(own)+len(","+hlc.Header+"=")+len(stamp) <= baggageMaxBytes {
		return stamp, true
	}
	p.clock.Report(hlc.Event{Kind: hlc.Unstamped, Where: baggageField, Err: errBaggageFull})
	return "", false
}

func (p *propagator) Extract(ctx context.Context, carrier propagation.TextMapCarrier) context.Context {
	headers := valuesOf(carrier, baggageField)
	stamps := adapt.BaggageStamps(headers)
	receipt := adapt.ReceiveBaggage(ctx, p.clock, values{carrier}, stamps)
	if len(stamps) > 0 {
		// inner sees what it would without us. Else a stamp could cost the user's
		// baggage by its size, or replace the baggage that ctx already has.
		carrier = replacedBaggage{carrier, adapt.BaggageWithoutStamps(headers)}
	}
	return hlc.NewContext(p.inner.Extract(ctx, carrier), receipt)
}

// values makes any carrier an [adapt.Carrier].
type values struct{ carrier propagation.TextMapCarrier }

func (v values) Values(key string) []string { return valuesOf(v.carrier, key) }

func valuesOf(carrier propagation.TextMapCarrier, key string) []string {
	if multi, ok := carrier.(propagation.ValuesGetter); ok {
		return multi.Values(key)
	}
	if value := carrier.Get(key); value != "" {
		return []string{value}
	}
	return nil
}

// replacedBaggage shows a carrier with other baggage, without changing it.
type replacedBaggage struct {
	propagation.TextMapCarrier
	baggage []string
}

func (c replacedBaggage) Get(key string) string {
	if key == baggageField {
		return strings.Join(c.baggage, ",")
	}
	return c.TextMapCarrier.Get(key)
}

func (c replacedBaggage) Values(key string) []string {
	if key == baggageField {
		return c.baggage
	}
	return valuesOf(c.TextMapCarrier, key)
}
