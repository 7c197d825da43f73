package kafka_test

import (
	"context"
	"net"
	"sync/atomic"
	"testing"

	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/hence/hence/kafkamw"
)

// The old leader goes on answering as it did before the write. test/soak does this to real brokers.
func TestStageDoesNotBelieveALeaderThatWasReplaced(t *testing.T) {
	r := newRig(t, kfake.NumBrokers(3))
	r.needFake()
	topic, group := r.topic(1), uniqueName()
	stage := kafkamw.GroupStage(r.client(), group, topic)
	r.must(stage(r.ctx))

	old := r.fake.LeaderFor(topic, 0)
	r.must(r.fake.MoveTopicPartition(topic, 0, (old+1)%3))
	w := r.writer(topic)
	w.Transport = r.client().Transport
	r.must(w.WriteMessages(r.ctx, kafka.Message{}))
	r.fake.ControlKey(int16(kmsg.ListOffsets), func(req kmsg.Request) (kmsg.Response, error, bool) {
		r.fake.KeepControl()
		res := req.ResponseKind().(*kmsg.ListOffsetsResponse)
		res.Topics = []kmsg.ListOffsetsResponseTopic{{Topic: topic, Partitions: []kmsg.ListOffsetsResponseTopicPartition{
			{Partition: 0}, {Partition: 1, ErrorCode: int16(kafka.UnknownTopicOrPartition)},
		}}}
		return res, nil, r.fake.CurrentNode() == old
	})
	r.wantBehind(stage, "1 records behind")
	r.commit(group, topic, 0, 1)
	r.must(stage(r.ctx))
}

func TestStageWaitsUntilACommitPastTheEndIsReset(t *testing.T) {
	r := newRig(t)
	topic, group := r.topic(1), uniqueName()
	r.write(topic, numbered(2, 1)...)
	r.commit(group, topic, 0, 40)
	stage := kafkamw.GroupStage(r.client(), group, topic)
	r.wantBehind(stage, "reset the group's offsets")
	passes := r.begin(stage)
	r.commit(group, topic, 0, 1)
	r.wantBehind(stage, "1 records behind")
	r.commit(group, topic, 0, 2)
	passes()
}

func TestStageNamesTheCureForAPartitionThatIsNotRead(t *testing.T) {
	r := newRig(t)
	topic, group := r.topic(2), uniqueName()
	r.write(topic, numbered(2, 2)...)
	r.commit(group, topic, 0, 1)
	r.wantBehind(kafkamw.GroupStage(r.client(), group, topic), "(check that it reads this topic; if the partition was added, restart the reader and set its WatchPartitionChanges)")
}

func TestStageReadsManyPartitionsOverFewConnections(t *testing.T) {
	const partitions = 50
	r := newRig(t)
	r.needFake()
	topic := r.topic(partitions)
	producer := r.transactor(topic)
	producer.open(numbered(partitions, partitions)...)
	producer.end(kgo.TryAbort)

	var dials atomic.Int64
	client := r.client()
	client.Transport.(*kafka.Transport).Dial = func(ctx context.Context, network, addr string) (net.Conn, error) {
		dials.Add(1)
		return new(net.Dialer).DialContext(ctx, network, addr)
	}
	if r.must(kafkamw.GroupStage(client, uniqueName(), topic)(r.ctx)); dials.Load() > 10 {
		t.Errorf("it took %d connections", dials.Load())
	}
}
