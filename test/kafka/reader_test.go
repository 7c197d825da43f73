package kafka_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/kafkamw"
)

var errStop = errors.New("the handler has had enough")

func TestEveryWayToReadUpdatesTheClockOnce(t *testing.T) {
	type read = func(*kafkamw.Reader, context.Context) (context.Context, kafka.Message, error)
	plain := func(f func(*kafkamw.Reader, context.Context) (kafka.Message, error)) read {
		return func(r *kafkamw.Reader, ctx context.Context) (context.Context, kafka.Message, error) {
			msg, err := f(r, ctx)
			return nil, msg, err
		}
	}
	consume := func(r *kafkamw.Reader, ctx context.Context) (got context.Context, msg kafka.Message, err error) {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		err = r.Consume(ctx, func(ctx context.Context, m kafka.Message) error {
			got, msg = ctx, m
			cancel() // the record must be committed all the same
			return nil
		})
		if errors.Is(err, context.Canceled) {
			err = nil
		}
		return got, msg, err
	}
	for name, c := range map[string]struct {
		read      read
		committed int64
	}{
		"FetchMessage":        {plain((*kafkamw.Reader).FetchMessage), -1},
		"ReadMessage":         {plain((*kafkamw.Reader).ReadMessage), 1},
		"FetchMessageContext": {(*kafkamw.Reader).FetchMessageContext, -1},
		"ReadMessageContext":  {(*kafkamw.Reader).ReadMessageContext, 1},
		"Consume":             {consume, 1},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			topic, group := r.topic(1), uniqueName()
			r.must(kafkamw.WrapWriter(r.writer(topic), newClock(5*time.Minute)).WriteMessages(r.ctx, numbered(1, 1)...))

			for _, group := range []string{"", group} {
				clock := newClock(0)
				reader := r.reader(r.config(topic, group), clock)
				ctx, msg, err := c.read(reader, r.ctx)
				r.must(err)
				if sent := r.stampOf(msg); sent.IsZero() || !clock.Now().After(sent) || clock.Stats().Accepted != 1 {
					t.Errorf("group %q: after %v the clock is at %v, with %+v", group, sent, clock.Now(), clock.Stats())
				}
				if ctx != nil {
					if receipt, _ := hlc.FromContext(ctx); receipt.Remote != r.stampOf(msg) || !receipt.Local.After(receipt.Remote) {
						t.Errorf("group %q: got %+v for %v", group, receipt, r.stampOf(msg))
					}
				}
				r.must(reader.Close())
				if _, _, err := c.read(reader, r.ctx); !errors.Is(err, io.EOF) {
					t.Errorf("group %q: after Close got %v, want io.EOF", group, err)
				}
			}
			r.wantCommitted(group, topic, c.committed)
		})
	}
}

func TestBadStampsCostNoRecordAndLeaveTheClockAlone(t *testing.T) {
	r := newRig(t)
	topic := r.topic(1)
	cases := []struct {
		headers []kafka.Header
		want    error
	}{
		{nil, nil},
		{[]kafka.Header{{Key: "hlc"}}, nil},
		{[]kafka.Header{header("hlc", "\xff\x00yesterday")}, hlc.ErrMalformed},
		{[]kafka.Header{header("HLC", strings.Repeat("9", 100_000))}, hlc.ErrMalformed},
		{[]kafka.Header{header("hlc", newClock(time.Hour).Stamp())}, hlc.ErrTooFarAhead},
		{slices.Repeat([]kafka.Header{{Key: "hlc"}}, 1000), hlc.ErrMalformed},
	}
	for _, c := range cases {
		r.write(topic, kafka.Message{Headers: c.headers})
	}

	var wheres []string
	clock := newClock(0, hlc.WithObserver(func(e hlc.Event) {
		if e.Kind == hlc.StampRefused {
			wheres = append(wheres, e.Where)
		}
	}))
	reader := r.reader(r.config(topic, ""), clock)
	for i, c := range cases {
		ctx, msg, err := reader.ReadMessageContext(r.ctx)
		r.must(err)
		receipt, _ := hlc.FromContext(ctx)
		if len(msg.Headers) != len(c.headers) || !errors.Is(receipt.Err, c.want) || !receipt.Remote.IsZero() || receipt.Local.IsZero() {
			t.Errorf("record %d: got %+v, want the error %v", i, receipt, c.want)
		}
	}
	if lead := time.Until(clock.Now().Time()); lead > time.Second {
		t.Errorf("the clock moved %v ahead", lead)
	}
	if !slices.Equal(wheres, slices.Repeat([]string{topic}, 4)) {
		t.Errorf("refusals were reported for %q, want the topic four times", wheres)
	}
}

