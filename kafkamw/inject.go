package kafkamw

import (
	"cmp"
	"context"
	"slices"

	"github.com/segmentio/kafka-go"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
	"github.com/hence/hence/internal/broker"
)

// Inject returns a copy of msg with a fresh stamp in place of any earlier one, unless
// [WithStampsKept] keeps that. It is for records sent without a [Writer], and knows
// no size limit. The copy shares its key and value with msg, which is not changed.
// For a kafka.Record, pass its Headers in a message.
func Inject(ctx context.Context, msg kafka.Message, clock *hlc.Clock, opts ...Option) kafka.Message {
	msgs := []kafka.Message{msg}
	newConfig("kafkamw.Inject", clock, opts).stamp(ctx, "", msgs)
	msgs[0].Headers = slices.Clip(msgs[0].Headers) // the caller may change them, which would outdate the note
	return msgs[0]
}

// stamp points each of msgs at new headers, with a note behind them. topic is the writer's, if it has one.
//
// The headers of all records share one allocation, and so do the stamps. They
// cannot be pooled: kafka-go reads them after WriteMessages has returned.
func (c *config) stamp(ctx context.Context, topic string, msgs []kafka.Message) {
	c.clock.Adapter().Follow(ctx)
	forFresh := broker.Inject(ctx, c.propagator)
	var forKept broker.Fields
	if c.keepStamps {
		forKept = forFresh.WithoutStamps()
	}
	freshHeaders, keptHeaders := headersOf(forFresh), headersOf(forKept)

	count := len(msgs) * (len(freshHeaders) + 2) // the stamp and the note
	for i := range msgs {
		count += 2 * len(msgs[i].Headers)
	}
	headers := make([]kafka.Header, 0, count)
	var stamp, room []byte

	for i := range msgs {
		msg := &msgs[i]
		own := carrier(msg.Headers)
		kept := c.keepStamps && !own.greatest().IsZero()
		if kept {
			headers = append(appendOwn(headers, own, kept, forKept.Replaced(own.has)), keptHeaders...)
		} else {
			// Stamps vary in length, and the last one is the best guess.
			if cap(room) < len(stamp) {
				room = make([]byte, 0, len(stamp)*(len(msgs)-i))
			}
			stamp = c.clock.AppendStamp(room)
			room = stamp[len(stamp):]
			headers = append(appendOwn(headers, own, kept, forFresh.Replaced(own.has)), freshHeaders...)
			// Clipped, so that appending to one record's cannot reach the next's.
			headers = append(headers, kafka.Header{Key: hlc.Header, Value: slices.Clip(stamp)})
		}
		sent := len(headers)
		msg.Headers = headers
		timed := c.recordTime && c.setTime(msg, cmp.Or(topic, msg.Topic))
		headers = appendOwn(appendNote(headers, timed), own, kept, nil)
		msg.Headers, headers = headers[:sent:len(headers)], headers[len(headers):]
	}
}

// appendOwn appends a record's own headers, less those that are replaced. An old stamp stays
// only if it is kept, since it would misplace the record.
func appendOwn(headers, own []kafka.Header, kept bool, replaced broker.Keys) []kafka.Header {
	for i := range own {
		if key := own[i].Key; (kept || !adapt.IsStampKey(key)) && !replaced.Has(key) {
			headers = append(headers, own[i])
		}
	}
	return headers
}

func headersOf(fields broker.Fields) (headers []kafka.Header) {
	for i, key := range fields.Keys {
		headers = append(headers, kafka.Header{Key: key, Value: slices.Clip([]byte(fields.Values[i]))})
	}
	return headers
}

// A note tells the transport how to take back what the writer added to a record.
//
// Of all that a kafka.Message holds, only the slice of its headers reaches a transport as it is. So the
// note lies in that slice's spare capacity, which is never sent: first a mark, and then the headers.
type note struct {
	headers []kafka.Header // what the record has without our additions
	timed   bool           // the record's time is from WithRecordTime
}

const (
	mark      = "kafkamw: note"
	timedMark = "kafkamw: note, timed"
)

// appendNote begins a note. The caller appends its headers, and ends the capacity after them.
func appendNote(headers []kafka.Header, timed bool) []kafka.Header {
	if timed {
		return append(headers, kafka.Header{Key: timedMark})
	}
	return append(headers, kafka.Header{Key: mark})
}

// noteOf finds no note on a record that came through the bare writer.
func noteOf(headers []kafka.Header) (n note, found bool) {
	spare := headers[len(headers):cap(headers)]
	if len(spare) == 0 || spare[0].Key != mark && spare[0].Key != timedMark {
		return note{}, false
	}
	return note{headers: spare[1:], timed: spare[0].Key == timedMark}, true
}

// withoutAdditions returns the headers of a record's note, with the note still behind them.
func withoutAdditions(headers []kafka.Header) []kafka.Header {
	n, found := noteOf(headers)
	if !found {
		return headers
	}
	bare := append(make([]kafka.Header, 0, 2*len(n.headers)+1), n.headers...)
	return append(appendNote(bare, n.timed), n.headers...)[:len(bare)]
}
