package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/protocol/fetch"
)

// A Span is the offsets of a partition from From up to, but without, End.
type Span struct {
	Partition
	From, End int64

	// Needed is set by skipping. If From is then short of End, a consumer has work to do
	// until it has committed Needed, at the least.
	Needed int64
}

// SkipVoid moves the start of span past the offsets that hold nothing to apply, as far as it gets.
func (c Cluster) SkipVoid(ctx context.Context, span *Span) error {
	return scanner{Cluster: c}.skipVoid(ctx, span)
}

// SkipVoids is SkipVoid for many spans of topics. It takes one connection to each leader,
// and mostly one request.
func (c Cluster) SkipVoids(ctx context.Context, topics []string, spans []Span) error {
	leaders, err := c.Leaders(ctx, topics)
	if err != nil {
		return err
	}
	byBroker := map[int32][]*Span{}
	for i, span := range spans {
		leader, known := leaders[span.Partition]
		if !known {
			return fmt.Errorf("reading %v: %w", span.Partition, kafka.UnknownTopicOrPartition)
		}
		byBroker[leader.broker] = append(byBroker[leader.broker], &spans[i])
	}
	return atEachBroker(byBroker, func(broker int32, spans []*Span) (failure error) {
		s := scanner{Cluster: c, leaders: leaders}
		if s.ahead, failure = s.fetch(ctx, spans); failure != nil {
			return fmt.Errorf("reading from broker %d: %w", broker, failure)
		}
		for _, span := range spans {
			failure = cmp.Or(failure, s.skipVoid(ctx, span))
		}
		return failure
	})
}

// A scanner reads partitions of one broker, one at a time.
type scanner struct {
	Cluster
	leaders Leaders                                // nil to go by the transport's cache
	ahead   map[Partition]*fetch.ResponsePartition // the answers to their first fetches
}

func (c scanner) skipVoid(ctx context.Context, span *Span) error {
	for span.Needed = 0; span.From < span.End; {
		s, err := c.scan(ctx, span.Partition, span.From, span.End)
		if errors.Is(err, kafka.OffsetOutOfRange) {
			if s.next, err = c.Offset(ctx, span.Topic, kafka.FirstOffsetOf(span.ID), kafka.ReadUncommitted); err == nil && s.next <= span.From {
				err = fmt.Errorf("the log was cut short during the wait: %w", kafka.OffsetOutOfRange)
			}
		}
		switch {
		case err != nil:
			return fmt.Errorf("reading %v: %w", span.Partition, err)
		case s.needed > span.From:
			span.Needed = s.needed
			return nil
		case s.next > span.From:
			span.From = s.next
			continue
		case s.stable <= span.From:
			return nil // a transaction is open
		}

		// Compaction has taken the rest of a batch, whose length kafka-go does not show,
		// or all of it. If the last offset brings the same answer, nothing lies between.
		switch last, err := c.scan(ctx, span.Partition, span.End-1, span.End); {
		case err != nil:
			return fmt.Errorf("reading %v: %w", span.Partition, err)
		case last.base == s.base && last.stable >= span.End:
			span.From = span.End
		case s.base == noBatch:
			return nil // the broker has more than it showed
		default:
			span.From++
		}
	}
	return nil
}

// A stretch is what one fetch showed of a partition.
type stretch struct {
	base   int64 // where its first batch begins, or noBatch
	next   int64 // the offset after the last one seen
	needed int64 // the offset after the last record to apply, of those before the end; else zero
	stable int64 // where the first open transaction begins, or else the log ends
}

const (
	noBatch = -1

	// What one fetch asks for, of a partition and in all. A broker sends a whole batch in any case.
	scanBytes  = 64 << 10
	fetchBytes = 4 << 20
)