func TestSignedStamps(t *testing.T) {
	r := newRig(t)
	topic := r.topic(1)
	withKey := func(b byte) hlc.Option {
		keys, err := hlc.NewKeyring(bytes.Repeat([]byte{b}, 32))
		r.must(err)
		return hlc.WithKeyring(keys)
	}
	for _, clock := range []*hlc.Clock{newClock(time.Minute, withKey(1)), newClock(9*time.Minute, withKey(2)), newClock(9 * time.Minute)} {
		r.must(kafkamw.WrapWriter(r.writer(topic), clock).WriteMessages(r.ctx, numbered(3, 1)...))
	}

	clock := newClock(0, withKey(1))
	reader := r.reader(r.config(topic, ""), clock)
	for i := range 9 {
		ctx, _, err := reader.ReadMessageContext(r.ctx)
		r.must(err)
		receipt, _ := hlc.FromContext(ctx)
		if forged := i >= 3; errors.Is(receipt.Err, hlc.ErrBadSignature) != forged || receipt.Remote.IsZero() != forged {
			t.Errorf("record %d: got %+v", i, receipt)
		}
	}
	if clock.Stats().Skew > time.Minute {
		t.Errorf("a forged stamp moved the clock by %v", clock.Stats().Skew)
	}
}

func TestReadMessageCommitsAtTheNextReadOrAtClose(t *testing.T) {
	r := newRig(t)
	topic, group := r.topic(1), uniqueName()
	r.write(topic, numbered(4, 1)...)
	reader := r.reader(r.config(topic, group), newClock(0))
	for i, step := range []struct {
		read      func(context.Context) (kafka.Message, error)
		committed int64
	}{{reader.ReadMessage, -1}, {reader.ReadMessage, 1}, {reader.FetchMessage, 2}, {reader.ReadMessage, 2}} {
		if msg, err := step.read(r.ctx); err != nil || r.number(msg) != i {
			t.Fatalf("read %d gave %q and %v", i, msg.Value, err)
		}
		r.wantCommitted(group, topic, step.committed)
	}
	r.must(reader.Close())
	r.wantCommitted(group, topic, 4)
}

func TestCloseCommitsWhatWasReadBeforeItsIntervalIsOver(t *testing.T) {
	r := newRig(t)
	topic, group := r.topic(1), uniqueName()
	r.write(topic, numbered(2, 1)...)
	config := r.config(topic, group)
	config.CommitInterval = time.Hour
	reader := r.reader(config, newClock(0))
	_, err := reader.ReadMessage(r.ctx)
	r.must(errors.Join(err, reader.Close()))
	r.wantCommitted(group, topic, 1)
}

func TestAFailedCommitCostsNoRecord(t *testing.T) {
	r := newRig(t)
	topic, group := r.topic(1), uniqueName()
	r.write(topic, numbered(2, 1)...)
	var fail atomic.Bool
	r.needFake()
	r.fake.ControlKey(kmsg.OffsetCommit.Int16(), func(req kmsg.Request) (kmsg.Response, error, bool) {
		r.fake.KeepControl()
		res := req.ResponseKind().(*kmsg.OffsetCommitResponse)
		res.Topics = []kmsg.OffsetCommitResponseTopic{{Topic: topic, Partitions: []kmsg.OffsetCommitResponseTopicPartition{{ErrorCode: int16(kafka.GroupLoadInProgress)}}}}
		return res, nil, fail.Load()
	})
	reader := r.reader(r.config(topic, group), newClock(0))
	_, err := reader.ReadMessage(r.ctx)
	r.must(err)

	fail.Store(true)
	if _, err := reader.ReadMessage(r.ctx); !errors.Is(err, kafka.GroupLoadInProgress) {
		t.Errorf("got %v, want kafka-go's error for a failed commit", err)
	}
	fail.Store(false)
	if msg, err := reader.ReadMessage(r.ctx); err != nil || r.number(msg) != 1 {
		t.Errorf("then got %q and %v, want the second record", msg.Value, err)
	}
	r.wantCommitted(group, topic, 1)
}

func TestConsumeNeverSkipsARecordThatItsHandlerFailedOn(t *testing.T) {
	r := newRig(t)
	topic, group, clock := r.topic(1), uniqueName(), newClock(0)
	r.must(kafkamw.WrapWriter(r.writer(topic), newClock(0)).WriteMessages(r.ctx, numbered(4, 1)...))
	reader := r.reader(r.config(topic, group), clock)

	var seen []int
	for _, failOn := range []int{1, 3} {
		err := reader.Consume(r.ctx, func(_ context.Context, msg kafka.Message) error {
			if seen = append(seen, r.number(msg)); r.number(msg) == failOn {
				return errStop
			}
			return nil
		})
		if !errors.Is(err, errStop) {
			t.Fatalf("got %v, want the handler's error", err)
		}
		r.wantCommitted(group, topic, int64(failOn))
	}
	if !slices.Equal(seen, []int{0, 1, 1, 2, 3}) || clock.Stats().Accepted != 4 {
		t.Errorf("handled %v and received %d stamps, want record 1 handled twice and received once", seen, clock.Stats().Accepted)
	}
}

