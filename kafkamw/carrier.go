package kafkamw

import (
	"slices"
	"strings"

	"github.com/segmentio/kafka-go"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
)

// headerList shows record headers to a propagator. Keys match in any letter case.
type headerList []kafka.Header

// carrier gathers the headers that a propagator injects.
type carrier struct{ headerList }

// Set does nothing: the headers are the record's.
func (headerList) Set(string, string) {}

// Get returns the last value of a repeated key, as the Java client's
// Headers.lastHeader does: producers that forward a record tend to append.
func (c headerList) Get(key string) string {
	for _, h := range slices.Backward(c) {
		if strings.EqualFold(h.Key, key) {
			return string(h.Value)
		}
	}
	return ""
}

func (c headerList) Values(key string) []string { return c.appendValues(nil, key) }

// appendValues undoes the JSON quotes of some Spring producers for the headers that
// can hold a stamp.
func (c headerList) appendValues(values []string, key string) []string {
	for _, h := range c {
		if !strings.EqualFold(h.Key, key) || key == hlc.Header && len(values) == adapt.MostStamps {
			continue
		}
		value := string(h.Value)
		if key == hlc.Header || key == adapt.BaggageField {
			value = adapt.Unquote(value)
		}
		values = append(values, value)
	}
	return values
}

func (c *carrier) Set(key, value string) {
	c.headerList = slices.DeleteFunc(c.headerList, func(h kafka.Header) bool { return strings.EqualFold(h.Key, key) })
	c.headerList = append(c.headerList, kafka.Header{Key: key, Value: slices.Clip([]byte(value))})
}

func (c headerList) Keys() []string {
	keys := make([]string, len(c))
	for i, h := range c {
		keys[i] = h.Key
	}
	return keys
}

func (c headerList) has(key string) bool {
	return slices.ContainsFunc(c, func(h kafka.Header) bool { return strings.EqualFold(h.Key, key) })
}