func (c scanner) scan(ctx context.Context, p Partition, from, end int64) (stretch, error) {
	if res := c.ahead[p]; res != nil {
		delete(c.ahead, p)
		// Only the first partition of a fetch is sure to get a batch, however large.
		if s, err := readStretch(res, end); err != nil || s.base != noBatch {
			return s, err
		}
	}
	answers, err := c.fetch(ctx, []*Span{{Partition: p, From: from}})
	if err != nil {
		return stretch{}, err
	}
	if answers[p] == nil {
		return stretch{}, errors.New("the broker's answer is empty, as when a quota is exceeded")
	}
	return readStretch(answers[p], end)
}

// fetch reads the start of each span, without waiting. Client.Fetch would hide the aborted transactions.
func (c scanner) fetch(ctx context.Context, spans []*Span) (map[Partition]*fetch.ResponsePartition, error) {
	slices.SortFunc(spans, func(a, b *Span) int { return cmp.Compare(a.Topic, b.Topic) })
	req := &fetch.Request{ReplicaID: -1, SessionEpoch: -1, MaxBytes: fetchBytes, IsolationLevel: int8(kafka.ReadCommitted)}
	for i, span := range spans {
		if i == 0 || span.Topic != spans[i-1].Topic {
			req.Topics = append(req.Topics, fetch.RequestTopic{Topic: span.Topic})
		}
		topic, epoch := &req.Topics[len(req.Topics)-1], int32(-1) // which a broker does not check
		if c.leaders != nil {
			epoch = c.leaders[span.Partition].epoch
		}
		topic.Partitions = append(topic.Partitions, fetch.RequestPartition{
			Partition: int32(span.ID), FetchOffset: span.From, PartitionMaxBytes: scanBytes,
			CurrentLeaderEpoch: epoch, LogStartOffset: -1,
		})
	}
	var routed kafka.Request = req
	if leader, known := c.leaders[spans[0].Partition]; known {
		routed = directed{req, leader.broker}
	}
	res, err := ask[*fetch.Response](ctx, c.Cluster, routed)
	if err != nil {
		return nil, err
	}
	answers := map[Partition]*fetch.ResponsePartition{}
	for _, topic := range res.Topics {
		for i, answer := range topic.Partitions {
			answers[Partition{topic.Topic, int(answer.Partition)}] = &topic.Partitions[i]
		}
	}
	return answers, nil
}

func readStretch(res *fetch.ResponsePartition, end int64) (stretch, error) {
	if res.ErrorCode != 0 {
		return stretch{}, kafka.Error(res.ErrorCode)
	}
	s := stretch{base: noBatch, stable: res.LastStableOffset}
	var batches []protocol.RecordReader
	if stream, ok := res.RecordSet.Records.(*protocol.RecordStream); ok {
		batches = stream.Records
	} else if res.RecordSet.Records != nil {
		batches = append(batches, res.RecordSet.Records)
	}

	aborted := res.AbortedTransactions // less those whose marker has gone by
	for i, batch := range batches {
		var base int64
		void := false
		switch b := batch.(type) {
		case *protocol.ControlBatch:
			base, void = b.BaseOffset, true
			aborted = slices.DeleteFunc(aborted, begunBy(b.ProducerID, base))
		case *protocol.RecordBatch:
			base = b.BaseOffset
			void = b.Attributes.Transactional() && slices.ContainsFunc(aborted, begunBy(b.ProducerID, base))
		case *protocol.MessageSet:
			base = b.BaseOffset
		}
		if i == 0 {
			s.base = base
		}
		s.next = max(s.next, base)
		for {
			record, err := batch.ReadRecord()
			if errors.Is(err, io.EOF) {
				break
			} else if err != nil {
				return stretch{}, err
			}
			s.next = record.Offset + 1
			if !void && record.Offset < end {
				s.needed = s.next
			}
		}
	}
	return s, nil
}

// begunBy matches the transactions that producer began at or before offset.
func begunBy(producer, offset int64) func(fetch.ResponseTransaction) bool {
	return func(t fetch.ResponseTransaction) bool { return t.ProducerID == producer && t.FirstOffset <= offset }
}
