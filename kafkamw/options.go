package kafkamw

import (
	"errors"
	"fmt"
	"time"

	"github.com/segmentio/kafka-go"
	"go.opentelemetry.io/otel/propagation"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
)

// An Option configures a writer, a reader, [Inject] or [Extract].
type Option func(*config)

// WithPropagator also carries p's fields, such as traceparent and baggage, in
// record headers. Sending injects them from the context, and receiving puts
// them in the context that holds the Receipt. It panics if p is nil.
//
// A writer injects once for each call, and that trace replaces any that a record
// has. To give each record its own, pass the option to [Inject] instead.
func WithPropagator(p propagation.TextMapPropagator) Option {
	if p == nil {
		panic("kafkamw.WithPropagator: nil propagator: pass otel.GetTextMapPropagator(), or leave the option out")
	}
	return func(c *config) { c.propagator = p }
}

// WithStampsKept is for a relay whose records must be timed or ordered by when their events
// happened, and not by when the relay sent them. A record that has a well-formed stamp is sent
// with it, and any other gets a fresh one. Readers ignore the option.
//
// A kept stamp is not signed again. Where consumers check signatures, store the whole of
// [hlc.Clock.Stamp] with the event, and keep its key until the record has been read.
func WithStampsKept() Option {
	return func(c *config) { c.keepStamps = true }
}

type config struct {
	clock      *hlc.Clock
	propagator propagation.TextMapPropagator // nil without WithPropagator
	keepStamps bool
	recordTime bool
}

func newConfig(caller string, clock *hlc.Clock, opts []Option) *config {
	adapt.RequireClock(caller, clock)
	c := &config{clock: clock}
	for _, opt := range opts {
		opt(c)
	}
	return c
}

// WithRecordTime sets each record's Time from its stamp, a kept one too, so that tools which
// seek, sort or restore by time respect causes. If every writer has the option, the records of
// all topics up to any time hold no effect without its cause. Readers ignore the option.
//
// A Time that the caller has set is left alone, so clear it before you forward a record. If a broker
// refuses the times, a [Writer] sends the batch again without them, and reports that to the clock.
//
//	writer := kafkamw.WrapWriter(w, clock, kafkamw.WithRecordTime())
func WithRecordTime() Option {
	return func(c *config) { c.recordTime = true }
}

// furthestAhead is within the hour that Kafka 4 allows by default, with room for the broker's own clock.
const furthestAhead = 54 * time.Minute

var errTimesReplaced = errors.New("kafkamw: WithRecordTime does nothing on a topic with LogAppendTime; set its message.timestamp.type to CreateTime")

// setTime gives a stamped record the time of its stamp, and reports whether it did.
func (c *config) setTime(msg *kafka.Message, topic string) bool {
	at := carrier(msg.Headers).greatest().Time()
	if !msg.Time.IsZero() || at.Year() <= 1970 { // from a clock that has not been told the time
		return false
	}
	msg.Time = at
	// kafka-go would have sent the machine's time, whatever the clock's source.
	if ahead := time.Until(at); ahead > furthestAhead {
		msg.Time = at.Add(furthestAhead - ahead)
		reportMiswired(c.clock, topic, fmt.Errorf("kafkamw: a record's time is not its stamp's, which is %v ahead of this machine; "+
			"repair the clock that is wrong, since brokers refuse a time past message.timestamp.after.max.ms", ahead.Round(time.Second)))
	}
	return true
}
