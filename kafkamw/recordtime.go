package kafkamw

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
)

// WithRecordTime sets each record's Time from its stamp, a kept one too, unless the caller
// has set one. A record that was read has one, so clear it before you forward the record.
// Readers ignore the option.
//
// Tools that seek, sort or restore by time then respect causes. If every writer has the
// option, the records of all topics up to any time hold no effect without its cause. Kafka
// keeps milliseconds, so a cause and its effect may have the same time.
//
// A broker refuses a batch with a time too far from its own. So a [Writer] asks for each
// topic's message.timestamp.after.max.ms and before.max.ms, and keeps a time within nine
// tenths of them. Where the cluster does not say, and in [Inject], Kafka 4's hour ahead is
// assumed. If every record of a call is refused all the same, a synchronous writer with
// acks and no Completion sends them again without these times. The clock reports either
// case as [hlc.Miswired], and also a topic with LogAppendTime, whose broker replaces all times.
//
// Retention counts from a record's time, so it may soon remove a record with an old kept
// stamp. A stamp from 1970, of a clock that has not been told the time, sets none.
func WithRecordTime() Option {
	return func(c *config) { c.recordTime = true }
}

// harmlessShift is so near the wall clock that a topic's limits are not worth waiting for.
const harmlessShift = time.Second

// setTimes gives the records that have no time that of their stamps. limitsOf is told
// whether it matters enough to wait.
func (c *config) setTimes(stamped []kafka.Message, topic string, limitsOf func(topic string, wait bool) limits) {
	now, reported := time.Now(), false // kafka-go would have sent this time, whatever the clock's source
	for i := range stamped {
		msg := &stamped[i]
		at := stampTime(msg.Headers)
		if !msg.Time.IsZero() || at.Year() <= 1970 {
			continue
		}
		topic, shift := cmp.Or(topic, msg.Topic), at.Sub(now)
		l := limitsOf(topic, shift.Abs() > harmlessShift)
		// The tenth is left for the way to the broker, and for the broker's own clock.
		allowed := min(max(shift, -l.before/10*9), l.after/10*9)
		if msg.Time = at; allowed == shift || l.appendTime {
			continue
		}
		if msg.Time = now.Add(allowed); !reported {
			reported = true
			c.reportTime(topic, fmt.Errorf("a stamp is %v from this machine's wall clock, too far for the broker", shift.Round(time.Millisecond)))
		}
	}
}

// stampTime returns the time of the greatest stamp in headers, or the start of 1970.
func stampTime(headers []kafka.Header) time.Time {
	var greatest hlc.Timestamp
	for _, h := range headers {
		if !isStamp(h) {
			continue
		}
		for stamp := range strings.SplitSeq(adapt.Unquote(string(h.Value)), ",") {
			if t, err := hlc.Parse(stamp); err == nil && t.After(greatest) {
				greatest = t
			}
		}
	}
	return greatest.Time()
}

func (c *config) reportTime(topic string, cause error) {
	c.clock.Adapter().Report(hlc.Event{Kind: hlc.Miswired, Where: topic, Err: fmt.Errorf(
		"kafkamw: a record's time is not its stamp's: %w; fix the clock that is wrong, or raise the topic's %s or %s", cause, afterSetting, beforeSetting)})
}

var errTimesReplaced = errors.New("kafkamw: WithRecordTime does nothing on a topic with LogAppendTime; set its message.timestamp.type to CreateTime")

// timeLimits is a writer's limitsOf.
func (l *lookup) timeLimits(topic string, wait bool) (found limits) {
	switch {
	case topic == "": // kafka-go will refuse the call
		return defaultLimits()
	case wait:
		found = l.awaited(topic)
	default:
		found = l.known(topic).limits
	}
	if found.appendTime && l.writer.topics.firstWarning(topic, timesReplaced) {
		l.writer.config.clock.Adapter().Report(hlc.Event{Kind: hlc.Miswired, Where: topic, Err: errTimesReplaced})
	}
	return found
}
