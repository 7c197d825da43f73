package kafkamw

import (
	"context"
	"errors"
	"time"

	"github.com/segmentio/kafka-go"
)

// commitGrace is how long a handled record may take to commit after its
// context has ended. Without it a clean shutdown would repeat the last record.
const commitGrace = 5 * time.Second

// consumer is the handler loop of both readers.
type consumer[M any] struct {
	// turn admits one loop at a time and guards the rest. A second loop could
	// commit past the record that the first is still handling.
	turn chan struct{}

	// The record in hand. It stays if its handler fails or panics: fetching
	// the next one instead would let a later commit skip it.
	held    bool
	msg     M
	arrival arrival
}

func newConsumer[M any]() *consumer[M] {
	return &consumer[M]{turn: make(chan struct{}, 1)}
}

func (c *consumer[M]) run(
	ctx context.Context,
	fetch func(context.Context) (M, arrival, error),
	handle, commit func(context.Context, M) error,
) error {
	select {
	case c.turn <- struct{}{}:
		defer func() { <-c.turn }()
	case <-ctx.Done():
		return ctx.Err()
	}

	for ctx.Err() == nil {
		if !c.held {
			var err error
			if c.msg, c.arrival, err = fetch(ctx); err != nil {
				return err
			}
			c.held = true
		}
		if err := handle(c.arrival.attach(ctx), c.msg); err != nil {
			return err
		}
		c.held = false

		err := commit(ctx, c.msg)
		if err != nil && ctx.Err() != nil {
			grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), commitGrace)
			err = commit(grace, c.msg)
			cancel()
		}
		if err != nil && !isRebalance(err) {
			return err
		}
	}
	return ctx.Err()
}

// isRebalance reports whether err only says that the group has moved on.
func isRebalance(err error) bool {
	return errors.Is(err, kafka.RebalanceInProgress) ||
		errors.Is(err, kafka.IllegalGeneration) ||
		errors.Is(err, kafka.UnknownMemberId)
}
