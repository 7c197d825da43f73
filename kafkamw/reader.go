package kafkamw

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/segmentio/kafka-go"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/broker"
	"github.com/hence/hence/kafkamw/internal/cluster"
)

// Reader is a kafka.Reader that updates a clock from what it reads. It is safe
// for concurrent use. Reading through the embedded field leaves the clock alone.
type Reader struct {
	*kafka.Reader
	config *config
	*progress
}

// progress is what all wrappers of one kafka.Reader share.
type progress struct {
	grouped  bool
	awaits   bool // whether a commit waits for the broker
	consumer *consumer[kafka.Message]

	open       context.Context // ends when Close has closed the embedded Reader
	markClosed context.CancelFunc

	settling chan struct{}   // admits one call of settle at a time, so that no commit overtakes another
	mu       sync.Mutex      // guards read
	read     []kafka.Message // the places of what ReadMessage has returned, until they are committed
}

var progresses broker.Shared[kafka.Reader, progress]

// WrapReader returns r with the clock updated before each record is handed
// over. Records keep their headers, stamp included. It panics if r or clock is
// nil.
func WrapReader(r *kafka.Reader, clock *hlc.Clock, opts ...Option) *Reader {
	if r == nil {
		panic("kafkamw.WrapReader: nil reader: pass the result of kafka.NewReader")
	}
	return &Reader{r, newConfig("kafkamw.WrapReader", clock, opts), progresses.Of(r, func() *progress {
		p := &progress{grouped: r.Config().GroupID != "", awaits: r.Config().CommitInterval == 0, settling: make(chan struct{}, 1)}
		p.open, p.markClosed = context.WithCancel(context.Background())
		p.consumer = newConsumer[kafka.Message](p.open)
		return p
	})}
}

// FetchMessage returns the next record without committing it.
func (r *Reader) FetchMessage(ctx context.Context) (kafka.Message, error) {
	msg, _, err := r.fetch(ctx)
	return msg, err
}

// FetchMessageContext is FetchMessage that also returns a child of ctx holding
// the record's [hlc.Receipt]. On an error it returns ctx itself.
func (r *Reader) FetchMessageContext(ctx context.Context) (context.Context, kafka.Message, error) {
	return withReceipt(ctx, r.fetch)
}

// ReadMessage returns the next record. In a consumer group, the record is committed at the next
// read or at [Reader.Close], as in Kafka's Java consumer, so that a gate opens only once the record
// has been applied. Apply each record before any goroutine reads again.
//
// If the earlier record cannot be committed, ReadMessage returns the error and reads nothing.
// The next call tries again.
func (r *Reader) ReadMessage(ctx context.Context) (kafka.Message, error) {
	msg, _, err := r.fetchToCommit(ctx)
	return msg, err
}

// ReadMessageContext is ReadMessage that also returns a child of ctx holding
// the record's [hlc.Receipt]. On an error it returns ctx itself.
func (r *Reader) ReadMessageContext(ctx context.Context) (context.Context, kafka.Message, error) {
	return withReceipt(ctx, r.fetchToCommit)
}

// Consume calls handle for one record after another, with a child of ctx that holds the record's
// [hlc.Receipt]. In a consumer group it commits each record after handle has returned nil.
//
// It returns the first error: handle's own, ctx's, io.EOF once the reader is closed, or
// kafka-go's. A record that handle failed on is not committed, and the next call to Consume starts
// with it. To shut down, end ctx and wait for Consume to return before you call Close.
// Consume panics if handle is nil.
func (r *Reader) Consume(ctx context.Context, handle func(context.Context, kafka.Message) error) error {
	if handle == nil {
		panic("kafkamw.Reader.Consume: nil handler: pass the function that handles each record")
	}
	return r.consumer.run(ctx, r.fetch, handle, r.commit)
}

// Close commits the last record that ReadMessage returned, and closes the kafka.Reader. It also
// ends a call that is waiting for a commit. Closing the embedded Reader does neither.
func (r *Reader) Close() error {
	defer r.markClosed()
	err := r.settle(context.Background())
	if errors.Is(err, io.ErrClosedPipe) { // it has been closed before
		err = nil
	}
	return errors.Join(err, r.Reader.Close())
}

func (r *Reader) fetch(ctx context.Context) (kafka.Message, broker.Arrival, error) {
	switch err := r.settle(ctx); {
	case errors.Is(err, io.ErrClosedPipe):
		return kafka.Message{}, broker.Arrival{}, io.EOF
	case errors.Is(err, context.DeadlineExceeded) && ctx.Err() == nil:
		// The commit is queued behind a rebalance, or the embedded Reader is closed. Fetching tells which.
	case err != nil:
		return kafka.Message{}, broker.Arrival{}, err
	}
	msg, err := r.Reader.FetchMessage(ctx)
	if err != nil {
		return msg, broker.Arrival{}, err
	}
	return msg, r.config.receive(&msg), nil
}

// fetchToCommit is fetch for a record that the next settle commits.
func (r *Reader) fetchToCommit(ctx context.Context) (kafka.Message, broker.Arrival, error) {
	msg, a, err := r.fetch(ctx)
	if err == nil && r.grouped && r.open.Err() != nil {
		err = io.EOF // kafka-go hands out what it had queued, which could never be committed
	}
	if err != nil {
		return kafka.Message{}, a, fmt.Errorf("fetching message: %w", err) // as kafka-go does
	}
	if r.grouped {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.read = append(r.read, kafka.Message{Topic: msg.Topic, Partition: msg.Partition, Offset: msg.Offset})
	}
	return msg, a, nil
}

// settle commits what ReadMessage has returned, within commitGrace. A commit that loses to a
// rebalance is no error, since the records are delivered again.
func (r *Reader) settle(ctx context.Context) error {
	if len(r.unsettled()) == 0 {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, commitGrace)
	defer cancel()
	select {
	case r.settling <- struct{}{}:
		defer func() { <-r.settling }()
	case <-ctx.Done():
		return ctx.Err()
	}
	due := r.unsettled()
	if err := r.commit(ctx, due...); err != nil && !cluster.IsRebalance(err) {
		return cluster.NotEOF(err)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.read = r.read[len(due):]
	return nil
}

func (r *Reader) unsettled() []kafka.Message {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.read
}

// commit watches for Close, because a closed kafka.Reader may still queue a commit,
// and then reports success or waits for an answer that never comes.
func (r *Reader) commit(ctx context.Context, msgs ...kafka.Message) error {
	if !r.grouped || len(msgs) == 0 {
		return nil
	}
	if r.open.Err() != nil {
		return io.ErrClosedPipe
	}
	if r.awaits {
		var cancel context.CancelFunc
		ctx, cancel = context.WithCancel(ctx)
		defer cancel()
		defer context.AfterFunc(r.open, cancel)()
	}
	err := r.CommitMessages(ctx, msgs...)
	switch {
	case err == nil:
		return nil
	case r.open.Err() != nil:
		return io.ErrClosedPipe
	}
	return fmt.Errorf("committing message: %w", err)
}
