package kafkamw

import (
	"errors"
	"fmt"
	"time"

	"github.com/segmentio/kafka-go"
)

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
