package kafka_test

import (
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"
	"go.opentelemetry.io/otel/propagation"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/kafkamw"
)

// ordering has a wait far shorter than a fetch, so that it is not the wait that
// orders a backlog, and a stall timeout that no test outlasts.
func (r *rig) ordering(topic, group string) kafkamw.OrderedConfig {
	return kafkamw.OrderedConfig{Reader: r.config(topic, group), Wait: time.Microsecond, StallTimeout: time.Hour}
}

func (r *rig) ordered(config kafkamw.OrderedConfig, clock *hlc.Clock, opts ...kafkamw.Option) *kafkamw.OrderedReader {
	r.Helper()
	reader, err := kafkamw.NewOrderedReader(config, clock, opts...)
	r.must(err)
	r.Cleanup(func() { reader.Close() })
	return reader
}

// record returns the record with value n and the nth timestamp.
func record(n, partition int) kafka.Message {
	stamp := hlc.NewTimestamp(time.Date(2020, 1, 1, 0, 0, n, 0, time.UTC).UnixNano(), 1)
	return kafka.Message{Partition: partition, Value: []byte(strconv.Itoa(n)), Headers: []kafka.Header{header("hlc", stamp.String())}}
}

// fetch reads want, in which a negative number is a late record.
func (r *rig) fetch(reader *kafkamw.OrderedReader, want ...int) []kafkamw.OrderedMessage {
	r.Helper()
	msgs := make([]kafkamw.OrderedMessage, len(want))
	for i := range want {
		msg, err := reader.FetchMessage(r.ctx)
		r.must(err)
		got := r.number(msg.Message)
		if msg.Late {
			got = -got
		}
		if got != want[i] {
			r.Fatalf("delivery %d is record %d, want %d", i, got, want[i])
		}
		msgs[i] = msg
	}
	return msgs
}

func TestOrderedBacklog(t *testing.T) {
	const count, capacity = 1500, 20
	for name, group := range map[string]string{"in a group": uniqueName(), "without a group": ""} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			topics := []string{r.topic(3), r.topic(2)} // the first one's last partition stays empty
			rng := rand.New(rand.NewPCG(1, 2))
			var msgs []kafka.Message
			var want []int
			for n := range count {
				// One partition is dense, and the second topic starts halfway.
				msg := record(n, min(rng.IntN(10), 1))
				msg.Topic = topics[rng.IntN(1+2*n/count)]
				msgs, want = append(msgs, msg), append(want, n)
			}
			for chunk := range slices.Chunk(msgs, capacity) {
				rng.Shuffle(len(chunk), func(i, j int) { chunk[i], chunk[j] = chunk[j], chunk[i] })
			}
			r.write("", msgs...)

			config := r.ordering("", group)
			config.Reader.GroupTopics, config.Capacity = topics, capacity
			config.Reader.MaxBytes = 10_000 // many fetches
			clock := newClock(0)
			reader := r.ordered(config, clock)
			first := r.fetch(reader, want[0])
			// Each of four partitions has one more waiting to get in, and one is on its way out.
			if held := clock.Stats().Accepted; held > 4*(capacity+1)+2 {
				t.Errorf("%d records were taken from kafka-go, beyond the capacity", held)
			}
			r.must(reader.Finish(r.ctx, append(r.fetch(reader, want[1:]...), first...)...))
			if got := clock.Stats().Accepted; got != count {
				t.Errorf("%d stamps were received, want each of %d once", got, count)
			}
		})
	}
}

// Goroutines stamp and then race for the partition, so its order is not theirs.
func TestOrderedMendsTheDisorderOfConcurrentWriters(t *testing.T) {
	const writers, each = 8, 50
	r := newRig(t)
	topic := r.topic(2)
	w := kafkamw.WrapWriter(r.writer(topic), newClock(0))
	var wg sync.WaitGroup
	for range writers {
		wg.Go(func() {
			for batch := range slices.Chunk(numbered(each, 2), 5) {
				if err := w.WriteMessages(r.ctx, batch...); err != nil {
					t.Error(err)
				}
			}
		})
	}
	wg.Wait()

	reader := r.ordered(r.ordering(topic, ""), newClock(0))
	var last hlc.Timestamp
	for range writers * each {
		ctx, msg, err := reader.FetchMessageContext(r.ctx)
		r.must(err)
		receipt, _ := hlc.FromContext(ctx)
		if !msg.Timestamp.After(last) || msg.Late || msg.Timestamp != r.stampOf(msg.Message) || receipt.Remote != msg.Timestamp {
			t.Fatalf("after %v got %+v with %+v", last, msg, receipt)
		}
		last = msg.Timestamp
	}
}

// yielding lets the rest of the reader run between any two records it receives.
type yielding struct{ propagation.Baggage }

func (yielding) Extract(ctx context.Context, _ propagation.TextMapCarrier) context.Context {
	runtime.Gosched()
	return ctx
}

func TestOrderedBacklogThatArisesLater(t *testing.T) {
	r := newRig(t)
	topic := r.topic(2)
	r.write(topic, record(0, 0))
	reader := r.ordered(r.ordering(topic, ""), newClock(0), kafkamw.WithPropagator(yielding{}))
	r.fetch(reader, 0)

	var burst []kafka.Message
	var want []int
	for n := 1; n <= 1000; n++ {
		burst, want = append(burst, record(1001-n, 1)), append(want, n)
	}
	w := r.writer(topic)
	w.BatchSize, w.BatchTimeout = len(burst), time.Hour // so that it all appears at once
	r.must(w.WriteMessages(r.ctx, burst...))
	r.fetch(reader, want...)
}

