package kafkamw

import (
	"slices"
	"strings"

	"github.com/segmentio/kafka-go"
	"go.opentelemetry.io/otel/propagation"
)

// carrier shows record headers to a propagator. Keys match in any letter case.
type carrier []kafka.Header

var (
	_ propagation.TextMapCarrier = (*carrier)(nil)
	_ propagation.ValuesGetter   = (*carrier)(nil)
)

// Get returns the last value of a repeated key, as the Java client's
// Headers.lastHeader does: producers that forward a record tend to append.
func (c *carrier) Get(key string) string {
	for _, h := range slices.Backward(*c) {
		if strings.EqualFold(h.Key, key) {
			return string(h.Value)
		}
	}
	return ""
}

func (c *carrier) Values(key string) []string {
	var values []string
	for _, h := range *c {
		if strings.EqualFold(h.Key, key) {
			values = append(values, string(h.Value))
		}
	}
	return values
}

func (c *carrier) Set(key, value string) {
	*c = slices.DeleteFunc(*c, func(h kafka.Header) bool { return strings.EqualFold(h.Key, key) })
	*c = append(*c, kafka.Header{Key: key, Value: slices.Clip([]byte(value))})
}

func (c *carrier) Keys() []string {
	keys := make([]string, len(*c))
	for i, h := range *c {
		keys[i] = h.Key
	}
	return keys
}

func (c *carrier) has(key string) bool {
	return slices.ContainsFunc(*c, func(h kafka.Header) bool { return strings.EqualFold(h.Key, key) })
}
