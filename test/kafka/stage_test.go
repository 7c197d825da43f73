package kafka_test

import (
	"context"
	"errors"
	"net"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/kafkamw"
)

// client has a transport of its own, which does not renew its cache by itself.
func (r *rig) client() *kafka.Client {
	transport := &kafka.Transport{MetadataTTL: 10_000 * time.Hour}
	r.Cleanup(transport.CloseIdleConnections)
	return &kafka.Client{Addr: kafka.TCP(r.addr), Transport: transport}
}

// commit sets an offset of a group that has no members.
func (r *rig) commit(group, topic string, partition int, offset int64) {
	r.Helper()
	client := r.client()
	r.eventually("the commit is taken", func() bool {
		res, err := client.OffsetCommit(r.ctx, &kafka.OffsetCommitRequest{
			GroupID: group, GenerationID: -1,
			Topics: map[string][]kafka.OffsetCommit{topic: {{Partition: partition, Offset: offset}}},
		})
		return err == nil && res.Topics[topic][0].Error == nil
	})
}

// wantBehind gives stage ever more time, until it has got as far as saying want.
func (r *rig) wantBehind(stage catchup.Stage, want string) {
	r.Helper()
	for limit := 50 * time.Millisecond; ; limit *= 2 {
		ctx, cancel := context.WithTimeout(r.ctx, limit)
		err := stage(ctx)
		cancel()
		if errors.Is(err, context.DeadlineExceeded) && strings.Contains(err.Error(), want) {
			return
		}
		if err == nil || limit > 10*time.Second {
			r.Fatalf("got %v, want a timeout that says %q", err, want)
		}
	}
}

// begin calls stage, and returns a function that waits for it to pass.
func (r *rig) begin(stage catchup.Stage) (passes func()) {
	result := make(chan error, 1)
	go func() { result <- stage(r.ctx) }()
	return func() { r.Helper(); r.must(<-result) }
}

func TestStageWaitsForEveryPartitionOfEveryTopic(t *testing.T) {
	r := newRig(t, kfake.NumBrokers(3))
	orders, payments, group := r.topic(3), r.topic(2), uniqueName()
	stage := kafkamw.GroupStage(r.client(), group, orders, payments, orders)
	r.must(stage(r.ctx))

	r.write(orders, numbered(6, 2)...)
	r.write(payments, numbered(1, 1)...)
	r.wantBehind(stage, "7 records behind")
	r.commit(group, orders, 0, 3)
	r.commit(group, orders, 1, 3)
	r.wantBehind(stage, `partition 0 of "`+payments+`", where it has never committed`)
	r.commit(group, orders, 1, 2)
	r.commit(group, payments, 0, 1)
	r.wantBehind(stage, `1 of them on partition 1 of "`+orders)
	passes := r.begin(stage)
	r.commit(group, orders, 1, 3)
	passes()
}

func TestStageSeesWhatItsTransportHasNotHeardOf(t *testing.T) {
	r := newRig(t, kfake.NumBrokers(3))
	topic, group, client := r.topic(1), uniqueName(), r.client()
	stage := kafkamw.GroupStage(client, group, topic)
	r.must(stage(r.ctx))

	for _, count := range []int{2, 5, 6, 7} { // some on the broker that the client asks, some not
		res, err := r.client().CreatePartitions(r.ctx, &kafka.CreatePartitionsRequest{
			Topics: []kafka.TopicPartitionsConfig{{Name: topic, Count: int32(count)}},
		})
		r.must(err)
		r.must(res.Errors[topic])
		r.eventually("the new partition takes a record", func() bool {
			w := r.writer(topic)
			w.Transport, w.MaxAttempts = r.client().Transport, 1
			return w.WriteMessages(r.ctx, kafka.Message{Partition: count - 1}) == nil
		})
		r.wantBehind(stage, "on partition "+strconv.Itoa(count-1))
		r.commit(group, topic, count-1, 1)
		r.must(stage(r.ctx))
	}
	r.must(kafkamw.GroupStage(client, group, r.topic(1))(r.ctx))
}

