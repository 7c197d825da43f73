package kafka_test

import (
	"math/rand/v2"
	"os"
	"strconv"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/hence/hence/kafkamw"
)

// franz returns a client of franz-go, which has the transactions that kafka-go lacks.
func (r *rig) franz(opts ...kgo.Opt) *kgo.Client {
	r.Helper()
	client, err := kgo.NewClient(append(opts, kgo.SeedBrokers(r.addr), kgo.RecordPartitioner(kgo.ManualPartitioner()))...)
	r.must(err)
	r.Cleanup(client.Close)
	return client
}

// A transactor writes to a topic in transactions.
type transactor struct {
	*rig
	producer *kgo.Client
	topic    string
}

func (r *rig) transactor(topic string) transactor {
	return transactor{r, r.franz(kgo.TransactionalID(uniqueName()), kgo.ProducerBatchCompression(kgo.NoCompression())), topic}
}

// open begins a transaction, and writes each of msgs as a batch.
func (p transactor) open(msgs ...kafka.Message) {
	p.Helper()
	p.must(p.producer.BeginTransaction())
	for _, msg := range msgs {
		record := &kgo.Record{Topic: p.topic, Partition: int32(msg.Partition), Key: msg.Key, Value: msg.Value}
		for _, h := range msg.Headers {
			record.Headers = append(record.Headers, kgo.RecordHeader(h))
		}
		p.must(p.producer.ProduceSync(p.ctx, record).FirstErr())
	}
}

// end returns when the marker is on partition 0, which is after the broker has answered.
func (p transactor) end(how kgo.TransactionEndTry) {
	p.Helper()
	before := p.endOffset(p.topic)
	p.must(p.producer.EndTransaction(p.ctx, how))
	p.eventually("the marker is written", func() bool { return p.endOffset(p.topic) > before })
}

// endOffset returns the high-water mark of partition 0.
func (r *rig) endOffset(topic string) int64 {
	r.Helper()
	conn, err := kafka.DialLeader(r.ctx, "tcp", r.addr, topic, 0)
	r.must(err)
	defer conn.Close()
	end, err := conn.ReadLastOffset()
	r.must(err)
	return end
}

// Whatever the transactions, the stage passes just when the last committed record is applied.
func TestStageOnRandomTransactions(t *testing.T) {
	for seed := range uint64(4) {
		t.Run(strconv.FormatUint(seed, 10), func(t *testing.T) {
			r := newRig(t)
			rng := rand.New(rand.NewPCG(seed, 16))
			topic, group := r.topic(1), uniqueName()
			producers := []transactor{r.transactor(topic), r.transactor(topic)}
			stage := kafkamw.GroupStage(r.client(), group, topic)
			var needed int64
			for range 5 {
				var ends [2]int64
				for i, p := range producers {
					msg := kafka.Message{Value: make([]byte, rng.IntN(2)*50_000)} // several fetches, or one
					p.open(msg, msg)
					ends[i] = r.endOffset(topic)
				}
				applied := needed
				for _, i := range rng.Perm(2) {
					commits := rng.IntN(3) == 0
					if producers[i].end(kgo.TransactionEndTry(commits)); commits {
						needed = max(needed, ends[i])
					}
				}
				if needed > applied {
					r.wantBehind(stage, "records behind")
					r.commit(group, topic, 0, needed-1)
					r.wantBehind(stage, "records behind")
					r.commit(group, topic, 0, needed)
				}
				r.must(stage(r.ctx))
			}
		})
	}
}

func TestStageWaitsForAWriteBehindAnOpenTransaction(t *testing.T) {
	r := newRig(t)
	topic, group := r.topic(1), uniqueName()
	stage := kafkamw.GroupStage(r.client(), group, topic)
	producer := r.transactor(topic)
	producer.open(record(0, 0))
	r.write(topic, record(1, 0))
	r.wantBehind(stage, "2 records behind")
	producer.end(kgo.TryAbort)
	r.wantBehind(stage, "records behind")

	producer.open(record(2, 0))
	producer.end(kgo.TryAbort)
	consumer := r.franz(kgo.ConsumerGroup(group), kgo.ConsumeTopics(topic), kgo.FetchIsolationLevel(kgo.ReadCommitted()), kgo.DisableAutoCommit())
	r.must(consumer.CommitRecords(r.ctx, consumer.PollRecords(r.ctx, 1).Records()...))
	r.wantCommitted(group, topic, 2)
	r.must(stage(r.ctx))
}

func TestStageDoesNotWaitForExpiredRecords(t *testing.T) {
	r := newRig(t)
	topic := r.topic(1)
	r.write(topic, numbered(5, 1)...)
	expire := func(before int64) {
		res, err := (&kmsg.DeleteRecordsRequest{TimeoutMillis: 10_000, Topics: []kmsg.DeleteRecordsRequestTopic{
			{Topic: topic, Partitions: []kmsg.DeleteRecordsRequestTopicPartition{{Offset: before}}},
		}}).RequestWith(r.ctx, r.franz())
		r.must(err)
		r.must(kerr.ErrorForCode(res.Topics[0].Partitions[0].ErrorCode))
	}
	stage := kafkamw.GroupStage(r.client(), uniqueName(), topic)
	passes := r.begin(stage)
	expire(3)
	r.wantBehind(stage, "2 records behind")
	expire(5)
	passes()
	r.must(stage(r.ctx))
}

func TestStageDoesNotWaitForWhatCompactionRemoved(t *testing.T) {
	r := newRig(t)
	if r.fake == nil && os.Getenv("HENCE_KAFKA_CLASSPATH") == "" {
		t.Skip("only the broker of scripts/kafka.sh is known to compact at once")
	}
	var config []kafka.ConfigEntry
	for name, value := range map[string]string{
		"cleanup.policy": "compact", "delete.retention.ms": "0", "segment.ms": "1", "min.cleanable.dirty.ratio": "0", "max.compaction.lag.ms": "1",
	} {
		config = append(config, kafka.ConfigEntry{ConfigName: name, ConfigValue: value})
	}
	topic, group := r.topic(1, config...), uniqueName()
	r.write(topic, kafka.Message{Key: []byte("kept"), Value: []byte("v")})
	tombstones := make([]kafka.Message, 50)
	for i := range tombstones {
		tombstones[i].Key = []byte(strconv.Itoa(i))
	}
	r.write(topic, tombstones...)
	r.commit(group, topic, 0, 1)

	stage := kafkamw.GroupStage(r.client(), group, topic)
	result := make(chan error, 1)
	go func() { result <- stage(r.ctx) }()
	if r.fake != nil {
		r.wantBehind(stage, "50 records behind")
	}
	// The newest part of a log is never compacted, so add parts that are void anyway.
	producer := r.transactor(topic)
	r.eventually("the tombstones are gone", func() bool {
		producer.open(kafka.Message{Key: []byte("aborted")})
		producer.end(kgo.TryAbort)
		if r.fake != nil {
			r.fake.Compact()
		}
		select {
		case err := <-result:
			r.must(err)
			return true
		case <-time.After(500 * time.Millisecond):
			return false
		}
	})
	r.must(stage(r.ctx))
	r.commit(group, topic, 0, 0)
	r.wantBehind(stage, "records behind")
}
