package kafkamw

import (
	"context"
	"slices"

	"github.com/segmentio/kafka-go"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
)

// Inject returns a copy of msg with a fresh stamp in place of any earlier one.
// It is for records sent without a [Writer], and knows no size limit. The copy
// shares its key and value with msg, which is not changed.
func Inject(ctx context.Context, msg kafka.Message, clock *hlc.Clock, opts ...Option) kafka.Message {
	msgs := []kafka.Message{msg}
	newConfig("kafkamw.Inject", clock, opts).stamp(ctx, msgs)
	return msgs[0]
}

// signedStampSize is room for a signed stamp. A longer one costs an allocation.
const signedStampSize = 96

// stamp points each of msgs at new headers that end in its own stamp.
//
// The headers of all records share one allocation, and so do the stamps. They
// cannot be pooled: kafka-go reads them after WriteMessages has returned.
func (c *config) stamp(ctx context.Context, msgs []kafka.Message) {
	c.clock.Follow(ctx)
	fields := c.fields(ctx)

	count := len(msgs) * (len(fields) + 1)
	for i := range msgs {
		count += len(msgs[i].Headers)
	}
	headers := make([]kafka.Header, 0, count)
	stamps := make([]byte, 0, signedStampSize)

	for i := range msgs {
		stamps = c.clock.AppendStamp(stamps)
		// Clipped, so that appending to one record's cannot reach the next's.
		stamp := slices.Clip(stamps)
		if i == 0 && len(msgs) > 1 {
			// Only the first stamp tells whether the clock signs.
			stamps = make([]byte, 0, len(stamp)*(len(msgs)-1))
		} else {
			stamps = stamps[len(stamps):]
		}

		for _, h := range msgs[i].Headers {
			if !isStamp(h) && !fields.has(h.Key) {
				headers = append(headers, h)
			}
		}
		headers = append(headers, fields...)
		headers = append(headers, kafka.Header{Key: hlc.Header, Value: stamp})
		msgs[i].Headers = slices.Clip(headers)
		headers = headers[len(headers):]
	}
}

// fields returns the propagator's headers, which a whole batch shares because
// it shares the context.
func (c *config) fields(ctx context.Context) headerList {
	if c.propagator == nil {
		return nil
	}
	var fields carrier
	c.propagator.Inject(ctx, &fields)
	return fields.headerList
}

func isStamp(h kafka.Header) bool { return adapt.IsStampKey(h.Key) }

// withoutStamps returns a copy of headers less any stamp. A record that must go
// without a fresh stamp may not keep an old one, which would misplace it.
func withoutStamps(headers []kafka.Header) []kafka.Header {
	return slices.DeleteFunc(slices.Clone(headers), isStamp)
}
