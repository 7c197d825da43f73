package ordered

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/segmentio/kafka-go"

	"github.com/hence/hence/internal/backport"
	"github.com/hence/hence/kafkamw/internal/cluster"
)

// An assignment says which partitions to read, and from which offset.
type assignment map[cluster.Partition]int64

// readAll reads the partitions that the topics have now, until ctx ends.
func (r *Reader) readAll(ctx context.Context) {
	all := assignment{}
	for _, topic := range r.reader.GroupTopics {
		r.retry(ctx, fmt.Sprintf("listing the partitions of %q", topic), func(ctx context.Context, broker string) error {
			partitions, err := r.reader.Dialer.LookupPartitions(ctx, "tcp", broker, topic)
			if err == nil && len(partitions) == 0 {
				return kafka.UnknownTopicOrPartition
			}
			for _, p := range partitions {
				all[cluster.Partition{Topic: topic, ID: p.ID}] = r.reader.StartOffset
			}
			return err
		})
	}
	r.merge(ctx, all, nil)
}

// readGroup reads what the group assigns, one generation after another, until
// ctx ends.
//
// A kafka.Reader in a group cannot serve here: it hides its assignment and its
// rebalances, and cannot pause one partition while another catches up.
func (r *Reader) readGroup(ctx context.Context, group *kafka.ConsumerGroup) {
	defer group.Close()
	for failures := 0; ctx.Err() == nil; {
		generation, err := group.Next(ctx)
		if err == nil {
			failures = 0
			r.readGeneration(ctx, generation)
			continue
		}
		if ctx.Err() != nil || errors.Is(err, kafka.RebalanceInProgress) {
			continue
		}
		// kafka-go has logged it, and backs off by itself.
		if failures++; failures >= r.reader.MaxAttempts {
			r.offer(fmt.Errorf("kafkamw: joining group %q: %w", r.reader.GroupID, err))
		}
	}
}

// readGeneration returns when the generation or ctx has ended, and what was
// finished by then has had its last chance to be committed.
func (r *Reader) readGeneration(ctx context.Context, generation *kafka.Generation) {
	assigned := assignment{}
	for topic, partitions := range generation.Assignments {
		for _, p := range partitions {
			assigned[cluster.Partition{Topic: topic, ID: p.ID}] = p.Offset
		}
	}
	ledger := newLedger(generation.CommitOffsets, r.logError)
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()

	// The group does not move on until this function has returned.
	done := make(chan struct{})
	generation.Start(func(generationCtx context.Context) {
		defer close(done)
		defer context.AfterFunc(generationCtx, cancel)()

		var merging sync.WaitGroup
		backport.Go(&merging, func() { r.merge(ctx, assigned, ledger) })
		if err := ledger.run(ctx, r.reader.CommitInterval); r.isClosed() && !cluster.IsRebalance(err) {
			r.lastErr = err
		}
		merging.Wait()
	})
	<-done
}

// findBroker returns when a broker has answered, or ctx has ended. The time lost on
// those that are switched off must not count as a stall of the partitions.
func (r *Reader) findBroker(ctx context.Context) {
	if len(r.reader.Brokers) == 1 {
		return
	}
	r.retry(ctx, "finding a broker", func(ctx context.Context, broker string) error {
		conn, err := r.reader.Dialer.DialContext(ctx, "tcp", broker)
		if err != nil {
			return err
		}
		defer conn.Close()
		defer context.AfterFunc(ctx, func() { conn.Close() })()
		_, err = conn.ApiVersions()
		return err
	})
}

// retry calls try with one broker after another until it succeeds or ctx ends. It
// begins with the one that answered last.
func (r *Reader) retry(ctx context.Context, what string, try func(ctx context.Context, broker string) error) {
	backoff, brokers := r.reader.ReadBackoffMin, r.reader.Brokers
	for attempt := 1; ctx.Err() == nil; attempt++ {
		var err error
		first := int(r.answered.Load())
		for i := range brokers {
			i = (first + i) % len(brokers)
			attemptCtx, cancel := context.WithTimeout(ctx, cluster.AttemptTimeout)
			err = try(attemptCtx, brokers[i])
			cancel()
			if err == nil {
				r.answered.Store(int64(i))
			}
			if err == nil || ctx.Err() != nil {
				return
			}
		}
		err = fmt.Errorf("kafkamw: %s: %w", what, err)
		r.logError(err)
		if attempt >= r.reader.MaxAttempts {
			r.offer(err)
		}
		pause(ctx, backoff)
		backoff = min(2*backoff, r.reader.ReadBackoffMax)
	}
}

// cluster asks through the broker that answered last.
func (r *Reader) cluster() cluster.Cluster {
	return cluster.New(kafka.Client{Addr: kafka.TCP(r.reader.Brokers[r.answered.Load()]), Transport: r.transport})
}

// offer hands err to a fetch that is waiting, if there is one. It is for faults
// that repeat while they last, so that healing never waits for the program.
func (r *Reader) offer(err error) {
	select {
	case r.errs <- cluster.NotEOF(err):
	default:
	}
}

func (r *Reader) logError(err error) {
	if r.reader.ErrorLogger != nil {
		r.reader.ErrorLogger.Printf("%v", err)
	}
}
