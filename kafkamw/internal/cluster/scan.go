package cluster

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/protocol/fetch"
)

// SkipVoid passes over the offsets of p, between from and end, that hold nothing to
// apply. It returns where it stopped, also with an error. If that is short of end,
// a consumer has work to do until it has committed needed, at the least.
func (c Cluster) SkipVoid(ctx context.Context, p Partition, from, end int64) (stopped, needed int64, err error) {
	for from < end {
		s, err := c.scan(ctx, p, from, end)
		if errors.Is(err, kafka.OffsetOutOfRange) {
			var first int64
			if first, err = c.Offset(ctx, p.Topic, kafka.FirstOffsetOf(p.ID), kafka.ReadUncommitted); err == nil && first <= from {
				err = fmt.Errorf("the log was cut short during the wait: %w", kafka.OffsetOutOfRange)
			}
			s = stretch{next: first}
		}
		switch {
		case err != nil:
			return from, 0, fmt.Errorf("reading %v: %w", p, err)
		case s.needed > from:
			return from, s.needed, nil
		case s.next > from:
			from = s.next
			continue
		case s.stable <= from:
			return from, 0, nil // a transaction is open
		}

		// Compaction has taken the rest of a batch, whose length kafka-go does not show,
		// or all of it. If the last offset brings the same answer, nothing lies between.
		last, err := c.scan(ctx, p, end-1, end)
		switch {
		case err != nil:
			return from, 0, fmt.Errorf("reading %v: %w", p, err)
		case last.base == s.base && last.stable >= end:
			return end, 0, nil
		case s.base == noBatch:
			return from, 0, nil // the broker has more than it showed
		}
		from++
	}
	return from, 0, nil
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

	// scanBytes is what one fetch asks for. A broker sends a whole batch in any case.
	scanBytes = 64 << 10
)

// scan fetches once, without waiting. Client.Fetch would hide the aborted transactions.
func (c Cluster) scan(ctx context.Context, p Partition, from, end int64) (stretch, error) {
	answer, err := c.roundTrip(ctx, &fetch.Request{
		ReplicaID: -1, SessionEpoch: -1, MaxBytes: math.MaxInt32, IsolationLevel: int8(kafka.ReadCommitted),
		Topics: []fetch.RequestTopic{{Topic: p.Topic, Partitions: []fetch.RequestPartition{{
			Partition: int32(p.ID), FetchOffset: from, PartitionMaxBytes: scanBytes, CurrentLeaderEpoch: -1, LogStartOffset: -1,
		}}}},
	})
	if err != nil {
		return stretch{}, err
	}
	res, ok := answer.(*fetch.Response)
	if !ok || len(res.Topics) == 0 || len(res.Topics[0].Partitions) == 0 {
		return stretch{}, errors.New("the broker's answer is empty, as when a quota is exceeded")
	}
	return readStretch(&res.Topics[0].Partitions[0], end)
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
