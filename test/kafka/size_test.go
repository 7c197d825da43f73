package kafka_test

import (
	"bytes"
	"crypto/rand"
	"errors"
	"reflect"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"
	"go.opentelemetry.io/otel/baggage"
	"go.opentelemetry.io/otel/propagation"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/kafkamw"
)

// Each case writes records of sizes around a limit, with and without us.
func TestAStampNeverCostsARecord(t *testing.T) {
	for name, c := range map[string]struct {
		batchBytes  int64
		topicLimit  int // zero for the broker's default
		limit, step int
	}{
		"BatchBytes":                      {batchBytes: 300, limit: 300, step: 1},
		"BatchBytes is the topic's limit": {batchBytes: 20_000, topicLimit: 20_000, limit: 20_000, step: 3},
		"the defaults":                    {limit: 1 << 20, step: 30},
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
			clock := newClock(0)
			w := kafkamw.WrapWriter(bare, clock)

			written := 0
			for size := c.limit - 170; size <= c.limit; size += c.step {
				msg := kafka.Message{Value: make([]byte, size)}
				want, got := bare.WriteMessages(r.ctx, msg), w.WriteMessages(r.ctx, msg)
				if (got == nil) != (want == nil) {
					t.Fatalf("a value of %d bytes: got %v, but the bare writer %v", size, got, want)
				}
				if got == nil {
					written++
				}
			}
			stamped := 0
			for _, msg := range r.stored(bare.Topic, 2*written) {
				if !r.stampOf(msg).IsZero() {
					stamped++
				}
			}
			if reported := int(clock.Stats().Unstamped); reported == 0 || stamped == 0 || reported != written-stamped {
				t.Errorf("of %d records written, %d have a stamp, and %d were reported", written, stamped, reported)
			}
		})
	}
}

func TestARecordWithNoRoomKeepsItsOwnHeadersButNoStaleStamp(t *testing.T) {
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
		kafka.Message{Headers: own, Value: make([]byte, 450)}))

	for i, msg := range r.stored(topic, 2) {
		var keys []string
		for _, h := range msg.Headers {
			keys = append(keys, h.Key)
		}
		if got, want := strings.Join(keys, " "), []string{"a baggage hlc", "a"}[i]; got != want {
			t.Errorf("record %d has headers %q, want %q", i, got, want)
		}
	}
	if len(events) != 1 || events[0].Where != topic || !errors.Is(events[0].Err, kafka.MessageSizeTooLarge) {
		t.Errorf("reported %+v, want one event with the topic and the cause", events)
	}
}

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

// Many handlers share one writer, and kafka-go joins their records into batches that fit only without stamps.
func TestStampsNeverCostAJoinedBatch(t *testing.T) {
	const n = 300
	for name, tune := range map[string]func(bare *kafka.Writer, wrap func() *kafkamw.Writer) *kafkamw.Writer{
		"the defaults": func(_ *kafka.Writer, wrap func() *kafkamw.Writer) *kafkamw.Writer { return wrap() },
		"Async with a Completion": func(bare *kafka.Writer, wrap func() *kafkamw.Writer) *kafkamw.Writer {
			bare.Async, bare.Completion = true, func(_ []kafka.Message, err error) {
				if err != nil {
					t.Errorf("Completion got %v", err)
				}
			}
			return wrap()
		},
		"a Transport that is set after wrapping": func(bare *kafka.Writer, wrap func() *kafkamw.Writer) *kafkamw.Writer {
			transport, w := bare.Transport, wrap()
			w.Transport = transport
			return w
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			topic, clock := r.topic(1, maxMessageBytes(65536)), newClock(0)
			bare := &kafka.Writer{Addr: kafka.TCP(r.addr), Topic: topic, Transport: r.transport, BatchTimeout: time.Hour}
			w := tune(bare, func() *kafkamw.Writer { return kafkamw.WrapWriter(bare, clock) })
			var wg sync.WaitGroup
			for range n {
				wg.Go(func() {
					if err := w.WriteMessages(r.ctx, kafka.Message{Value: make([]byte, 620)}); err != nil {
						t.Error(err)
					}
				})
			}
			wg.Wait()
			r.must(w.Close())
			if stored := len(r.readAll(topic, 1)); stored != n || clock.Stats().Unstamped != n {
				t.Errorf("of %d records, %d were stored and %d reported", n, stored, clock.Stats().Unstamped)
			}
		})
	}
}

func TestASecondTryTakesBackOnlyWhatTheWrapperAdded(t *testing.T) {
	r := newRig(t)
	topic, clock := r.topic(1, maxMessageBytes(1000)), newClock(0)
	bare := r.writer(topic)
	bare.Async, bare.BatchTimeout = true, time.Hour // one batch, at Close
	w := kafkamw.WrapWriter(bare, clock, kafkamw.WithStampsKept(), kafkamw.WithPropagator(propagation.Baggage{}))
	bag, err := baggage.Parse("note=" + strings.Repeat("x", 200))
	r.must(err)
	msgs := []kafka.Message{
		{Key: []byte{}, Value: make([]byte, 600), Headers: []kafka.Header{header("baggage", "own=1")}},
		{Key: []byte("tombstone"), Headers: []kafka.Header{header("hlc", clock.Stamp())}},
		{Value: []byte("bare"), Headers: []kafka.Header{header("hlc", "theirs")}},
	}
	r.must(w.WriteMessages(baggage.ContextWithBaggage(r.ctx, bag), msgs[:2]...))
	r.must(bare.WriteMessages(r.ctx, msgs[2]))
	r.must(w.Close())
	for i, got := range r.stored(topic, 3) {
		if want := msgs[i]; !bytes.Equal(got.Key, want.Key) || !reflect.DeepEqual(got.Value, want.Value) || !reflect.DeepEqual(got.Headers, want.Headers) {
			t.Errorf("record %d has the key %q, %d bytes and the headers %q", i, got.Key, len(got.Value), got.Headers)
		}
	}
	if n := clock.Stats().Unstamped; n != 1 {
		t.Errorf("%d records count as unstamped", n)
	}
}

func TestUnsetAcksMeanAllUnlessTheyAreTurnedOffAfterWrapping(t *testing.T) {
	r := newRig(t)
	topic, clock := r.topic(1), newClock(0)
	bare := r.writer(topic)
	if bare.RequiredAcks = kafka.RequireOne; kafkamw.WrapWriter(bare, clock).RequiredAcks != kafka.RequireOne {
		t.Errorf("RequireOne became %v", bare.RequiredAcks)
	}
	unset := &kafka.Writer{Addr: bare.Addr, Topic: topic, Transport: bare.Transport, BatchSize: 1}
	defer unset.Close()
	w := kafkamw.WrapWriter(unset, clock)
	if w.RequiredAcks != kafka.RequireAll {
		t.Errorf("unset acks became %v", w.RequiredAcks)
	}
	w.RequiredAcks = kafka.RequireNone
	r.must(kafkamw.WrapWriter(unset, clock).WriteMessages(r.ctx, kafka.Message{}))
	if r.wantRisingStamps(r.stored(topic, 1)); w.RequiredAcks != kafka.RequireNone {
		t.Errorf("no acks became %v", w.RequiredAcks)
	}
}
