package kafkamw

import (
	"slices"

	"github.com/segmentio/kafka-go"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
	"github.com/hence/hence/internal/broker"
)

// A carrier shows a record's headers to the clock and to a propagator. Keys match in any letter case.
type carrier []kafka.Header

// Set does nothing: the headers are the record's.
func (carrier) Set(string, string) {}

// Get returns the last value of a repeated key, as the Java client's
// Headers.lastHeader does: producers that forward a record tend to append.
func (c carrier) Get(key string) string {
	for _, h := range slices.Backward(c) {
		if broker.SameKey(h.Key, key) {
			return string(h.Value)
		}
	}
	return ""
}

func (c carrier) Values(key string) []string { return c.appendValues(nil, key) }

func (c carrier) appendValues(values []string, key string) []string {
	for _, h := range c {
		if broker.SameKey(h.Key, key) && (key != hlc.Header || len(values) < adapt.MostStamps) {
			values = append(values, string(h.Value))
		}
	}
	return broker.Unquoted(key, values)
}

func (c carrier) Keys() []string {
	keys := make([]string, len(c))
	for i, h := range c {
		keys[i] = h.Key
	}
	return keys
}

func (c carrier) has(key string) bool {
	return slices.ContainsFunc(c, func(h kafka.Header) bool { return broker.SameKey(h.Key, key) })
}

// greatest returns the record's greatest timestamp, or zero.
func (c carrier) greatest() hlc.Timestamp { return broker.Greatest(c.Values(hlc.Header)) }
