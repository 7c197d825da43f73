package kafkamw

import (
	"context"
	"slices"

	"github.com/segmentio/kafka-go"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
)

// Inject returns a copy of msg with a fresh stamp in place of any earlier one, unless
// [WithStampsKept] keeps that. It is for records sent without a [Writer], and knows
// no size limit. The copy shares its key and value with msg, which is not changed.
// For a kafka.Record, pass its Headers in a message.
func Inject(ctx context.Context, msg kafka.Message, clock *hlc.Clock, opts ...Option) kafka.Message {
	msgs := []kafka.Message{msg}
	c := newConfig("kafkamw.Inject", clock, opts)
	c.stamp(ctx, msgs)
	if c.recordTime {
		c.setTimes(msgs, "", func(string, bool) limits { return defaultLimits() })
	}
	return msgs[0]
}

// stamp points each of msgs at new headers. A fresh stamp is the last of them.
//
// The headers of all records share one allocation, and so do the stamps. They
// cannot be pooled: kafka-go reads them after WriteMessages has returned.
func (c *config) stamp(ctx context.Context, msgs []kafka.Message) {
	c.clock.Adapter().Follow(ctx)
	injected := c.fields(ctx)
	var forKept fields
	if c.keepStamps {
		forKept = injected.withoutStamps()
	}

	count := len(msgs) * (len(injected.headers) + 1)
	for i := range msgs {
		count += len(msgs[i].Headers)
	}
	headers := make(headerList, 0, count)
	var stamp, room []byte

	for i := range msgs {
		if own := msgs[i].Headers; c.keeps(own) {
			headers = forKept.appendWith(headers, own, true)
		} else {
			// Stamps vary in length, and the last one is the best guess.
			if cap(room) < len(stamp) {
				room = make([]byte, 0, len(stamp)*(len(msgs)-i))
			}
			stamp = c.clock.AppendStamp(room)
			room = stamp[len(stamp):]
			if len(injected.headers) > 0 {
				headers = injected.appendWith(headers, own, false)
			} else {
				headers = appendUnstamped(headers, own)
			}
			// Clipped, so that appending to one record's cannot reach the next's.
			headers = append(headers, kafka.Header{Key: hlc.Header, Value: slices.Clip(stamp)})
		}
		msgs[i].Headers = slices.Clip(headers)
		headers = headers[len(headers):]
	}
}

func isStamp(h kafka.Header) bool { return adapt.IsStampKey(h.Key) }

func appendUnstamped(headers, own []kafka.Header) []kafka.Header {
	for i := range own {
		if !adapt.IsStampKey(own[i].Key) {
			headers = append(headers, own[i])
		}
	}
	return headers
}

// keeps reports whether a record with these headers goes with the stamp that it has.
func (c *config) keeps(headers []kafka.Header) bool {
	return c.keepStamps && slices.ContainsFunc(headers, isUsableStamp)
}

func isUsableStamp(h kafka.Header) bool {
	return isStamp(h) && adapt.HoldsUsableStamp(adapt.Unquote(string(h.Value)))
}

// ownHeaders returns a copy of a record's headers for when there is no room for
// ours. An old stamp stays only if it is kept: else it would misplace the record.
func (c *config) ownHeaders(headers []kafka.Header) (own []kafka.Header, kept bool) {
	if c.keeps(headers) {
		return slices.Clone(headers), true
	}
	return appendUnstamped(nil, headers), false
}
