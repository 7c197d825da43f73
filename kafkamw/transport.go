package kafkamw

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"sync"
	"sync/atomic"
	"time"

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

// A batch is a copy of the records of one request, which kafka-go lets a transport read only once.
type batch struct {
	records []record
	room    []byte // holds the latest keys and values

	// The state of ReadRecord.
	next       int
	current    kafka.Record
	key, value byteReader
}

type record struct {
	time       time.Time
	key, value []byte // nil differs from empty
	headers    []kafka.Header
}

var batches = sync.Pool{New: func() any { return &batch{room: []byte{}} }}

func copyBatch(records kafka.RecordReader) (*batch, error) {
	b := batches.Get().(*batch)
	for records != nil {
		r, err := records.ReadRecord()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		key, keyErr := b.copyBytes(r.Key)
		value, valueErr := b.copyBytes(r.Value)
		if err := errors.Join(keyErr, valueErr); err != nil {
			return nil, err
		}
		b.records = append(b.records, record{r.Time, key, value, r.Headers})
	}
	return b, nil
}

func (b *batch) copyBytes(from kafka.Bytes) ([]byte, error) {
	if from == nil {
		return nil, nil
	}
	defer from.Close()
	n := from.Len()
	if cap(b.room)-len(b.room) < n {
		b.room = make([]byte, 0, max(n, 2*cap(b.room)))
	}
	b.room = b.room[:len(b.room)+n]
	copied := b.room[len(b.room)-n:]
	_, err := io.ReadFull(from, copied)
	return copied, err
}

func (b *batch) recycle() {
	clear(b.records)
	*b = batch{records: b.records[:0], room: b.room[:0]}
	batches.Put(b)
}

// dropHeaders takes back the headers that the wrapper added, and reports whether there were any.
func (b *batch) dropHeaders() (dropped bool) {
	for i := range b.records {
		r := &b.records[i]
		bare := withoutAdditions(r.headers)
		r.headers, dropped = bare, dropped || headersSize(bare) < headersSize(r.headers)
	}
	return dropped
}

// dropTimes takes back the times that the wrapper set, and reports whether there were any.
func (b *batch) dropTimes() (dropped bool) {
	for i := range b.records {
		r := &b.records[i]
		if n, _ := noteOf(r.headers); n.timed && !r.time.IsZero() {
			r.time, dropped = time.Time{}, true
		}
	}
	return dropped
}

func (b *batch) rewound() kafka.RecordReader {
	b.next = 0
	return b
}

func (b *batch) ReadRecord() (*kafka.Record, error) {
	if b.next == len(b.records) {
		return nil, io.EOF
	}
	r := &b.records[b.next]
	b.next++
	b.current = kafka.Record{Time: r.time, Key: b.key.of(r.key), Value: b.value.of(r.value), Headers: r.headers}
	return &b.current, nil
}

// A byteReader spares each record the allocations of kafka.NewBytes.
type byteReader struct{ bytes.Reader }

func (r *byteReader) of(data []byte) kafka.Bytes {
	if data == nil {
		return nil
	}
	r.Reset(data)
	return r
}

func (*byteReader) Close() error { return nil }
