package kafkamw

import (
	"context"
	"fmt"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/broker"
	"github.com/hence/hence/kafkamw/internal/ordered"
)

// OrderedConfig configures an [OrderedReader].
type OrderedConfig struct {
	// Reader says what to read, as it does for kafka.NewReader, except that
	// Partition must be zero and GroupTopics needs no GroupID. Without a GroupID,
	// the partitions that exist at the start are read from StartOffset, and nothing is
	// committed. A new group that starts at kafka.LastOffset commits that point first, so
	// that a restart does not skip what was held.
	// QueueCapacity has no effect, since nothing is read ahead.
	Reader kafka.ReaderConfig

	// Wait is how long a record is held for earlier ones to overtake it. It is
	// required, and should exceed the writers' BatchTimeout (kafka-go's default
	// is a second) plus the time that a write and a fetch take.
	Wait time.Duration

	// Capacity is how many records of each partition are held at most. Zero
	// means the default of [github.com/hence/hence/hlc/reorder.WithCapacity].
	Capacity int

	// MaxBytes bounds the memory for held records, over all partitions. Zero means
	// 256 MiB. The partitions share a third of it equally. The rest is for their
	// connections, and for the garbage that Go's collector allows, which doubles it all.
	// As in a kafka.Reader, each partition always has room for one record, and if that
	// came compressed, for its whole batch, unpacked. With very many partitions, lower the
	// writers' BatchBytes.
	MaxBytes int64

	// StallTimeout is how long a partition with unread records may yield none
	// before the others go on without it. Zero means the default of
	// [github.com/hence/hence/hlc/reorder.WithStallTimeout].
	StallTimeout time.Duration
}

// OrderedMessage is a record from an [OrderedReader].
type OrderedMessage struct {
	kafka.Message
	// Timestamp is the record's stamp, or zero if that was missing or refused.
	Timestamp hlc.Timestamp
	// Late says that the reader has already delivered a greater Timestamp.
	Late bool

	ticket *ordered.Ticket // nil without a consumer group
}

// OrderedReader delivers records in timestamp order across partitions and
// topics. In a consumer group, that is across the partitions assigned to it. It
// is safe for concurrent use.
//
// A record that misses [OrderedConfig.Wait] is delivered and marked late. One
// without a usable stamp follows the record before it in its partition, and is never
// late. One whose stamp is far ahead leaves after the wait, and what follows is late
// until it catches up.
//
// The wait counts from when the broker shows a record to be readable. A record stays
// longer only while a partition works off a backlog that began before it fell due, and a
// partition that was full gets one more wait to refill. One whose last records were
// compacted away can cost a StallTimeout. Under ReadCommitted, an open transaction delays
// no other partition; its records, and those behind it, are readable when it ends.
//
// A broker in Brokers that is switched off delays the start, and keeps the order.
type OrderedReader struct {
	reader   *ordered.Reader
	consumer *consumer[OrderedMessage]
}

// NewOrderedReader starts reading in the background until Close. It returns an
// error only for a config that makes no sense, and panics if clock is nil.
func NewOrderedReader(config OrderedConfig, clock *hlc.Clock, opts ...Option) (*OrderedReader, error) {
	reader, err := ordered.New(ordered.Config(config), newConfig("kafkamw.NewOrderedReader", clock, opts).receive, size)
	if err != nil {
		return nil, fmt.Errorf("kafkamw: NewOrderedReader: %w", err)
	}
	return &OrderedReader{reader: reader, consumer: newConsumer[OrderedMessage](reader.Open())}, nil
}

// FetchMessage returns the next record in order. Pass it to
// [OrderedReader.Finish] when done with it.
//
// It returns io.EOF once the reader is closed. After any other error the reader
// keeps trying, as kafka.Reader does, and FetchMessage may be called again.
func (r *OrderedReader) FetchMessage(ctx context.Context) (OrderedMessage, error) {
	msg, _, err := r.fetch(ctx)
	return msg, err
}

// FetchMessageContext is FetchMessage that also returns a child of ctx holding
// the record's [hlc.Receipt]. On an error it returns ctx itself.
func (r *OrderedReader) FetchMessageContext(ctx context.Context) (context.Context, OrderedMessage, error) {
	msg, a, err := r.fetch(ctx)
	if err != nil {
		return ctx, msg, err
	}
	return a.Context(ctx), msg, nil
}

// Finish marks exactly msgs as done, in any order, and commits each partition up
// to its first record that is not done. Every record must be finished: unlike
// kafka.Reader's CommitMessages, it says nothing about earlier ones.
//
// It waits for the broker unless CommitInterval is set. If the commit fails, the
// records stay done and the next commit covers them. It does nothing without a
// consumer group, or for a record from before a rebalance, which is delivered
// again. After Close it returns io.ErrClosedPipe.
func (r *OrderedReader) Finish(ctx context.Context, msgs ...OrderedMessage) error {
	tickets := make([]*ordered.Ticket, 0, 1) // one stays on the stack
	for _, msg := range msgs {
		tickets = append(tickets, msg.ticket)
	}
	return r.reader.Finish(ctx, tickets)
}

// Consume is [Reader.Consume] in timestamp order. It finishes each record after
// handle has returned nil.
func (r *OrderedReader) Consume(ctx context.Context, handle func(context.Context, OrderedMessage) error) error {
	if handle == nil {
		panic("kafkamw.OrderedReader.Consume: nil handler: pass the function that handles each record")
	}
	return r.consumer.run(ctx, r.fetch, handle, func(ctx context.Context, msg OrderedMessage) error {
		return r.Finish(ctx, msg)
	})
}

// Close commits what is finished, leaves the group, and returns the error of
// that commit. Records still held are left for the next reader.
func (r *OrderedReader) Close() error { return r.reader.Close() }

func (r *OrderedReader) fetch(ctx context.Context) (OrderedMessage, broker.Arrival, error) {
	d, err := r.reader.Fetch(ctx)
	return OrderedMessage{Message: d.Message, Timestamp: d.Arrival.Receipt.Remote, Late: d.Late, ticket: d.Ticket}, d.Arrival, err
}
