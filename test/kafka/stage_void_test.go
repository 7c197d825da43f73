package kafka_test

import (
	"math/rand/v2"
	"strconv"
	"testing"

	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/hence/hence/kafkamw"
)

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
	stage := kafkamw.GroupStage(r.client(), uniqueName(), topic)
	passes := r.begin(stage)
	r.expire(topic, 3)
	r.wantBehind(stage, "2 records behind")
	r.expire(topic, 5)
	passes()
	r.must(stage(r.ctx))
}

func TestStageDoesNotWaitForWhatCompactionRemoved(t *testing.T) {
	r := newRig(t)
	topic, group := r.compacted(), uniqueName()
	r.commit(group, topic, 0, 1)

	stage := kafkamw.GroupStage(r.client(), group, topic)
	result := make(chan error, 1)
	go func() { result <- stage(r.ctx) }()
	if r.fake != nil {
		r.wantBehind(stage, "50 records behind")
	}
	r.must(r.compactUntil(topic, result))
	r.must(stage(r.ctx))
	r.commit(group, topic, 0, 0)
	r.wantBehind(stage, "records behind")
}
