package kafkamw

import (
	"context"
	"encoding/binary"
	"slices"

	"github.com/segmentio/kafka-go"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
	"github.com/hence/hence/internal/broker"
)

// Extract updates the clock from msg and returns a child of ctx that holds the
// [hlc.Receipt]. It is for records read without a [Reader]; one that came from
// a Reader would be received a second time, so use [Reader.FetchMessageContext].
func Extract(ctx context.Context, msg kafka.Message, clock *hlc.Clock, opts ...Option) context.Context {
	return newConfig("kafkamw.Extract", clock, opts).receive(&msg).Context(ctx)
}

func (c *config) receive(msg *kafka.Message) broker.Arrival {
	headers := carrier(msg.Headers)
	// Nearly every record has one stamp, and this way its slice stays on the stack.
	if stamps := headers.appendValues(make([]string, 0, 1), hlc.Header); len(stamps) > 0 && c.propagator == nil {
		return broker.Arrival{Receipt: c.clock.ReceiveFrom(msg.Topic, stamps...), Clock: c.clock}
	}
	if isMarker(msg) {
		return broker.Arrival{Receipt: adapt.ReceiveNothing(c.clock), Clock: c.clock}
	}
	return broker.Receive(c.clock, c.propagator, hlc.Inside, msg.Topic, headers)
}

// isMarker reports whether msg looks like the end of a transaction, which kafka-go
// delivers as a record: its key is version 0 and abort or commit, and its value is
// version 0 and an epoch. It only decides whether a stamp counts as missing.
func isMarker(msg *kafka.Message) bool {
	key, value := msg.Key, msg.Value
	return len(key) == 4 && binary.BigEndian.Uint32(key) <= 1 &&
		len(value) == 6 && value[0]|value[1] == 0 && len(msg.Headers) == 0
}

// A carrier shows a record's headers to the clock and to a propagator. Keys match in any letter case.
type carrier []kafka.Header

// Set does nothing: the headers are the record's.
func (carrier) Set(string, string) {}

// Get returns the last value of a repeated key, as the Java client's
// Headers.lastHeader does: producers that forward a record tend to append.
func (c carrier) Get(key string) string {
	for _, h := range slices.Backward(c) {
		if adapt.SameKey(h.Key, key) {
			return string(h.Value)
		}
	}
	return ""
}

func (c carrier) Values(key string) []string { return c.appendValues(nil, key) }

func (c carrier) appendValues(values []string, key string) []string {
	for _, h := range c {
		if adapt.SameKey(h.Key, key) && (key != hlc.Header || len(values) < adapt.MostStamps) {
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
	return slices.ContainsFunc(c, func(h kafka.Header) bool { return adapt.SameKey(h.Key, key) })
}

// greatest returns the record's greatest timestamp, or zero.
func (c carrier) greatest() hlc.Timestamp { return broker.Greatest(c.Values(hlc.Header)) }