func TestOrderedHoldsLiveRecordsAndMarksLateOnes(t *testing.T) {
	r := newRig(t)
	topic := r.topic(3)
	config := r.ordering(topic, uniqueName())
	config.Wait = 100 * time.Millisecond
	reader := r.ordered(config, newClock(0))
	r.write(topic, record(1, 0))
	r.fetch(reader, 1)

	start := time.Now()
	r.write(topic, record(5, 0))
	r.fetch(reader, 5)
	if held := time.Since(start); held < config.Wait {
		t.Errorf("the record came after %v, before others could overtake it", held)
	}
	r.write(topic, record(3, 1), record(6, 1))
	r.fetch(reader, -3, 6)
}

func TestOrderedNeitherLosesNorStallsOnBadStamps(t *testing.T) {
	r := newRig(t)
	topic, group := r.topic(3), uniqueName()
	with := func(msg kafka.Message, stamp string) kafka.Message {
		msg.Headers = []kafka.Header{header("hlc", stamp)}
		return msg
	}
	r.write(topic,
		kafka.Message{Value: []byte("0")}, record(1, 0), with(record(2, 0), "garbage"), record(6, 0),
		record(3, 1), with(record(4, 1), newClock(time.Hour).Stamp()), record(5, 1),
		with(record(8, 2), newClock(10*time.Minute).Stamp()), record(7, 2)) // accepted, but far off

	reader := r.ordered(r.ordering(topic, group), newClock(0))
	msgs := r.fetch(reader, 0, 1, 2, 3, 4, 5, 6, 7, 8)
	for n, msg := range msgs {
		if unusable := n == 0 || n == 2 || n == 4; msg.Timestamp.IsZero() != unusable {
			t.Errorf("record %d has Timestamp %v", n, msg.Timestamp)
		}
	}
	r.must(reader.Finish(r.ctx, msgs...))
	r.wantCommitted(group, topic, 4, 3, 2)
}

func TestOrderedGoesOnWithoutAPartitionThatStalls(t *testing.T) {
	r := newRig(t)
	topic := r.topic(2)
	r.write(topic, record(1, 0), record(2, 1))
	config := r.ordering(topic, "")
	config.StallTimeout = 20 * time.Millisecond
	stuck := make(chan struct{})
	// The reader logs just before it dials for a partition.
	config.Reader.Logger = kafka.LoggerFunc(func(format string, args ...any) {
		if strings.HasPrefix(format, "initializing kafka reader") && args[0] == 0 {
			select {
			case <-stuck:
			case <-r.ctx.Done():
			}
		}
	})
	reader := r.ordered(config, newClock(0))
	r.fetch(reader, 2)
	close(stuck)
	r.fetch(reader, -1)
}

func TestOrderedReportsABrokerThatFailsAndRecovers(t *testing.T) {
	for name, c := range map[string]struct {
		api         protocol.ApiKey
		group, want string
	}{
		"listing partitions": {protocol.Metadata, "", "listing the partitions"},
		"finding the end":    {protocol.ListOffsets, "", "finding the end of partition 0"},
		"joining":            {protocol.JoinGroup, uniqueName(), "joining group"},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			topic := r.topic(1)
			r.write(topic, record(1, 0))
			cut := &cutter{api: c.api}
			cut.on.Store(true)
			config := r.ordering(topic, c.group)
			config.Reader.Dialer, config.Reader.MaxAttempts, config.Reader.ReadBackoffMin = cut.dialer(), 1, time.Millisecond
			reader := r.ordered(config, newClock(0))
			if _, err := reader.FetchMessage(r.ctx); err == nil || !strings.Contains(err.Error(), c.want) {
				t.Fatalf("got %v, want an error about %s", err, c.want)
			}
			cut.on.Store(false)
			r.eventually("the record arrives", func() bool {
				msg, err := reader.FetchMessage(r.ctx)
				return err == nil && r.number(msg.Message) == 1
			})
		})
	}
}

func TestOrderedPassesOnAFetchErrorAndRecovers(t *testing.T) {
	r := newRig(t)
	r.needFake()
	topic := r.topic(1)
	r.write(topic, record(1, 0))
	fault := r.fake.Fault(kfake.Fault{Keys: []kmsg.Key{kmsg.Fetch}, Err: kerr.TopicAuthorizationFailed, Count: -1})
	reader := r.ordered(r.ordering(topic, ""), newClock(0))
	if _, err := reader.FetchMessage(r.ctx); !errors.Is(err, kafka.TopicAuthorizationFailed) || !strings.Contains(err.Error(), topic) {
		t.Fatalf("got %v, want the broker's error and the topic", err)
	}
	fault.Remove()
	r.eventually("the record arrives", func() bool {
		msg, err := reader.FetchMessage(r.ctx)
		return err == nil && r.number(msg.Message) == 1
	})
}

func TestOrderedCloseAndCancel(t *testing.T) {
	r := newRig(t)
	topic := r.topic(1)
	r.write(topic, record(1, 0), record(2, 0))
	reader := r.ordered(r.ordering(topic, uniqueName()), newClock(0))
	msgs := r.fetch(reader, 1, 2)

	cancelled, cancel := context.WithCancel(r.ctx)
	cancel()
	if ctx, _, err := reader.FetchMessageContext(cancelled); !errors.Is(err, context.Canceled) || ctx != cancelled {
		t.Errorf("got %v, want the context and its error", err)
	}
	if err := reader.Finish(r.ctx, kafkamw.OrderedMessage{Message: msgs[0].Message}); err == nil {
		t.Error("Finish took a message that it cannot account for")
	}
	r.must(reader.Close())
	r.must(reader.Close())
	if _, err := reader.FetchMessage(r.ctx); !errors.Is(err, io.EOF) {
		t.Errorf("FetchMessage after Close: %v", err)
	}
	if err := reader.Finish(r.ctx, msgs...); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("Finish after Close: %v", err)
	}
}
