package kafkamw

import (
	"context"
	"fmt"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/hence/hence/hlc/reorder"
	"github.com/hence/hence/internal/backport"
)

// merge delivers the assigned partitions in order until ctx ends. What it holds
// then is unfinished, so whoever gets those partitions next reads it again.
// ledger is nil without a consumer group.
func (r *OrderedReader) merge(ctx context.Context, assigned assignment, ledger *ledger) {
	buffer := reorder.New[delivery](r.wait, r.options...)
	for p, offset := range assigned {
		source := buffer.NewSource()
		source.Expect(1) // any partition may hold the oldest record, until it has answered
		// Not waited for here: a fetch under way would hold up a rebalance.
		backport.Go(&r.running, func() { r.feed(ctx, source, p, offset, ledger) })
	}
	for {
		item, err := buffer.Next(ctx)
		if err != nil {
			return
		}
		// Not item.Late, which knows nothing of what came before a rebalance.
		d, t := item.Value, item.Timestamp
		d.msg.Late = !t.IsZero() && t.Before(r.greatest)
		select {
		case r.deliveries <- d:
			if t.After(r.greatest) {
				r.greatest = t
			}
		case <-ctx.Done():
			return
		}
	}
}

// feed pushes the records of one partition until ctx ends.
func (r *OrderedReader) feed(ctx context.Context, source *reorder.Source[delivery], p partition, offset int64, ledger *ledger) {
	first, end := r.bounds(ctx, p)
	if ctx.Err() != nil {
		return
	}
	if offset == kafka.LastOffset {
		offset = end
		if ledger != nil {
			r.commitStart(ctx, ledger, p, end)
		}
	}
	offset = max(offset, first)
	source.Expect(end - offset)

	reader := kafka.NewReader(partitionConfig(r.reader, p))
	defer reader.Close()
	_ = reader.SetOffset(offset) // fails only in a group or after Close
	for {
		msg, err := reader.FetchMessage(ctx)
		if ctx.Err() != nil {
			return
		}
		if err != nil {
			select {
			case r.errs <- fmt.Errorf("kafkamw: reading partition %d of %q: %w", p.id, p.topic, notEOF(err)):
			case <-ctx.Done():
			}
			continue
		}

		a := r.config.receive(&msg)
		d := delivery{OrderedMessage{Message: msg, Timestamp: a.Receipt.Remote}, a}
		if ledger != nil {
			d.msg.ticket = ledger.open(p, msg.Offset)
		}
		source.Expect(msg.HighWaterMark - msg.Offset)
		if source.Push(ctx, a.Receipt.Remote, d) != nil {
			return
		}
	}
}

// commitStart returns when offset is committed for p, or ctx has ended. Nothing
// may be delivered before: "the end" will have moved by the next rebalance or
// restart, past records that are not finished.
func (r *OrderedReader) commitStart(ctx context.Context, ledger *ledger, p partition, offset int64) {
	ledger.pin(p, offset)
	for {
		err := ledger.flush(ctx)
		if err == nil || ctx.Err() != nil {
			return
		}
		if !isRebalance(err) {
			r.offer(err)
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(r.reader.ReadBackoffMin):
		}
	}
}

// bounds returns the first offset of p and the one after its last. Only a record
// carries the high-water mark, so an empty partition has to be asked.
func (r *OrderedReader) bounds(ctx context.Context, p partition) (first, end int64) {
	r.retry(ctx, fmt.Sprintf("finding the end of partition %d of %q", p.id, p.topic), func(ctx context.Context, broker string) error {
		conn, err := r.reader.Dialer.DialLeader(ctx, "tcp", broker, p.topic, p.id)
		if err != nil {
			return err
		}
		defer conn.Close()
		defer context.AfterFunc(ctx, func() { conn.Close() })()
		first, end, err = conn.ReadOffsets()
		return err
	})
	return first, end
}
