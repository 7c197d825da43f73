package otelprop

import (
	"context"
	"iter"
	"reflect"
	"slices"
	"strings"

	"go.opentelemetry.io/otel/propagation"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
)

func valuesOf(carrier propagation.TextMapCarrier, key string) []string {
	switch c := carrier.(type) {
	case propagation.HeaderCarrier:
		return c[adapt.HTTPKey(key)]
	case propagation.ValuesGetter:
		return c.Values(key)
	}
	if value := carrier.Get(key); value != "" {
		return []string{value}
	}
	return nil
}

func setValue(carrier propagation.TextMapCarrier, key, value string) {
	if c, ok := carrier.(propagation.HeaderCarrier); ok {
		c[adapt.HTTPKey(key)] = []string{value}
		return
	}
	carrier.Set(key, value)
}

// showsAllValues is false for a carrier such as otelgrpc's, whose Get returns the first
// of a key's values and whose Set replaces them all.
func showsAllValues(carrier propagation.TextMapCarrier) bool {
	if _, ok := carrier.(propagation.ValuesGetter); ok {
		return true
	}
	t := reflect.TypeOf(carrier)
	return t.Kind() == reflect.Map && t.Elem().Kind() == reflect.String
}

// stampHeaders yields each spelling of [hlc.Header] that the carrier has, with its values.
// It tries all eight, since few propagators call Keys and so not every carrier has it.
func stampHeaders(carrier propagation.TextMapCarrier) iter.Seq2[string, []string] {
	return func(yield func(string, []string) bool) {
		var last []string
		for _, key := range [...]string{hlc.Header, "Hlc", "HLC", "hLc", "hlC", "HLc", "HlC", "hLC"} {
			values := valuesOf(carrier, key)
			if len(values) > 0 && !slices.Equal(values, last) { // else the carrier ignores case
				if last = values; !yield(key, values) {
					return
				}
			}
			if _, ok := carrier.(propagation.HeaderCarrier); ok {
				return
			}
		}
	}
}

// message makes any carrier an [adapt.Carrier].
type message struct{ carrier propagation.TextMapCarrier }

// messageOf sees all stamps, also from within a [Wrap] that hides some.
func messageOf(carrier propagation.TextMapCarrier) message {
	if view, ok := carrier.(interface {
		original() propagation.TextMapCarrier
	}); ok {
		return message{view.original()}
	}
	return message{carrier}
}

func (m message) receive(ctx context.Context, clock *hlc.Clock) context.Context {
	_, isHTTP := m.carrier.(propagation.HeaderCarrier)
	return adapt.Extract(ctx, clock, m, isHTTP)
}

func (m message) Values(key string) []string {
	if key != hlc.Header {
		return valuesOf(m.carrier, key)
	}
	var stamps []string
	for _, values := range stampHeaders(m.carrier) {
		for _, value := range values[:min(len(values), adapt.MostStamps)] {
			stamps = append(stamps, adapt.Unquote(value))
		}
	}
	return slices.Compact(stamps)
}

// unstampedBaggage shows a carrier without the stamps in its baggage, and does not change it.
type unstampedBaggage struct {
	propagation.TextMapCarrier
	baggage []string
	room    [1]string // saves an allocation for the usual one header
}

// expose adds Values only if the carrier has it, since propagators then read it another way.
func (c *unstampedBaggage) expose() propagation.TextMapCarrier {
	if _, ok := c.TextMapCarrier.(propagation.ValuesGetter); ok {
		return unstampedValues{c}
	}
	return c
}

func (c *unstampedBaggage) original() propagation.TextMapCarrier { return c.TextMapCarrier }

func (c *unstampedBaggage) Get(key string) string {
	if adapt.IsBaggageKey(key) {
		return strings.Join(c.baggage, ",")
	}
	if header, ok := c.TextMapCarrier.(propagation.HeaderCarrier); ok {
		if values := header[adapt.HTTPKey(key)]; len(values) > 0 {
			return values[0]
		}
		return ""
	}
	return c.TextMapCarrier.Get(key)
}

type unstampedValues struct{ *unstampedBaggage }

func (c unstampedValues) Values(key string) []string {
	if adapt.IsBaggageKey(key) {
		return c.baggage
	}
	return valuesOf(c.TextMapCarrier, key)
}

// heldBaggage keeps back the baggage that is set on a carrier, until release.
type heldBaggage struct {
	propagation.TextMapCarrier
	value [1]string
	set   bool
}

func (c *heldBaggage) Set(key, value string) {
	if key == adapt.BaggageField {
		c.value[0], c.set = value, true
		return
	}
	c.TextMapCarrier.Set(key, value)
}

func (c *heldBaggage) Get(key string) string {
	if c.set && key == adapt.BaggageField {
		return c.value[0]
	}
	return c.TextMapCarrier.Get(key)
}

func (c *heldBaggage) Values(key string) []string {
	if c.set && key == adapt.BaggageField {
		return c.value[:]
	}
	return valuesOf(c.TextMapCarrier, key)
}

func (c *heldBaggage) release() {
	if c.set {
		c.TextMapCarrier.Set(adapt.BaggageField, c.value[0])
	}
}
