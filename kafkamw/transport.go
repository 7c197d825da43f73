package kafkamw

import (
	"context"
	"fmt"
	"net"
	"sync"
	"sync/atomic"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol/produce"

	"github.com/hence/hence/hlc"
)

// A transport sends a batch again if the broker refused it for what the wrapper added. Only here
// is a batch seen as kafka-go joined it. The order of records holds, because a writer has one
// batch under way for each partition.
type transport struct {
	writer        *kafka.Writer             // whose Transport this became
	base          kafka.RoundTripper        // nil for kafka.DefaultTransport
	clock         atomic.Pointer[hlc.Clock] // of the latest wrapper
	timesReplaced sync.Map                  // the topics for which that has been reported
}

func (t *transport) RoundTrip(ctx context.Context, addr net.Addr, req kafka.Request) (kafka.Response, error) {
	base := t.base
	if base == nil {
		base = kafka.DefaultTransport
	}
	write, ok := req.(*produce.Request)
	if !ok || len(write.Topics) != 1 || len(write.Topics[0].Partitions) != 1 {
		return base.RoundTrip(ctx, addr, req)
	}
	topic, set := write.Topics[0].Topic, &write.Topics[0].Partitions[0].RecordSet
	b, err := copyBatch(set.Records)
	if err != nil {
		return nil, err
	}
	for timesRefused := false; ; {
		set.Records = b.rewound()
		res, err := base.RoundTrip(ctx, addr, req)
		if err != nil {
			return res, err // b is not recycled, since the connection may still be reading it
		}
		switch answer := answerIn(res); kafka.Error(answer.ErrorCode) {
		case 0:
			t.reportStored(topic, b, timesRefused, answer.LogAppendTime > 0)
		case kafka.MessageSizeTooLarge, kafka.RecordListTooLarge:
			// Times go too, since they take a few bytes each if they lie far apart.
			if hadHeaders, hadTimes := b.dropHeaders(), b.dropTimes(); hadHeaders || hadTimes {
				continue
			}
		case kafka.InvalidTimestamp:
			if timesRefused = b.dropTimes(); timesRefused {
				continue
			}
		}
		b.recycle()
		return res, nil
	}
}

// answerIn returns the broker's word on a batch. Without acks there is none, which counts as a yes.
func answerIn(res kafka.Response) produce.ResponsePartition {
	if written, ok := res.(*produce.Response); ok && len(written.Topics) > 0 && len(written.Topics[0].Partitions) > 0 {
		return written.Topics[0].Partitions[0]
	}
	return produce.ResponsePartition{}
}

// reportStored reports what the records of b have gone without.
func (t *transport) reportStored(topic string, b *batch, timesRefused, timesReplaced bool) {
	clock, timed := t.clock.Load(), false
	for i := range b.records {
		n, ours := noteOf(b.records[i].headers)
		timed = timed || n.timed
		if ours && !carrier(b.records[i].headers).has(hlc.Header) {
			clock.Adapter().Report(hlc.Event{Kind: hlc.Unstamped, Where: topic, Err: errNoRoom})
		}
	}
	if timesRefused {
		reportMiswired(clock, topic, errTimesRefused)
	}
	if timed && timesReplaced {
		if _, again := t.timesReplaced.LoadOrStore(topic, true); !again {
			reportMiswired(clock, topic, errTimesReplaced)
		}
	}
}

var (
	errNoRoom = fmt.Errorf("kafkamw: no room for a stamp; raise the topic's max.message.bytes, "+
		"or the writer's BatchBytes if one record fills that: %w", kafka.MessageSizeTooLarge)
	errTimesRefused = fmt.Errorf("kafkamw: records went without the times of their stamps; repair the clock that is wrong, "+
		"or raise the topic's message.timestamp.after.max.ms or message.timestamp.before.max.ms: %w", kafka.InvalidTimestamp)
)

func reportMiswired(clock *hlc.Clock, topic string, err error) {
	clock.Adapter().Report(hlc.Event{Kind: hlc.Miswired, Where: topic, Err: err})
}
