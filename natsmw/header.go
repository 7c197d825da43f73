package natsmw

import (
	"maps"
	"slices"

	"github.com/nats-io/nats.go"
	"go.opentelemetry.io/otel/propagation"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
	"github.com/hence/hence/internal/broker"
)

// carrier shows a header to a propagator. NATS keys are case-sensitive, but
// other clients and HTTP gateways change their case, so it matches in any case.
type carrier nats.Header

var (
	_ propagation.TextMapCarrier = carrier(nil)
	_ propagation.ValuesGetter   = carrier(nil)
)

func (c carrier) Get(key string) string {
	if values := c.Values(key); len(values) > 0 {
		return values[0]
	}
	return ""
}

// Values returns the values under key itself, then those under its other spellings.
func (c carrier) Values(key string) []string {
	values, found := c[key]
	switch {
	case len(c) == 0, found && len(c) == 1: // the usual messages
	case key == hlc.Header: // quicker than ranging over the map
		for _, spelling := range [...]string{"Hlc", "HLC", "hLc", "hlC", "HLc", "HlC", "hLC"} {
			if more, found := c[spelling]; found {
				values = append(slices.Clip(values), more...)
			}
		}
	default:
		for k, more := range c {
			if adapt.SameKey(k, key) && k != key {
				values = append(slices.Clip(values), more...)
			}
		}
	}
	return broker.Unquoted(key, values)
}

// Set does nothing: the header is the message's.
func (carrier) Set(string, string) {}

func (c carrier) has(key string) bool { return len(c.Values(key)) > 0 }

func (c carrier) Keys() []string { return slices.Collect(maps.Keys(c)) }
