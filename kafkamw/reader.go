package kafkamw

import (
	"context"
	"fmt"
	"io"

	"github.com/segmentio/kafka-go"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/broker"
)

// Reader is a kafka.Reader that updates a clock from what it reads. It is safe
// for concurrent use. Reading through the embedded field leaves the clock alone.
type Reader struct {
	*kafka.Reader
	config   *config
	grouped  bool
	awaits   bool // whether a commit waits for the broker
	consumer *consumer[kafka.Message]

	open       context.Context // ends when Close has closed the embedded Reader
	markClosed context.CancelFunc
}

// WrapReader returns r with the clock updated before each record is handed
// over. Records keep their headers, stamp included. It panics if r or clock is
// nil.
func WrapReader(r *kafka.Reader, clock *hlc.Clock, opts ...Option) *Reader {
	if r == nil {
		panic("kafkamw.WrapReader: nil reader: pass the result of kafka.NewReader")
	}
	open, markClosed := context.WithCancel(context.Background())
	return &Reader{
		Reader:     r,
		config:     newConfig("kafkamw.WrapReader", clock, opts),
		grouped:    r.Config().GroupID != "",
		awaits:     r.Config().CommitInterval == 0,
		consumer:   newConsumer[kafka.Message](open),
		open:       open,
		markClosed: markClosed,
	}
}

// FetchMessage returns the next record without committing it.
func (r *Reader) FetchMessage(ctx context.Context) (kafka.Message, error) {
	msg, _, err := r.fetch(ctx)
	return msg, err
}

// FetchMessageContext is FetchMessage that also returns a child of ctx holding
// the record's [hlc.Receipt]. On an error it returns ctx itself.
func (r *Reader) FetchMessageContext(ctx context.Context) (context.Context, kafka.Message, error) {
	msg, a, err := r.fetch(ctx)
	if err != nil {
		return ctx, msg, err
	}
	return a.Context(ctx), msg, nil
}

// ReadMessage returns the next record and, in a consumer group, commits it.
//
// If only the commit fails, the record is returned with the error, where
// kafka.Reader drops it. Its Topic is empty if there is no record.
func (r *Reader) ReadMessage(ctx context.Context) (kafka.Message, error) {
	msg, _, err := r.fetch(ctx)
	if err != nil {
		return kafka.Message{}, fmt.Errorf("fetching message: %w", err)
	}
	return msg, r.commit(ctx, msg)
}

// ReadMessageContext is ReadMessage that also returns a child of ctx holding
// the record's [hlc.Receipt]. If there is no record it returns ctx itself.
func (r *Reader) ReadMessageContext(ctx context.Context) (context.Context, kafka.Message, error) {
	msg, a, err := r.fetch(ctx)
	if err != nil {
		return ctx, kafka.Message{}, fmt.Errorf("fetching message: %w", err)
	}
	return a.Context(ctx), msg, r.commit(ctx, msg)
}

// Consume calls handle for one record after another, with a child of ctx that
// holds the record's [hlc.Receipt]. In a consumer group it commits each record
// after handle has returned nil. A second call blocks until the first
// has returned.
//
// It returns the first error: handle's own, ctx's, io.EOF once the reader is
// closed, or kafka-go's. A commit that loses to a rebalance is no error, since
// the record is delivered again. A record that handle failed on is not
// committed, and the next call to Consume starts with it; FetchMessage and
// ReadMessage would go past it. A record that was handled as ctx ended is still
// committed, but not one whose handler outlasts Close. Consume panics if handle is nil.
func (r *Reader) Consume(ctx context.Context, handle func(context.Context, kafka.Message) error) error {
	if handle == nil {
		panic("kafkamw.Reader.Consume: nil handler: pass the function that handles each record")
	}
	return r.consumer.run(ctx, r.fetch, handle, r.commit)
}

// Close is [kafka.Reader.Close]. It also ends a Consume or ReadMessage that is
// waiting for a commit, which closing the embedded Reader does not.
func (r *Reader) Close() error {
	defer r.markClosed()
	return r.Reader.Close()
}

func (r *Reader) fetch(ctx context.Context) (kafka.Message, broker.Arrival, error) {
	msg, err := r.Reader.FetchMessage(ctx)
	if err != nil {
		return msg, broker.Arrival{}, err
	}
	return msg, r.config.receive(&msg), nil
}

func (r *Reader) commit(ctx context.Context, msg kafka.Message) error {
	if !r.grouped {
		return nil
	}
	if err := r.commitWhileOpen(ctx, msg); err != nil {
		return fmt.Errorf("committing message: %w", err)
	}
	return nil
}

// commitWhileOpen exists because a closed kafka.Reader may still queue a commit,
// and then reports success or waits for an answer that never comes.
func (r *Reader) commitWhileOpen(ctx context.Context, msg kafka.Message) error {
	if r.open.Err() != nil {
		return io.ErrClosedPipe
	}
	if r.awaits {
		var cancel context.CancelFunc
		ctx, cancel = context.WithCancel(ctx)
		defer cancel()
		defer context.AfterFunc(r.open, cancel)()
	}
	err := r.CommitMessages(ctx, msg)
	if err != nil && r.open.Err() != nil {
		return io.ErrClosedPipe
	}
	return err
}
