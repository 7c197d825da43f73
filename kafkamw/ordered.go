package kafkamw

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"sync/atomic"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/reorder"
	"github.com/hence/hence/internal/backport"
	"github.com/hence/hence/internal/broker"
	"github.com/hence/hence/kafkamw/internal/cluster"
)

// OrderedMessage is a record from an [OrderedReader].
type OrderedMessage struct {
	kafka.Message
	// Timestamp is the record's stamp, or zero if that was missing or refused.
	Timestamp hlc.Timestamp
	// Late says that the reader has already delivered a greater Timestamp.
	Late bool

	arrival broker.Arrival
	ticket  *ticket // nil without a consumer group
}

// OrderedReader delivers records in timestamp order across partitions and topics. In a consumer
// group, that is across the partitions assigned to it. It is safe for concurrent use.
//
// It holds each record for [OrderedConfig.Wait], so choose a wait that covers a record's whole way. A record
// that takes longer is delivered all the same, and marked late. One without a usable stamp
// follows the record before it in its partition.
type OrderedReader struct {
	config   *config
	reader   kafka.ReaderConfig
	wait     time.Duration
	options  []reorder.Option
	consumer *consumer[OrderedMessage]

	transport *kafka.Transport // for what a kafka.Conn cannot ask
	answered  atomic.Int64     // the index of the broker that answered last

	deliveries chan OrderedMessage
	errs       chan error
	greatest   hlc.Timestamp // of those delivered; only merge uses it

	open    context.Context // ends at Close
	stop    context.CancelFunc
	running sync.WaitGroup
	lastErr error // of the last commit before Close; set by the time running is done
}

// NewOrderedReader starts reading in the background until Close. It returns an
// error only for a config that makes no sense, and panics if clock is nil.
func NewOrderedReader(config OrderedConfig, clock *hlc.Clock, opts ...Option) (*OrderedReader, error) {
	r := &OrderedReader{
		config:     newConfig("kafkamw.NewOrderedReader", clock, opts),
		reader:     withDefaults(config.Reader),
		wait:       config.Wait,
		deliveries: make(chan OrderedMessage),
		errs:       make(chan error),
	}
	var group *kafka.ConsumerGroup
	err := config.validate()
	if err == nil && r.reader.GroupID != "" {
		group, err = kafka.NewConsumerGroup(groupConfig(r.reader))
	}
	if err != nil {
		return nil, fmt.Errorf("kafkamw: NewOrderedReader: %w", err)
	}
	r.options, r.transport = config.bufferOptions(), transportFor(r.reader.Dialer, r.reader.GroupTopics)
	r.open, r.stop = context.WithCancel(context.Background())
	r.consumer = newConsumer[OrderedMessage](r.open)
	if group == nil {
		backport.Go(&r.running, func() { r.merge(r.open, nil, nil) })
	} else {
		backport.Go(&r.running, func() { r.readGroup(r.open, group) })
	}
	return r, nil
}

// FetchMessage returns the next record in order. Pass it to
// [OrderedReader.Finish] when done with it.
//
// It returns io.EOF once the reader is closed. After any other error the reader
// keeps trying, as kafka.Reader does, and FetchMessage may be called again.
func (r *OrderedReader) FetchMessage(ctx context.Context) (OrderedMessage, error) {
	select {
	case msg := <-r.deliveries:
		return msg, nil
	case err := <-r.errs:
		return OrderedMessage{}, err
	case <-r.open.Done():
		return OrderedMessage{}, io.EOF
	case <-ctx.Done():
		return OrderedMessage{}, ctx.Err()
	}
}

// FetchMessageContext is FetchMessage that also returns a child of ctx holding
// the record's [hlc.Receipt]. On an error it returns ctx itself.
func (r *OrderedReader) FetchMessageContext(ctx context.Context) (context.Context, OrderedMessage, error) {
	return withReceipt(ctx, r.fetch)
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
	if r.reader.GroupID == "" {
		return nil
	}
	var current *ledger
	for _, msg := range msgs {
		if msg.ticket == nil {
			return errors.New("kafkamw: Finish got a message that no consumer group delivered: pass what FetchMessage returned")
		}
		if msg.ticket.finish() {
			current = msg.ticket.ledger
		}
	}
	if current == nil && r.open.Err() != nil {
		return io.ErrClosedPipe
	}
	if current != nil && r.reader.CommitInterval == 0 {
		if err := current.flush(ctx); !cluster.IsRebalance(err) { // after a rebalance the records come again
			return err
		}
	}
	return nil
}

// Consume is [Reader.Consume] in timestamp order. It finishes each record after
// handle has returned nil.
func (r *OrderedReader) Consume(ctx context.Context, handle func(context.Context, OrderedMessage) error) error {
	if handle == nil {
		panic("kafkamw.OrderedReader.Consume: nil handler: pass the function that handles each record")
	}
	return r.consumer.run(ctx, r.fetch, handle, r.Finish)
}

// Close commits what is finished, leaves the group, and returns the error of
// that commit. Records still held are left for the next reader.
func (r *OrderedReader) Close() error {
	r.stop()
	r.running.Wait()
	r.transport.CloseIdleConnections()
	return r.lastErr
}

func (r *OrderedReader) fetch(ctx context.Context) (OrderedMessage, broker.Arrival, error) {
	msg, err := r.FetchMessage(ctx)
	return msg, msg.arrival, err
}
