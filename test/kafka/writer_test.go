package kafka_test

import (
	"context"
	"errors"
	"reflect"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/kafkamw"
)

func (r *rig) wantRisingStamps(msgs []kafka.Message) {
	r.Helper()
	var last hlc.Timestamp
	for i, msg := range msgs {
		stamp := r.stampOf(msg)
		if !stamp.After(last) {
			r.Fatalf("record %d has stamp %v, not after %v", i, stamp, last)
		}
		last = stamp
	}
}

func TestEachRecordGetsItsOwnStampAndTheCallersStayUntouched(t *testing.T) {
	r := newRig(t)
	topic := r.topic(1)
	// Spare capacity, shared by all records, is where an append would write.
	shared := append(make([]kafka.Header, 0, 8), header("HLC", "stale"), header("tenant", "a"), header("hlc", "stale"), header("tenant", "b"))
	msgs := numbered(250, 1)
	for i := range msgs {
		msgs[i].Headers = shared
	}
	wantMsgs, wantShared := slices.Clone(msgs), slices.Clone(shared[:8])

	r.must(kafkamw.WrapWriter(r.writer(topic), newClock(0)).WriteMessages(r.ctx, msgs...))

	if !reflect.DeepEqual(msgs, wantMsgs) || !reflect.DeepEqual(shared[:8], wantShared) {
		t.Errorf("the caller's records were changed: headers %q", shared[:8])
	}
	stored := r.stored(topic, len(msgs))
	r.wantRisingStamps(stored)
	for _, msg := range stored {
		if len(msg.Headers) != 3 || !reflect.DeepEqual(msg.Headers[:2], []kafka.Header{header("tenant", "a"), header("tenant", "b")}) {
			t.Fatalf("stored headers %q, want the user's two and a stamp", msg.Headers)
		}
	}
}

func TestTombstonesKeysAndTimeAreLeftAlone(t *testing.T) {
	r := newRig(t)
	topic := r.topic(1)
	set := time.Now().Add(-time.Hour).Truncate(time.Millisecond)
	// Further ahead than Kafka 4 lets a record's own time be.
	w := kafkamw.WrapWriter(r.writer(topic), newClock(2*time.Hour))
	r.must(w.WriteMessages(r.ctx, kafka.Message{Key: []byte("k"), Time: set}, kafka.Message{Key: []byte("k"), Value: []byte("v")}))

	stored := r.stored(topic, 2)
	r.wantRisingStamps(stored)
	if m := stored[0]; m.Value != nil || string(m.Key) != "k" || !m.Time.Equal(set) {
		t.Errorf("the tombstone came back as %+v", m)
	}
	if m := stored[1]; string(m.Key) != "k" || time.Until(m.Time) > time.Minute {
		t.Errorf("the second record came back as %+v", m)
	}
}

func TestAsyncWriterAndCompletion(t *testing.T) {
	const writers, each = 4, 100
	r := newRig(t)
	topic := r.topic(1)
	var completed []kafka.Message // one partition, so one goroutine appends
	bare := r.writer(topic)
	bare.Async, bare.BatchTimeout, bare.BatchSize = true, time.Hour, 1000 // nothing leaves before Close
	bare.Completion = func(msgs []kafka.Message, err error) {
		if err != nil {
			t.Error(err)
		}
		completed = append(completed, msgs...)
	}
	clock := newClock(0)
	w := kafkamw.WrapWriter(bare, clock)

	var wg sync.WaitGroup
	var returnedAt [writers * each]hlc.Timestamp
	for g := range writers {
		wg.Go(func() {
			for n := g * each; n < (g+1)*each; n++ {
				if err := w.WriteMessages(r.ctx, kafka.Message{Value: []byte(strconv.Itoa(n)), WriterData: n}); err != nil {
					t.Error(err)
				}
				returnedAt[n] = clock.Now()
			}
		})
	}
	wg.Wait()
	r.must(w.Close())

	if len(completed) != writers*each {
		t.Fatalf("%d records completed, want %d", len(completed), writers*each)
	}
	for i, msg := range r.stored(topic, len(completed)) {
		n, stamp := r.number(msg), r.stampOf(msg)
		if done := completed[i]; done.WriterData != n || done.Offset != msg.Offset || r.stampOf(done) != stamp {
			t.Fatalf("Completion got %+v for %+v", done, msg)
		}
		if !stamp.Before(returnedAt[n]) || n%each > 0 && !stamp.After(returnedAt[n-1]) {
			t.Fatalf("record %d has stamp %v, which is not from its own call", n, stamp)
		}
	}
}

// cancelOnBalance ends a write's context once kafka-go is sure to queue the record.
type cancelOnBalance struct{ cancel context.CancelFunc }

func (b *cancelOnBalance) Balance(kafka.Message, ...int) int {
	b.cancel()
	return 0
}

func TestRecordsThatOutliveTheirContextKeepTheirStamps(t *testing.T) {
	r := newRig(t)
	topic := r.topic(1)
	bare, balancer := r.writer(topic), &cancelOnBalance{}
	bare.BatchTimeout, bare.Balancer = time.Hour, balancer
	w := kafkamw.WrapWriter(bare, newClock(0))
	for _, msg := range numbered(5, 1) {
		var ctx context.Context
		ctx, balancer.cancel = context.WithCancel(r.ctx)
		if err := w.WriteMessages(ctx, msg); !errors.Is(err, context.Canceled) {
			t.Fatalf("got %v, want the context's error", err)
		}
	}
	r.must(w.Close())
	r.wantRisingStamps(r.stored(topic, 5))
}

func TestPartialWriteErrorsMatchTheInput(t *testing.T) {
	r := newRig(t)
	roomy, tight := r.topic(1), r.topic(1, maxMessageBytes(1000))
	big := make([]byte, 2000)
	err := kafkamw.WrapWriter(r.writer(""), newClock(0)).WriteMessages(r.ctx,
		kafka.Message{Topic: roomy, Value: big}, kafka.Message{Topic: tight, Value: big}, kafka.Message{Topic: roomy})

	errs, ok := err.(kafka.WriteErrors) //nolint:errorlint // as kafka-go's documentation does it
	if !ok || len(errs) != 3 || errs.Count() != 1 || !errors.Is(errs[1], kafka.MessageSizeTooLarge) {
		t.Fatalf("got %#v, want WriteErrors with only the second record refused", err)
	}
	r.wantRisingStamps(r.stored(roomy, 2))
}

func TestWriterErrorsAreTheBareOnes(t *testing.T) {
	r := newRig(t)
	topic := r.topic(1)
	closed := r.writer(topic)
	r.must(closed.Close())
	small := r.writer(topic)
	small.BatchBytes = 500
	stale := []kafka.Header{header("hlc", "stale")}
	for name, c := range map[string]struct {
		w    *kafka.Writer
		msgs []kafka.Message
	}{
		"no records":        {r.writer(topic), nil},
		"closed":            {closed, numbered(1, 1)},
		"closed, no record": {closed, nil},
		"two topics":        {r.writer(topic), []kafka.Message{{Topic: topic}}},
		"too large":         {small, []kafka.Message{{Headers: stale}, {Value: make([]byte, 470)}, {Value: make([]byte, 500)}, {Key: []byte("k")}}},
	} {
		clock := newClock(0)
		want, got := c.w.WriteMessages(r.ctx, c.msgs...), kafkamw.WrapWriter(c.w, clock).WriteMessages(r.ctx, c.msgs...)
		if !reflect.DeepEqual(got, want) || clock.Stats().Unstamped != 0 {
			t.Errorf("%s: got %#v, want %#v and no report", name, got, want)
		}
	}
}
