package kafkamw

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/hence/hence/hlc/reorder"
	"github.com/hence/hence/internal/backport"
	"github.com/hence/hence/kafkamw/internal/cluster"
)

// A feed pushes the records of one partition into the buffer.
//
// It reads a kafka.Conn, one record at a time. A kafka.Reader would read ahead by a
// number of records, whatever their size, and always dial the first broker first.
type feed struct {
	*OrderedReader
	cluster.Partition
	source *reorder.Source[OrderedMessage]
	ledger *ledger // nil without a consumer group

	listed *kafka.Partition // where it was led at the start; nil once that has been tried
	offset int64            // to read next
	stable int64            // under ReadCommitted, the records below it are known to be readable
}

// run returns when ctx has ended.
func (f *feed) run(ctx context.Context) {
	for backoff := f.reader.ReadBackoffMin; ctx.Err() == nil; backoff = min(2*backoff, f.reader.ReadBackoffMax) {
		start := time.Now()
		err := f.readFromLeader(ctx)
		if ctx.Err() != nil {
			return
		}
		lasted := time.Since(start)
		err = fmt.Errorf("kafkamw: reading %v: %w", f.Partition, cluster.NotEOF(err))
		f.logError(err)
		if f.concernsProgram(err) {
			select {
			case f.errs <- err:
			case <-ctx.Done():
			}
		}
		if lasted > f.reader.ReadBackoffMax {
			backoff = f.reader.ReadBackoffMin
		}
		pause(ctx, backoff)
	}
}

// concernsProgram tells the errors that kafka.Reader returns from those that it only logs.
func (f *feed) concernsProgram(err error) bool {
	switch code, fromBroker := backport.AsType[kafka.Error](err); code {
	case kafka.NotLeaderForPartition, kafka.UnknownTopicOrPartition:
		return false
	case kafka.OffsetOutOfRange:
		return f.reader.OffsetOutOfRangeError
	default:
		return fromBroker
	}
}

