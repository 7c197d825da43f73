package kafka_test

import (
	"context"
	"net"
	"slices"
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

// The client reaches only some of six brokers, which all say that broker 0 leads an empty partition.
// The stage may pass only if the others cannot have elected a leader and stored a write.
func TestStageNeedsEnoughReplicasToConfirmALeader(t *testing.T) {
	three, five := []int32{0, 1, 2}, []int32{0, 1, 2, 3, 4}
	for name, c := range map[string]struct {
		replicas, inSync, reached []int32
		minInSync                 string
		passes                    bool
	}{
		"all replicas":                          {three, three, three, "1", true},
		"the leader and a bystander":            {three, three, []int32{0, 5}, "2", false},
		"a leader that is alone in sync":        {three, three[:1], three[:1], "2", false},
		"that leader and a lagging replica":     {three, three[:1], three[:2], "2", true},
		"two of three, and writes need two":     {three, three, three[:2], "2", true},
		"two of three, and writes need one":     {three, three, three[:2], "1", false},
		"two of three, and the third is out":    {three, three[:2], three[:2], "1", true},
		"two of five":                           {five, five, five[:2], "3", false},
		"two of five, which alone were in sync": {five, five[:2], five[:2], "3", false},
		"three of five":                         {five, five, five[:3], "3", true},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, kfake.NumBrokers(6))
			r.needFake()
			topic := r.topic(1, kafka.ConfigEntry{ConfigName: "min.insync.replicas", ConfigValue: c.minInSync})
			r.must(r.fake.MoveTopicPartition(topic, 0, 0))
			outside, err := kgo.NewClient(kgo.SeedBrokers(r.addr))
			r.must(err)
			defer outside.Close()
			known, err := kmsg.NewPtrMetadataRequest().RequestWith(r.ctx, outside)
			r.must(err)
			partition := &known.Topics[0].Partitions[0]
			partition.Replicas, partition.ISR, known.ControllerID = c.replicas, c.inSync, 0
			r.fake.ControlKey(kmsg.Metadata.Int16(), func(req kmsg.Request) (kmsg.Response, error, bool) {
				r.fake.KeepControl()
				res := *known
				res.SetVersion(req.GetVersion())
				return &res, nil, true
			})
			group := uniqueName()
			for r.fake.CoordinatorFor(group) != 0 {
				group = uniqueName()
			}

			client, addrs := r.client(), r.fake.ListenAddrs()
			client.Transport.(*kafka.Transport).Dial = func(ctx context.Context, network, addr string) (net.Conn, error) {
				if !slices.Contains(c.reached, int32(slices.Index(addrs, addr))) {
					return nil, errCut
				}
				return new(net.Dialer).DialContext(ctx, network, addr)
			}
			if stage := kafkamw.GroupStage(client, group, topic); c.passes {
				r.must(stage(r.ctx))
			} else {
				r.wantBehind(stage, "too few of the replicas")
			}
		})
	}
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