func TestStageFailsOnAMissingTopic(t *testing.T) {
	r := newRig(t, kfake.AllowAutoTopicCreation())
	empty, deleted := r.topic(1), r.topic(1)
	r.write(deleted, numbered(1, 1)...)
	wantMissing := func(topic string, err error) {
		t.Helper()
		if !errors.Is(err, kafka.UnknownTopicOrPartition) || !strings.Contains(err.Error(), topic+`" was not found`) {
			t.Errorf("got %v, want an error that names the topic", err)
		}
	}
	never := uniqueName()
	for range 2 { // asking must not create it
		wantMissing(never, kafkamw.GroupStage(r.client(), "view", empty, never)(r.ctx))
	}

	stage, result := kafkamw.GroupStage(r.client(), uniqueName(), deleted), make(chan error)
	go func() { result <- stage(r.ctx) }()
	r.wantBehind(stage, "1 records behind")
	_, err := r.client().DeleteTopics(r.ctx, &kafka.DeleteTopicsRequest{Topics: []string{deleted}})
	r.must(err)
	wantMissing(deleted, <-result)
	wantMissing(deleted, stage(r.ctx))
}

func TestStageRidesOutPassingFaultsButNotRefusals(t *testing.T) {
	r := newRig(t, kfake.NumBrokers(3))
	r.needFake()
	topic, group := r.topic(4), uniqueName()
	r.write(topic, numbered(1, 1)...)
	stage := kafkamw.GroupStage(r.client(), group, topic)
	fault := func(key kmsg.Key, err *kerr.Error) *kfake.FaultHandle {
		return r.fake.Fault(kfake.Fault{Keys: []kmsg.Key{key}, Err: err, Count: -1})
	}
	for key, err := range map[kmsg.Key]*kerr.Error{
		kmsg.ListOffsets: kerr.NotLeaderForPartition, kmsg.OffsetFetch: kerr.CoordinatorLoadInProgress, kmsg.Fetch: kerr.KafkaStorageError,
	} {
		f := fault(key, err)
		r.wantBehind(stage, kafka.Error(err.Code).Title())
		f.Remove()
	}
	f := fault(kmsg.OffsetFetch, kerr.GroupAuthorizationFailed)
	if err := stage(r.ctx); !errors.Is(err, kafka.GroupAuthorizationFailed) {
		t.Errorf("got %v, want the refusal", err)
	}
	f.Remove()

	// A client that may not read goes by the commits alone.
	fault(kmsg.Fetch, kerr.TopicAuthorizationFailed)
	r.wantBehind(stage, "1 records behind")
	r.fake.ShufflePartitionLeaders()
	r.fake.RehashCoordinators()
	passes := r.begin(stage)
	r.commit(group, topic, 0, 1)
	passes()
}

// The consumers stay three records behind, and a second one joins halfway.
func TestStageUnderSteadyTrafficAndARebalance(t *testing.T) {
	const partitions, lag = 2, 3
	r := newRig(t)
	topic, group := r.topic(partitions), uniqueName()
	ctx, stop := context.WithCancel(r.ctx)
	var running sync.WaitGroup
	defer running.Wait()
	defer stop()

	var stored atomic.Int64
	running.Go(func() {
		w := r.writer(topic)
		for n := 0; w.WriteMessages(ctx, record(n, n%partitions)) == nil; n++ {
			stored.Add(1)
		}
	})
	var view sync.Map
	consume := func() {
		_ = r.reader(r.config(topic, group), newClock(0)).Consume(ctx, func(_ context.Context, msg kafka.Message) error {
			n := int64(r.number(msg))
			for stored.Load() <= n+lag && ctx.Err() == nil {
				time.Sleep(time.Millisecond)
			}
			view.Store(n, true)
			return nil
		})
	}
	running.Go(consume)

	stage := kafkamw.GroupStage(r.client(), group, topic)
	for round := range 30 {
		if round == 10 {
			running.Go(consume)
		}
		before := stored.Load()
		r.must(stage(r.ctx))
		for n := range before {
			if _, ok := view.Load(n); !ok {
				t.Fatalf("round %d passed without record %d of %d", round, n, before)
			}
		}
	}
}

type unreachable struct{}

func (unreachable) RoundTrip(context.Context, net.Addr, kafka.Request) (kafka.Response, error) {
	return nil, errCut
}

func TestStageGivesUpOnAClusterThatDoesNotAnswer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		err := kafkamw.GroupStage(&kafka.Client{Addr: kafka.TCP("127.0.0.1:0"), Transport: unreachable{}}, "view", "orders")(t.Context())
		if took := time.Since(start); !errors.Is(err, errCut) || took.Truncate(time.Second) != 10*time.Second {
			t.Errorf("got %v after %v, want the cause after ten seconds", err, took)
		}
	})
}