// readFromLeader reads until ctx ends or the connection is of no more use.
func (f *feed) readFromLeader(ctx context.Context) error {
	if f.reader.Logger != nil {
		f.reader.Logger.Printf("initializing kafka reader for partition %d of %s at offset %d", f.ID, f.Topic, f.offset)
	}
	conn, first, end := f.connect(ctx)
	if conn == nil {
		return ctx.Err()
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()

	switch {
	case f.offset == kafka.LastOffset:
		f.offset = end
		if f.ledger != nil {
			f.commitStart(ctx)
		}
	case f.offset >= 0 && f.offset < first:
		f.logError(fmt.Errorf("kafkamw: offsets %d to %d of %v expired before they were read", f.offset, first-1, f.Partition))
	}
	f.offset = max(f.offset, first)
	f.source.Expect(f.readableEnd(ctx, f.offset, end) - f.offset)
	if f.offset > end {
		return fmt.Errorf("offset %d is past the end, %d: %w", f.offset, end, kafka.OffsetOutOfRange)
	}
	for {
		switch err := f.readBatch(ctx, conn); {
		case errors.Is(err, io.EOF), errors.Is(err, kafka.RequestTimedOut): // the fetch had no more, or nothing
		case errors.Is(err, kafka.OffsetOutOfRange):
			return errors.New("the offset has left the log") // the next connection finds out at which end
		default:
			return err
		}
	}
}

// connect returns a connection to the leader, the partition's first offset, and the
// one after its last. Only a record carries the high-water mark, so an empty
// partition has to be asked. conn is nil if ctx has ended.
func (f *feed) connect(ctx context.Context) (conn *kafka.Conn, first, end int64) {
	f.retry(ctx, fmt.Sprintf("finding the end of %v", f.Partition), func(ctx context.Context, broker string) error {
		leader, err := f.dialLeader(ctx, broker)
		if err != nil {
			return err
		}
		defer context.AfterFunc(ctx, func() { leader.Close() })()
		if first, end, err = leader.ReadOffsets(); err != nil {
			leader.Close()
			return err
		}
		conn = leader
		return nil
	})
	return conn, first, end
}

func (f *feed) dialLeader(ctx context.Context, broker string) (*kafka.Conn, error) {
	if listed := f.listed; listed != nil && listed.Leader.Host != "" {
		f.listed = nil
		return f.reader.Dialer.DialPartition(ctx, "tcp", broker, *listed)
	}
	return f.reader.Dialer.DialLeader(ctx, "tcp", broker, f.Topic, f.ID)
}

// readBatch pushes the records of one fetch. It returns io.EOF after the last.
func (f *feed) readBatch(ctx context.Context, conn *kafka.Conn) error {
	if _, err := conn.Seek(f.offset, kafka.SeekAbsolute|kafka.SeekDontCheck); err != nil {
		return err
	}
	_ = conn.SetDeadline(time.Now().Add(f.reader.MaxWait)) // a Conn only notes its deadlines
	batch := conn.ReadBatchWith(kafka.ReadBatchConfig{
		MinBytes: f.reader.MinBytes, MaxBytes: f.reader.MaxBytes, IsolationLevel: f.reader.IsolationLevel,
	})
	defer batch.Close()
	for from := f.offset; ; {
		_ = conn.SetReadDeadline(time.Now().Add(f.reader.ReadBatchTimeout))
		msg, err := batch.ReadMessage()
		if err != nil {
			f.offset = max(f.offset, batch.Offset()) // past what compaction took from the end
			if f.offset == from && errors.Is(err, io.EOF) {
				return f.skipEmptied(ctx, batch.HighWaterMark())
			}
			return err
		}
		if err := f.push(ctx, &msg); err != nil {
			return err
		}
	}
}

// skipEmptied moves past a batch that compaction has emptied, which a kafka.Conn would
// fetch again for good. It returns io.EOF if it could.
func (f *feed) skipEmptied(ctx context.Context, highWaterMark int64) error {
	rest := cluster.Span{Partition: f.Partition, From: f.offset, End: highWaterMark}
	if err := f.cluster().SkipVoid(ctx, &rest); rest.From == f.offset {
		return cmp.Or(cluster.NotEOF(err), fmt.Errorf("no record at offset %d could be read: raise the reader's MaxBytes", f.offset))
	}
	f.offset = rest.From
	f.source.Expect(f.readableEnd(ctx, f.offset, highWaterMark) - f.offset)
	return io.EOF
}

func (f *feed) push(ctx context.Context, msg *kafka.Message) error {
	a := f.config.receive(msg)
	d := OrderedMessage{Message: *msg, Timestamp: a.Receipt.Remote, arrival: a}
	if f.ledger != nil {
		d.ticket = f.ledger.open(f.Partition, msg.Offset)
	}
	f.offset = msg.Offset + 1
	f.source.Expect(f.readableEnd(ctx, msg.Offset, msg.HighWaterMark) - msg.Offset)
	return f.source.PushSized(ctx, d.Timestamp, d, footprint(msg))
}

// footprint is about the memory that a held record takes.
func footprint(msg *kafka.Message) int64 {
	const perRecord, perHeader = 400, 48
	return size(msg) + perRecord + perHeader*int64(len(msg.Headers))
}

// readableEnd returns how far the partition can be read now. Under ReadCommitted that
// is the last stable offset: while transactions overlap, the high-water mark is never
// reached, and the buffer would wait for it. kafka.Conn hides that offset, so it
// is asked for whenever reading has got to the last one known.
func (f *feed) readableEnd(ctx context.Context, offset, highWaterMark int64) int64 {
	if f.reader.IsolationLevel != kafka.ReadCommitted || offset >= highWaterMark {
		return highWaterMark
	}
	if offset >= f.stable {
		stable, err := f.cluster().Offset(ctx, f.Topic, kafka.LastOffsetOf(f.ID), kafka.ReadCommitted)
		if err != nil {
			f.logError(fmt.Errorf("kafkamw: finding the last stable offset of %v: %w", f.Partition, err))
			stable = highWaterMark
		}
		f.stable = stable
	}
	return f.stable
}

// commitStart returns when the offset is committed, or ctx has ended. Nothing may be
// delivered before: "the end" will have moved by the next rebalance or restart, past
// records that are not finished.
func (f *feed) commitStart(ctx context.Context) {
	f.ledger.pin(f.Partition, f.offset)
	for {
		err := f.ledger.flush(ctx)
		if err == nil || ctx.Err() != nil {
			return
		}
		if !cluster.IsRebalance(err) {
			f.offer(err)
		}
		pause(ctx, f.reader.ReadBackoffMin)
	}
}

func pause(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}
