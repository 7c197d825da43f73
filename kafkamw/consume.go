package kafkamw

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/hence/hence/internal/broker"
	"github.com/hence/hence/kafkamw/internal/cluster"
)

// commitGrace is how long a handled record may take to commit after its
// context has ended. Without it a clean shutdown would repeat the last record.
const commitGrace = 5 * time.Second

// A fetcher returns the next record, by which it has updated the clock.
type fetcher[M any] func(context.Context) (M, broker.Arrival, error)

func withReceipt[M any](ctx context.Context, fetch fetcher[M]) (context.Context, M, error) {
	msg, arrival, err := fetch(ctx)
	if err != nil {
		return ctx, msg, err
	}
	return arrival.Context(ctx), msg, nil
}

// consumer is the handler loop of both readers.
type consumer[M any] struct {
	// turn admits one loop at a time and guards the rest. A second loop could
	// commit past the record that the first is still handling.
	turn chan struct{}

	// open ends when the reader is closed.
	open context.Context

	// The record in hand. It stays if its handler fails or panics: fetching
	// the next one instead would let a later commit skip it.
	held    bool
	msg     M
	arrival broker.Arrival
}

func newConsumer[M any](open context.Context) *consumer[M] {
	return &consumer[M]{turn: make(chan struct{}, 1), open: open}
}

func (c *consumer[M]) run(
	ctx context.Context,
	fetch fetcher[M],
	handle func(context.Context, M) error,
	commit func(context.Context, ...M) error,
) error {
	select {
	case c.turn <- struct{}{}:
		defer func() { <-c.turn }()
	case <-ctx.Done():
		return ctx.Err()
	}

	for ctx.Err() == nil {
		// What is held or queued by now could be handled, but never committed.
		if c.open.Err() != nil {
			return io.EOF
		}
		if !c.held {
			var err error
			if c.msg, c.arrival, err = fetch(ctx); err != nil {
				return err
			}
			c.held = true
		}
		if err := handle(c.arrival.Context(ctx), c.msg); err != nil {
			return err
		}
		c.held = false

		err := commit(ctx, c.msg)
		if err != nil && ctx.Err() != nil {
			grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), commitGrace)
			err = commit(grace, c.msg)
			cancel()
		}
		if errors.Is(err, io.ErrClosedPipe) {
			return io.EOF
		}
		if err != nil && !cluster.IsRebalance(err) {
			return cluster.NotEOF(err)
		}
	}
	return ctx.Err()
}
