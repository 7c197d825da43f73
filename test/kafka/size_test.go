package kafka_test

import (
	"context"
	"crypto/rand"
	"errors"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kmsg"
	"go.opentelemetry.io/otel/baggage"
	"go.opentelemetry.io/otel/propagation"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/kafkamw"
)

// Each case writes records of sizes around a limit, with and without us.
func TestAStampNeverCostsARecord(t *testing.T) {
	for name, c := range map[string]struct {
		batchBytes      int64
		topicLimit      int // zero for the broker's default
		limit, step     int
		completionIsSet bool // which rules out a second try
	}{
		"BatchBytes":                      {batchBytes: 300, limit: 300, step: 1, completionIsSet: true},
		"BatchBytes is the topic's limit": {batchBytes: 20_000, topicLimit: 20_000, limit: 20_000, step: 3, completionIsSet: true},
		"the defaults":                    {limit: 1 << 20, step: 30, completionIsSet: true},
		"a topic's limit alone":           {topicLimit: 1000, limit: 1000, step: 5},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			var config []kafka.ConfigEntry
			if c.topicLimit > 0 {
				config = append(config, maxMessageBytes(c.topicLimit))
			}
			bare := r.writer(r.topic(1, config...))
			bare.BatchBytes, bare.BatchSize = c.batchBytes, 1
			var last kafka.Message
			if c.completionIsSet {
				bare.Completion = func(msgs []kafka.Message, _ error) { last = msgs[0] }
			}
			clock := newClock(0)
			w := kafkamw.WrapWriter(bare, clock)

			written, unstamped := uint64(0), uint64(0)
			for size := c.limit - 170; size <= c.limit; size += c.step {
				msg := kafka.Message{Value: make([]byte, size)}
				want, got := bare.WriteMessages(r.ctx, msg), w.WriteMessages(r.ctx, msg)
				if (got == nil) != (want == nil) {
					t.Fatalf("a value of %d bytes: got %v, but the bare writer %v", size, got, want)
				}
				if got == nil {
					written++
					if r.stampOf(last).IsZero() {
						unstamped++
					}
				}
			}
			reported := clock.Stats().Unstamped
			if reported == 0 || reported >= written || c.completionIsSet && reported != unstamped {
				t.Errorf("of %d records written, %d were reported as unstamped; Completion saw %d", written, reported, unstamped)
			}
		})
	}
}

func TestThePropagatorsHeadersGoFirstAndNoStaleStampStays(t *testing.T) {
	r := newRig(t)
	topic := r.topic(1)
	bare := r.writer(topic)
	bare.BatchBytes = 500
	var events []hlc.Event
	clock := newClock(0, hlc.WithObserver(func(e hlc.Event) {
		if e.Kind == hlc.Unstamped {
			events = append(events, e)
		}
	}))
	bag, err := baggage.Parse("note=" + strings.Repeat("x", 100))
	r.must(err)
	own := []kafka.Header{header("a", "b"), header("hlc", "stale")}

	r.must(kafkamw.WrapWriter(bare, clock, kafkamw.WithPropagator(propagation.Baggage{})).WriteMessages(
		baggage.ContextWithBaggage(r.ctx, bag),
		kafka.Message{Headers: own, Value: make([]byte, 100)},
		kafka.Message{Headers: own, Value: make([]byte, 400)},
		kafka.Message{Headers: own, Value: make([]byte, 450)}))

	for i, msg := range r.stored(topic, 3) {
		var keys []string
		for _, h := range msg.Headers {
			keys = append(keys, h.Key)
		}
		if got, want := strings.Join(keys, " "), []string{"a baggage hlc", "a hlc", "a"}[i]; got != want {
			t.Errorf("record %d has headers %q, want %q", i, got, want)
		}
	}
	if len(events) != 1 || events[0].Where != topic || !errors.Is(events[0].Err, kafka.MessageSizeTooLarge) {
		t.Errorf("reported %+v, want one event with the topic and the cause", events)
	}
}

// Under kafka-go's default of no acks, a writer hears nothing of a refusal.
func TestStampsNeverCostABatch(t *testing.T) {
	for name, c := range map[string]struct {
		limit, count, size int
		codec              kafka.Compression
		unstamped          uint64
	}{
		"a batch near the topic's limit":      {limit: 104_000, count: 100, size: 1000, unstamped: 100},
		"a small batch near a small limit":    {limit: 5300, count: 10, size: 500, unstamped: 10},
		"a small record near a small limit":   {limit: 1000, count: 1, size: 900, unstamped: 1},
		"a batch with room":                   {limit: 110_000, count: 100, size: 1000},
		"a record that its codec makes grow":  {limit: 1<<20 + 12, count: 1, size: 1_048_150, codec: kafka.Snappy, unstamped: 1},
		"the same record, left as it is":      {limit: 1<<20 + 12, count: 1, size: 1_048_150},
		"two records that just fill a batch":  {limit: 1<<20 + 12, count: 2, size: 1<<19 - 76, unstamped: 2},
		"a topic that takes more than we cut": {limit: 2 << 20, count: 2, size: 1<<19 - 76},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			topic, clock := r.topic(1, maxMessageBytes(c.limit)), newClock(0)
			bare := r.writer(topic)
			bare.RequiredAcks, bare.Compression = kafka.RequireNone, c.codec
			msgs := make([]kafka.Message, c.count)
			for i := range msgs {
				msgs[i].Value = make([]byte, c.size)
				_, _ = rand.Read(msgs[i].Value)
			}
			r.must(kafkamw.WrapWriter(bare, clock).WriteMessages(r.ctx, msgs...))
			if got := clock.Stats().Unstamped; got != c.unstamped {
				t.Fatalf("%d records went unstamped, want %d", got, c.unstamped)
			}
			r.stored(topic, c.count)
		})
	}
}

