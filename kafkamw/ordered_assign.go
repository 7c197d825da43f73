package kafkamw

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/segmentio/kafka-go"

	"github.com/hence/hence/hlc/reorder"
	"github.com/hence/hence/internal/backport"
	"github.com/hence/hence/kafkamw/internal/cluster"
)

// An assignment says which partitions to read, and from which offset.
type assignment map[cluster.Partition]int64

// readGroup reads what the group assigns, one generation after another, until
// ctx ends.
//
// A kafka.Reader in a group cannot serve here: it hides its assignment and its
// rebalances, and cannot pause one partition while another catches up.
func (r *OrderedReader) readGroup(ctx context.Context, group *kafka.ConsumerGroup) {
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
func (r *OrderedReader) readGeneration(ctx context.Context, generation *kafka.Generation) {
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
		if err := ledger.run(ctx, r.reader.CommitInterval); r.open.Err() != nil && !cluster.IsRebalance(err) {
			r.lastErr = err
		}
		merging.Wait()
	})
	<-done
}

// merge delivers the assigned partitions in order until ctx ends. What it holds then is unfinished, so
// whoever gets those partitions next reads it again. Without a consumer group, assigned and
// ledger are nil, and it reads all that the topics have now.
func (r *OrderedReader) merge(ctx context.Context, assigned assignment, ledger *ledger) {
	// First, since the time lost on a broker that is switched off must not count as a stall of the partitions.
	listed := r.listPartitions(ctx)
	if ledger == nil {
		assigned = assignment{}
		for p := range listed {
			assigned[p] = r.reader.StartOffset
		}
	}
	buffer := reorder.New[OrderedMessage](r.wait, r.options...)
	var feeds []*feed
	for p, offset := range assigned {
		source := buffer.NewSource()
		source.Expect(1) // any partition may hold the oldest record, until it has answered
		feeds = append(feeds, &feed{OrderedReader: r, Partition: p, source: source, ledger: ledger, offset: offset, listed: listed[p]})
	}
	for _, f := range feeds { // only now is each one's share of the buffer known
		backport.Go(&r.running, func() { f.run(ctx) })
	}
	for {
		item, err := buffer.Next(ctx)
		if err != nil {
			return
		}
		// Not item.Late, which knows nothing of what came before a rebalance.
		msg, t := item.Value, item.Timestamp
		msg.Late = !t.IsZero() && t.Before(r.greatest)
		select {
		case r.deliveries <- msg:
			if t.After(r.greatest) {
				r.greatest = t
			}
		case <-ctx.Done():
			return
		}
	}
}

// listPartitions finds all leaders at once. kafka-go would list a whole topic for each
// partition, which takes seconds with a thousand.
func (r *OrderedReader) listPartitions(ctx context.Context) map[cluster.Partition]*kafka.Partition {
	listed := map[cluster.Partition]*kafka.Partition{}
	for _, topic := range r.reader.GroupTopics {
		r.retry(ctx, fmt.Sprintf("listing the partitions of %q", topic), func(ctx context.Context, broker string) error {
			partitions, err := r.reader.Dialer.LookupPartitions(ctx, "tcp", broker, topic)
			if err == nil && len(partitions) == 0 {
				err = kafka.UnknownTopicOrPartition
			}
			if errors.Is(err, kafka.UnknownTopicOrPartition) && r.reader.GroupID != "" {
				return nil // the group assigns none of it, and the other topics need not wait
			}
			for i, p := range partitions {
				listed[cluster.Partition{Topic: topic, ID: p.ID}] = &partitions[i]
			}
			return err
		})
	}
	return listed
}

// retry calls try with one broker after another until it succeeds or ctx ends. It
// begins with the one that answered last.
func (r *OrderedReader) retry(ctx context.Context, what string, try func(ctx context.Context, broker string) error) {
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
func (r *OrderedReader) cluster() cluster.Cluster {
	return cluster.New(kafka.Client{Addr: kafka.TCP(r.reader.Brokers[r.answered.Load()]), Transport: r.transport})
}

// offer hands err to a fetch that is waiting, if there is one. It is for faults
// that repeat while they last, so that healing never waits for the program.
func (r *OrderedReader) offer(err error) {
	select {
	case r.errs <- cluster.NotEOF(err):
	default:
	}
}

func (r *OrderedReader) logError(err error) {
	if r.reader.ErrorLogger != nil {
		r.reader.ErrorLogger.Printf("%v", err)
	}
}
