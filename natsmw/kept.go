package natsmw

import (
	"context"
	"slices"

	"github.com/nats-io/nats.go"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
)

// WithStampsKept is for relays, such as an outbox: a message that has a stamp is
// sent with it as it is, and so with the time of the original event. A message
// with none, or with one that does not parse, gets a fresh one. So does a reply
// that only repeats its request's stamp.
//
// A kept stamp is not signed again, nor given to the clock. Where receivers check
// signatures, store [hlc.Clock.Stamp] with the event, and keep its key in their
// keyrings until the relay has sent it. A propagator still injects its fields,
// but adds no stamp.
func WithStampsKept() Option {
	return func(c *config) { c.keepStamps = true }
}

// hasStampToKeep reports whether msg has a usable stamp of its own. request is
// what it answers, or nil.
func hasStampToKeep(msg, request *nats.Msg) bool {
	values := carrier(msg.Header).Values(hlc.Header)
	if request != nil && slices.Equal(values, carrier(request.Header).Values(hlc.Header)) {
		return false
	}
	return slices.ContainsFunc(values, adapt.HoldsUsableStamp)
}

// sealKept is seal for a message whose stamp is kept.
func (c *config) sealKept(ctx context.Context, propagate bool, msg *nats.Msg) *envelope {
	e := &envelope{msg: *unstamped(msg), ownHeaderSize: headerSize(msg.Header)}
	header := e.msg.Header
	if propagate {
		// Receivers go by the greatest stamp, so one of the propagator's would hide the kept one.
		c.propagate(ctx, carrier(header))
		carrier(header).delete(hlc.Header)
		if header[adapt.BaggageField] = adapt.BaggageWithoutStamps(header[adapt.BaggageField]); header[adapt.BaggageField] == nil {
			delete(header, adapt.BaggageField)
		}
	}
	for key, values := range msg.Header {
		if adapt.IsStampKey(key) {
			header[key] = slices.Clip(values)
		}
	}
	e.headerSize = headerSize(header)
	return e
}
