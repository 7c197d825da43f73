package natsmw

import (
	"maps"
	"slices"
	"strings"

	"github.com/nats-io/nats.go"
	"go.opentelemetry.io/otel/propagation"

	"github.com/hence/hence/hlc"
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
	if found && len(c) == 1 {
		return values // the usual message; starting to range over a map costs more than the lookup
	}
	for k, more := range c {
		if sameKey(k, key) && k != key {
			values = append(slices.Clip(values), more...)
		}
	}
	return values
}

func (c carrier) Set(key, value string) {
	c.delete(key)
	c[key] = []string{value}
}

func (c carrier) delete(key string) {
	maps.DeleteFunc(c, func(k string, _ []string) bool { return sameKey(k, key) })
}

func (c carrier) Keys() []string { return slices.Collect(maps.Keys(c)) }

func sameKey(a, b string) bool { return len(a) == len(b) && strings.EqualFold(a, b) }

// copyUnstamped copies all but the stamps from src to dst, and returns their size.
// The values are clipped so that dst.Add cannot write into the spare capacity of src's.
func copyUnstamped(dst, src nats.Header) (size int) {
	for key, values := range src {
		if !sameKey(key, hlc.Header) {
			dst[key] = slices.Clip(values)
			size += fieldSize(key, values)
		}
	}
	return size
}

// unstamped returns a copy of msg with a header of its own and no stamp.
func unstamped(msg *nats.Msg) *nats.Msg {
	header := make(nats.Header, len(msg.Header)+1)
	copyUnstamped(header, msg.Header)
	return &nats.Msg{Subject: msg.Subject, Reply: msg.Reply, Header: header, Data: msg.Data}
}
