package broker

import (
	"context"
	"slices"
	"strings"

	"go.opentelemetry.io/otel/propagation"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
)

// Fields are the headers that a propagator injects for one context. Each message that is
// sent under that context loses the headers that [Fields.Replaced] names, and gains these.
// The zero value has none.
type Fields struct {
	Keys   Keys
	Values []string // one for each key

	propagator propagation.TextMapPropagator
	retraced   Keys // Keys, and all else that the propagator may write for a trace; nil until needed
}

// Inject runs propagator, unless that is nil. It leaves out a stamp header, since
// each message gets its own.
func Inject(ctx context.Context, propagator propagation.TextMapPropagator) Fields {
	if propagator == nil {
		return Fields{}
	}
	injected := new(collector)
	propagator.Inject(ctx, injected)
	return Fields{Keys: injected.keys, Values: injected.values, propagator: propagator}
}

// WithoutStamps returns the fields for a message that keeps its stamp. Receivers go by the
// greatest stamp, so a fresh one in the baggage would hide the kept one.
func (f Fields) WithoutStamps() Fields {
	rest := Fields{propagator: f.propagator}
	for i, key := range f.Keys {
		values := f.Values[i : i+1]
		if adapt.IsBaggageKey(key) {
			values = adapt.BaggageWithoutStamps(values)
		}
		if len(values) > 0 {
			rest.Keys, rest.Values = append(rest.Keys, key), append(rest.Values, values[0])
		}
	}
	return rest
}

// Replaced returns the keys that a message must lose. has reports whether the message
// has a key. A new trace replaces an old one whole, also the parts that the new one
// lacks, such as tracestate.
func (f *Fields) Replaced(has func(key string) bool) Keys {
	meetsOldTrace := func(key string) bool {
		return !adapt.IsBaggageKey(key) && has(key) || key == "traceparent" && has("tracestate")
	}
	if !slices.ContainsFunc(f.Keys, meetsOldTrace) {
		return f.Keys
	}
	if f.retraced == nil {
		f.retraced = slices.Clone(f.Keys)
		for _, key := range f.propagator.Fields() {
			if !adapt.IsBaggageKey(key) && !adapt.IsStampKey(key) {
				f.retraced = append(f.retraced, key)
			}
		}
	}
	return f.retraced
}

// Keys are names of headers.
type Keys []string

// Has reports whether key is among them, in any letter case.
func (k Keys) Has(key string) bool { return k.index(key) >= 0 }

func (k Keys) index(key string) int {
	return slices.IndexFunc(k, func(own string) bool { return adapt.SameKey(own, key) })
}

// A collector is the carrier that a propagator injects into.
type collector struct {
	keys   Keys
	values []string
}

func (c *collector) Keys() []string { return c.keys }

func (c *collector) Get(key string) string {
	if i := c.keys.index(key); i >= 0 {
		return c.values[i]
	}
	return ""
}

func (c *collector) Set(key, value string) {
	if i := c.keys.index(key); i >= 0 {
		c.values[i] = value
	} else if !adapt.IsStampKey(key) {
		c.keys, c.values = append(c.keys, key), append(c.values, value)
	}
}

// Unquoted returns the values of the header named key, without JSON quotes if that
// header can hold a stamp. It copies values only if it has to change one.
func Unquoted(key string, values []string) []string {
	isQuoted := func(value string) bool { return len(adapt.Unquote(value)) < len(value) }
	if key != hlc.Header && key != adapt.BaggageField || !slices.ContainsFunc(values, isQuoted) {
		return values
	}
	plain := make([]string, len(values))
	for i, value := range values {
		plain[i] = adapt.Unquote(value)
	}
	return plain
}

// Greatest returns the greatest timestamp in the values of a stamp header, in each of which a
// proxy may have folded several. It is zero if none parses, and a relay then has no stamp to keep.
// Whether a clock would accept the stamp's signature and time is for the receiver to say.
func Greatest(values []string) (greatest hlc.Timestamp) {
	for _, value := range values {
		for stamp := range strings.SplitSeq(value, ",") {
			if t, err := hlc.Parse(stamp); err == nil && t.After(greatest) {
				greatest = t
			}
		}
	}
	return greatest
}
