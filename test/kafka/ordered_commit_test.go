package kafka_test

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/kafkamw"
)

func TestOrderedCommitsOnlyUpToTheFirstUnfinishedRecord(t *testing.T) {
	r := newRig(t)
	topic, group := r.topic(1), uniqueName()
	r.write(topic, record(1, 0), record(4, 0), record(2, 0), record(3, 0), record(5, 0))
	reader := r.ordered(r.ordering(topic, group), newClock(0))

	// Record 4 is not even delivered yet, and sits below 2 and 3.
	r.must(reader.Finish(r.ctx, r.fetch(reader, 1, 2, 3)...))
	r.wantCommitted(group, topic, 1)

	rest := r.fetch(reader, 4, 5)
	r.must(reader.Finish(r.ctx, rest[1], rest[1]))
	r.wantCommitted(group, topic, 1)
	r.must(reader.Finish(r.ctx, rest[0]))
	r.wantCommitted(group, topic, 5)
}

func TestOrderedResumesAfterAFailedCommit(t *testing.T) {
	r := newRig(t)
	topic, group := r.topic(2), uniqueName()
	r.write(topic, record(1, 0), record(5, 0), record(3, 0), record(2, 1), record(4, 1), record(6, 1))
	commits := &cutter{api: protocol.OffsetCommit}
	config := r.ordering(topic, group)
	config.Reader.Dialer = commits.dialer()

	first := r.ordered(config, newClock(0))
	r.must(first.Finish(r.ctx, r.fetch(first, 1, 2, 3)...))
	commits.on.Store(true)
	if err := first.Finish(r.ctx, r.fetch(first, 4)...); err == nil {
		t.Error("Finish hid a failed commit")
	}
	_ = first.Close() // fails too, unless the broken connection has ended the generation

	second := r.ordered(r.ordering(topic, group), newClock(0))
	r.must(second.Finish(r.ctx, r.fetch(second, 3, 4, 5, 6)...))
	r.wantCommitted(group, topic, 3, 3)
}

func TestOrderedCommitInterval(t *testing.T) {
	r := newRig(t)
	topic, group := r.topic(1), uniqueName()
	r.write(topic, record(1, 0), record(2, 0), record(3, 0))
	config := r.ordering(topic, group)

	config.Reader.CommitInterval = time.Hour
	reader := r.ordered(config, newClock(0))
	r.must(reader.Finish(r.ctx, r.fetch(reader, 1, 2)[0]))
	r.wantCommitted(group, topic, -1)
	r.must(reader.Close())
	r.wantCommitted(group, topic, 1)

	config.Reader.CommitInterval = time.Millisecond
	reader = r.ordered(config, newClock(0))
	r.must(reader.Finish(r.ctx, r.fetch(reader, 2, 3)...))
	r.eventually("the interval commits", func() bool { return r.committed(group, topic, 0) == 3 })
}

func TestOrderedFromTheEndKeepsWhatItHeld(t *testing.T) {
	r := newRig(t)
	topic, group := r.topic(1), uniqueName()
	r.write(topic, record(1, 0))
	config := r.ordering(topic, group)
	config.Reader.StartOffset = kafka.LastOffset

	first := r.ordered(config, newClock(0))
	r.eventually("the starting point is committed", func() bool { return r.committed(group, topic, 0) == 1 })
	r.write(topic, record(2, 0))
	r.fetch(first, 2)
	r.must(first.Close())
	r.fetch(r.ordered(config, newClock(0)), 2)
}

// Until the starting point is stored, a restart would begin at a later end, and
// skip whatever was delivered and not finished.
func TestOrderedFromTheEndDeliversNothingBeforeItsStartIsCommitted(t *testing.T) {
	r := newRig(t)
	if r.fake == nil {
		t.Skip("only the embedded broker can be told to answer so")
	}
	topic, group := r.topic(1), uniqueName()
	r.write(topic, record(1, 0))
	fault := r.fake.Fault(kfake.Fault{Keys: []kmsg.Key{kmsg.OffsetCommit}, Err: kerr.GroupAuthorizationFailed, Count: -1})
	config := r.ordering(topic, group)
	config.Reader.StartOffset, config.Reader.MaxAttempts = kafka.LastOffset, 1
	reader := r.ordered(config, newClock(0))
	wantRefusal := func() {
		t.Helper()
		if msg, err := reader.FetchMessage(r.ctx); !errors.Is(err, kafka.GroupAuthorizationFailed) {
			t.Fatalf("got %q and %v, want the commit's error", msg.Value, err)
		}
	}
	wantRefusal()
	r.write(topic, record(2, 0))
	wantRefusal()

	fault.Remove()
	r.eventually("the record arrives", func() bool {
		msg, err := reader.FetchMessage(r.ctx)
		return err == nil && r.number(msg.Message) == 2
	})
	r.wantCommitted(group, topic, 1)
}

func TestOrderedRedeliversWhatARebalanceInterrupted(t *testing.T) {
	r := newRig(t)
	topic, other, group := r.topic(1), r.topic(1), uniqueName()
	r.write(topic, record(1, 0), record(2, 0))
	reader := r.ordered(r.ordering(topic, group), newClock(0))
	before := r.fetch(reader, 1, 2)

	// A member that wants another topic causes a rebalance and takes nothing.
	r.ordered(r.ordering(other, group), newClock(0))
	again := r.fetch(reader, -1, 2)
	r.must(reader.Finish(r.ctx, before...))
	r.wantCommitted(group, topic, -1)
	r.must(reader.Finish(r.ctx, again...))
	r.wantCommitted(group, topic, 2)
}

func TestOrderedRebalancesLoseNoRecord(t *testing.T) {
	r := newRig(t)
	topic, group := r.topic(4), uniqueName()
	config := r.ordering(topic, group)
	config.Wait = 50 * time.Millisecond // so that there are always records held
	r.rebalance(topic, group, func(ctx context.Context, handled func(kafka.Message)) error {
		reader, err := kafkamw.NewOrderedReader(config, newClock(0))
		if err != nil {
			return err
		}
		defer reader.Close()
		var greatest hlc.Timestamp
		return reader.Consume(ctx, func(_ context.Context, msg kafkamw.OrderedMessage) error {
			if msg.Late != msg.Timestamp.Before(greatest) {
				return errors.New("a record has the wrong Late mark")
			}
			if !msg.Late {
				greatest = msg.Timestamp
			}
			handled(msg.Message)
			return nil
		})
	})
}