func TestConsumeOutlivesACommitThatLostToARebalance(t *testing.T) {
	r := newRig(t)
	if r.fake == nil {
		t.Skip("only the embedded broker can be told to answer so")
	}
	topic := r.topic(1)
	r.write(topic, numbered(2, 1)...)
	fault := r.fake.Fault(kfake.Fault{Keys: []kmsg.Key{kmsg.OffsetCommit}, Err: kerr.RebalanceInProgress, Count: -1})
	err := r.reader(r.config(topic, uniqueName()), newClock(0)).Consume(r.ctx, func(_ context.Context, msg kafka.Message) error {
		if r.number(msg) == 1 {
			return errStop
		}
		return nil
	})
	if !errors.Is(err, errStop) || fault.Hits() == 0 {
		t.Errorf("got %v after %d refused commits, want to reach the second record", err, fault.Hits())
	}
}

// tally records which member of a group handled which record.
type tally struct {
	mu       sync.Mutex
	records  map[int]bool
	byMember [2]int
}

func (t *tally) add(member, record int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.records[record] = true
	t.byMember[member]++
}

func (t *tally) counts() (records int, byMember [2]int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	return len(t.records), t.byMember
}

// rebalance keeps writing to topic while a second member joins and the first
// leaves, and waits until every record has been handled and committed. consume
// runs one member until its context ends.
func (r *rig) rebalance(topic, group string, consume func(ctx context.Context, handled func(kafka.Message)) error) {
	const partitions = 4
	seen := tally{records: map[int]bool{}}
	join := func(member int) (leave func()) {
		ctx, cancel := context.WithCancel(r.ctx)
		done := make(chan error)
		go func() { done <- consume(ctx, func(msg kafka.Message) { seen.add(member, r.number(msg)) }) }()
		leave = sync.OnceFunc(func() {
			cancel()
			if err := <-done; !errors.Is(err, context.Canceled) {
				r.Errorf("member %d ended with %v", member, err)
			}
		})
		r.Cleanup(leave)
		return leave
	}
	w, written := kafkamw.WrapWriter(r.writer(topic), newClock(5*time.Minute)), 0
	writeUntilHandledBy := func(member int) {
		r.eventually("a new member has handled a record", func() bool {
			r.must(w.WriteMessages(r.ctx, numbered(written+partitions, partitions)[written:]...))
			written += partitions
			_, byMember := seen.counts()
			return byMember[member] > 0
		})
	}

	leave := join(0)
	writeUntilHandledBy(0)
	join(1)
	writeUntilHandledBy(1)
	leave()
	for p := range partitions {
		r.eventually("all is committed", func() bool { return r.committed(group, topic, p) == int64(written/partitions) })
	}
	if records, _ := seen.counts(); records != written {
		r.Errorf("%d records were committed, but only %d handled", written, records)
	}
}

func TestRebalancesLoseNoRecord(t *testing.T) {
	r := newRig(t)
	topic, group := r.topic(4), uniqueName()
	r.rebalance(topic, group, func(ctx context.Context, handled func(kafka.Message)) error {
		clock := newClock(0)
		reader := kafkamw.WrapReader(kafka.NewReader(r.config(topic, group)), clock)
		defer reader.Close()
		return reader.Consume(ctx, func(_ context.Context, msg kafka.Message) error {
			if !clock.Now().After(r.stampOf(msg)) {
				return errors.New("the clock is behind the record")
			}
			handled(msg)
			return nil
		})
	})
}

func TestInjectAndExtractCoverAConn(t *testing.T) {
	r := newRig(t)
	conn, err := kafka.DialLeader(r.ctx, "tcp", r.addr, r.topic(1), 0)
	r.must(err)
	defer conn.Close()
	sent := kafkamw.Inject(r.ctx, kafka.Message{Value: []byte("direct")}, newClock(time.Minute))
	_, err = conn.WriteMessages(sent)
	r.must(err)

	msg, err := conn.ReadMessage(1 << 20)
	r.must(err)
	receipt, _ := hlc.FromContext(kafkamw.Extract(r.ctx, msg, newClock(0)))
	if receipt.Remote.IsZero() || receipt.Remote != r.stampOf(sent) {
		t.Errorf("got %+v for %v", receipt, r.stampOf(sent))
	}
}

func TestWrappingAtEachReadCommitsAsOneWrapperDoes(t *testing.T) {
	r := newRig(t)
	topic, group, clock := r.topic(1), uniqueName(), newClock(0)
	r.write(topic, numbered(3, 1)...)
	bare := r.reader(r.config(topic, group), clock).Reader
	for range 3 {
		_, err := kafkamw.WrapReader(bare, clock).ReadMessage(r.ctx)
		r.must(err)
	}
	r.wantCommitted(group, topic, 2)
	r.must(kafkamw.WrapReader(bare, clock).Close())
	r.wantCommitted(group, topic, 3)
}
