// Package ordered is the work behind kafkamw.OrderedReader, whose documentation says
// what it promises. It merges the partitions of topics by the stamps of their records.
package ordered

import (
	"cmp"
	"context"
	"errors"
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

// A Delivery is one record on its way to the program.
type Delivery struct {
	Message kafka.Message
	Arrival broker.Arrival
	Late    bool
	Ticket  *Ticket // nil without a consumer group
}

// A Reader delivers records in timestamp order.
type Reader struct {
	receive func(*kafka.Message) broker.Arrival
	size    func(*kafka.Message) int64
	reader  kafka.ReaderConfig
	wait    time.Duration
	options []reorder.Option

	transport *kafka.Transport // for what a kafka.Conn cannot ask
	answered  atomic.Int64     // the index of the broker that answered last

	deliveries chan Delivery
	errs       chan error
	greatest   hlc.Timestamp // of those delivered; only merge uses it

	open    context.Context // ends at Close
	stop    context.CancelFunc
	running sync.WaitGroup
	lastErr error // of the last commit before Close; set by the time running is done
}

// New starts reading in the background until Close. receive updates the clock from a
// record, and size says how many bytes one has.
func New(config Config, receive func(*kafka.Message) broker.Arrival, size func(*kafka.Message) int64) (*Reader, error) {
	r := &Reader{
		receive:    receive,
		size:       size,
		reader:     config.Reader,
		wait:       config.Wait,
		deliveries: make(chan Delivery),
		errs:       make(chan error),
	}
	if err := config.validate(); err != nil {
		return nil, err
	}
	r.options = append(r.options, reorder.WithMaxBytes((cmp.Or(config.MaxBytes, defaultMaxBytes)-1)/3+1))
	if config.Capacity > 0 {
		r.options = append(r.options, reorder.WithCapacity(config.Capacity))
	}
	if config.StallTimeout > 0 {
		r.options = append(r.options, reorder.WithStallTimeout(config.StallTimeout))
	}
	r.reader = withDefaults(r.reader)
	r.transport = transportFor(r.reader.Dialer)
	r.transport.MetadataTopics = r.reader.GroupTopics

	run := r.readAll
	if r.reader.GroupID != "" {
		group, err := kafka.NewConsumerGroup(groupConfig(r.reader))
		if err != nil {
			return nil, err
		}
		run = func(ctx context.Context) { r.readGroup(ctx, group) }
	}
	r.open, r.stop = context.WithCancel(context.Background())
	backport.Go(&r.running, func() { run(r.open) })
	return r, nil
}

// Open returns a context that ends when the reader is closed.
func (r *Reader) Open() context.Context { return r.open }

func (r *Reader) isClosed() bool { return r.open.Err() != nil }

// Fetch returns the next record in order, or io.EOF once the reader is closed.
func (r *Reader) Fetch(ctx context.Context) (Delivery, error) {
	select {
	case d := <-r.deliveries:
		return d, nil
	case err := <-r.errs:
		return Delivery{}, err
	case <-r.open.Done():
		return Delivery{}, io.EOF
	case <-ctx.Done():
		return Delivery{}, ctx.Err()
	}
}

// Finish marks the records of tickets as done, and commits what it can.
func (r *Reader) Finish(ctx context.Context, tickets []*Ticket) error {
	if r.reader.GroupID == "" {
		return nil
	}
	var current *ledger
	for _, ticket := range tickets {
		if ticket == nil {
			return errors.New("kafkamw: Finish got a message that no consumer group delivered: pass what FetchMessage returned")
		}
		if ticket.finish() {
			current = ticket.ledger
		}
	}
	if current != nil {
		if r.reader.CommitInterval > 0 {
			return nil
		}
		if err := current.flush(ctx); !cluster.IsRebalance(err) {
			return err
		}
		return nil // the records come again
	}
	if r.isClosed() {
		return io.ErrClosedPipe
	}
	return nil
}

// Close commits what is finished, and leaves the group.
func (r *Reader) Close() error {
	r.stop()
	r.running.Wait()
	r.transport.CloseIdleConnections()
	return r.lastErr
}
