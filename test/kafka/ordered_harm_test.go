package kafka_test

import (
	"context"
	"errors"
	"net"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/hence/hence/kafkamw"
)

// One transaction is always open, and the stall timeout would outlast the test.
func TestOrderedIsNotHeldByOpenTransactions(t *testing.T) {
	r := newRig(t)
	topic := r.topic(2)
	producers := []transactor{r.transactor(topic), r.transactor(topic)}
	producers[0].open(record(1, 0))
	r.write(topic, record(0, 1))
	config := r.ordering(topic, "")
	config.Reader.IsolationLevel = kafka.ReadCommitted
	clock := newClock(0)
	reader := r.ordered(config, clock)
	r.fetch(reader, 0)

	for n := 1; n <= 5; n++ {
		producers[n%2].open(record(n+1, 0))
		producers[(n-1)%2].end(kgo.TryCommit)
		r.eventually("the committed record arrives", func() bool {
			msg, err := reader.FetchMessage(r.ctx)
			r.must(err)
			return !msg.Timestamp.IsZero() && r.number(msg.Message) == n // else it is a marker
		})
	}
	if stats := clock.Stats(); stats.Accepted != 6 || stats.Missing != 0 {
		t.Errorf("%d stamps accepted and %d missing, want 6 and no marker among the missing", stats.Accepted, stats.Missing)
	}
}

// Dialling the first broker takes longer than the stall timeout.
func TestOrderedBacklogWithTheFirstBrokerSwitchedOff(t *testing.T) {
	const off, count, partitions = "switched-off:9092", 200, 4
	for name, group := range map[string]string{"in a group": uniqueName(), "without a group": ""} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			topic := r.topic(partitions)
			var msgs []kafka.Message
			var want []int
			for n := range count {
				msgs, want = append(msgs, record(n, n%partitions)), append(want, n)
			}
			r.write(topic, msgs...)

			var dials atomic.Int64
			config := r.ordering(topic, group)
			config.StallTimeout = 2 * time.Second
			_, port, _ := net.SplitHostPort(r.addr)
			config.Reader.Brokers, config.Reader.IsolationLevel = []string{off, net.JoinHostPort("alias", port)}, kafka.ReadCommitted
			config.Reader.MaxWait = time.Second
			config.Reader.Dialer = &kafka.Dialer{Timeout: config.StallTimeout, DialFunc: func(ctx context.Context, network, addr string) (net.Conn, error) {
				if addr == off {
					<-ctx.Done()
					return nil, ctx.Err()
				}
				if addr != r.addr {
					t.Errorf("%s was dialled without the Resolver", addr)
					return nil, errCut
				}
				time.Sleep(time.Duration(dials.Add(1)%partitions) * 5 * time.Millisecond)
				return new(net.Dialer).DialContext(ctx, network, addr)
			}}
			config.Reader.Dialer.Resolver = alias(r.addr)
			r.fetch(r.ordered(config, newClock(0)), want...)
		})
	}
}

// alias resolves the name "alias" to itself, and no other name.
type alias string

func (a alias) LookupHost(_ context.Context, host string) ([]string, error) {
	if host == "alias" {
		return []string{string(a)}, nil
	}
	return nil, nil
}

func TestOrderedHoldsNoMoreThanMaxBytes(t *testing.T) {
	const size, count = 20_000, 120
	for _, c := range []struct{ partitions, held int }{{1, 20}, {4, 20}, {30, 30}} {
		t.Run("", func(t *testing.T) {
			r := newRig(t)
			topic := r.topic(c.partitions)
			var msgs []kafka.Message
			var want []int
			for n := range count {
				msg := record(n, n%c.partitions)
				msg.Key = make([]byte, size)
				msgs, want = append(msgs, msg), append(want, n)
			}
			r.write(topic, msgs...)

			config, clock := r.ordering(topic, ""), newClock(0)
			config.MaxBytes = 3 * 20 * size
			reader := r.ordered(config, clock)
			for delivered, n := range want {
				r.fetch(reader, n)
				// One more is on its way out.
				if held := int(clock.Stats().Accepted) - delivered - 1; held > c.held+1 {
					t.Fatalf("%d partitions hold %d records, want %d at most", c.partitions, held, c.held)
				}
			}
		})
	}
}

func TestOrderedGoesOnAfterRecordsHaveExpired(t *testing.T) {
	r := newRig(t)
	topic := r.topic(1)
	for n := range 10 {
		r.write(topic, record(n, 0))
	}
	config := r.ordering(topic, "")
	config.Capacity, config.Reader.MaxBytes, config.Reader.OffsetOutOfRangeError = 1, 1, true // a batch a fetch
	reader := r.ordered(config, newClock(0))
	r.fetch(reader, 0)
	r.expire(topic, 8)
	var got []int
	for !slices.Contains(got, 9) {
		msg, err := reader.FetchMessage(r.ctx)
		r.must(err)
		got = append(got, r.number(msg.Message))
	}
	if !slices.IsSorted(got) || slices.Contains(got, 7) || !slices.Contains(got, 8) {
		t.Errorf("got %v, want what was held, and then 8 and 9", got)
	}
}

func TestOrderedReportsACommitPastTheEndIfAsked(t *testing.T) {
	r := newRig(t)
	topic, group := r.topic(1), uniqueName()
	r.commit(group, topic, 0, 5)
	config := r.ordering(topic, group)
	config.Reader.OffsetOutOfRangeError = true
	if _, err := r.ordered(config, newClock(0)).FetchMessage(r.ctx); !errors.Is(err, kafka.OffsetOutOfRange) {
		t.Errorf("got %v, want what kafka.Reader returns", err)
	}
}

func TestOrderedReadsOnPastWhatCompactionRemoved(t *testing.T) {
	r := newRig(t)
	topic, group := r.compacted(), uniqueName()
	r.commit(group, topic, 0, 1)
	gone := make(chan error, 1)
	go func() { gone <- kafkamw.GroupStage(r.client(), group, topic)(r.ctx) }()
	r.must(r.compactUntil(topic, gone))
	last := record(1, 0)
	last.Key = []byte("last")
	r.write(topic, last)

	config := r.ordering(topic, "")
	config.Reader.MaxBytes = 1 // so that an emptied batch comes alone
	reader := r.ordered(config, newClock(0))
	r.fetch(reader, 0)
	r.eventually("the last record arrives", func() bool {
		msg, err := reader.FetchMessage(r.ctx)
		r.must(err)
		return string(msg.Key) == "last"
	})
}