func TestAWriterAsksForALimitOnceAndOnlyForLargeCalls(t *testing.T) {
	r := newRig(t)
	r.needFake()
	var asked atomic.Int64
	r.fake.ControlKey(kmsg.DescribeConfigs.Int16(), func(kmsg.Request) (kmsg.Response, error, bool) {
		r.fake.KeepControl()
		asked.Add(1)
		return nil, errCut, true // and a broker that does not say costs no record
	})
	w := kafkamw.WrapWriter(r.writer(r.topic(1)), newClock(0))
	for _, c := range []struct{ size, asked int64 }{{10_000, 0}, {20_000, 1}, {20_000, 1}} {
		r.must(w.WriteMessages(r.ctx, kafka.Message{Value: make([]byte, c.size)}))
		if got := asked.Load(); got != c.asked {
			t.Errorf("after %d bytes the limit was asked for %d times, want %d", c.size, got, c.asked)
		}
	}
}

// An asynchronous writer joins its calls into batches, and nobody hears of their refusal.
func TestAWriterWarnsOnceIfJoinedBatchesAreAtRisk(t *testing.T) {
	for name, c := range map[string]struct {
		limit, batchBytes, size, warnings int
	}{
		"a full batch fits only bare": {limit: 104_000, size: 1000, warnings: 1},
		"it fits either way":          {limit: 104_000, size: 900},
		"it fits neither way":         {limit: 104_000, size: 2000},
		"with the safe setting":       {limit: 104_000, size: 1000, batchBytes: 101_900},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			topic, warnings := r.topic(1, maxMessageBytes(c.limit)), 0
			clock := newClock(0, hlc.WithObserver(func(e hlc.Event) {
				if warnings++; e.Kind != hlc.Miswired || e.Where != topic || !strings.Contains(e.Err.Error(), "BatchBytes") {
					t.Errorf("reported %+v", e)
				}
			}))
			bare := r.writer(topic)
			bare.Async, bare.BatchBytes = true, int64(c.batchBytes)
			w := kafkamw.WrapWriter(bare, clock)
			for range 3 {
				r.must(w.WriteMessages(r.ctx, kafka.Message{Value: make([]byte, c.size)}))
			}
			if r.stampOf(r.stored(topic, 3)[2]).IsZero() || warnings != c.warnings {
				t.Errorf("%d warnings, want %d, and a stamp", warnings, c.warnings)
			}
		})
	}
}

// hurried claims a deadline that is always near, but never ends, so that a loaded machine fails no write.
type hurried struct{ context.Context }

func (hurried) Deadline() (time.Time, bool) { return time.Now().Add(500 * time.Millisecond), true }

func TestWritesDoNotWaitOutASlowAnswerOnLimits(t *testing.T) {
	r := newRig(t)
	r.needFake()
	var asked atomic.Int64
	release := make(chan struct{})
	r.fake.ControlKey(kmsg.DescribeConfigs.Int16(), func(kmsg.Request) (kmsg.Response, error, bool) {
		r.fake.KeepControl()
		asked.Add(1)
		r.fake.SleepControl(func() { <-release })
		return nil, nil, false
	})
	topic, clock := r.topic(1, maxMessageBytes(1000)), newClock(time.Minute)
	bare := r.writer(topic)
	bare.RequiredAcks = kafka.RequireNone
	w := kafkamw.WrapWriter(bare, clock, kafkamw.WithRecordTime())
	for range 3 {
		ctx, cancel := context.WithCancel(r.ctx)
		r.must(w.WriteMessages(hurried{ctx}, kafka.Message{Value: make([]byte, 600)}))
		cancel()
	}
	r.stored(topic, 3)
	close(release)

	// The one request has outlived the calls, and its answer counts.
	r.eventually("the limit is known", func() bool {
		r.must(w.WriteMessages(hurried{r.ctx}, kafka.Message{Value: make([]byte, 900)}))
		return clock.Stats().Unstamped > 0
	})
	if asked.Load() != 1 {
		t.Errorf("the limit was asked for %d times", asked.Load())
	}
}
