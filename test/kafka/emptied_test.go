package kafka_test

import (
	"encoding/binary"
	"hash/crc32"
	"testing"

	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/hence/hence/kafkamw"
)

// answerFetches has the broker answer a fetch of offsets first to last with batches alone.
// Kafka does so at the end of a segment, where it may keep a batch that compaction emptied.
func (r *rig) answerFetches(topic string, first, last int64, batches []byte) {
	end := r.endOffset(topic)
	r.fake.ControlKey(kmsg.Fetch.Int16(), func(req kmsg.Request) (kmsg.Response, error, bool) {
		r.fake.KeepControl()
		if offset := req.(*kmsg.FetchRequest).Topics[0].Partitions[0].FetchOffset; offset < first || offset > last {
			return nil, nil, false
		}
		res := req.ResponseKind().(*kmsg.FetchResponse)
		res.Topics = []kmsg.FetchResponseTopic{{Topic: topic, Partitions: []kmsg.FetchResponseTopicPartition{
			{HighWatermark: end, LastStableOffset: end, PreferredReadReplica: -1, RecordBatches: batches},
		}}}
		return res, nil, true
	})
}

func emptiedBatch(first, last int64) []byte {
	b := (&kmsg.RecordBatch{FirstOffset: first, Length: 49, Magic: 2, LastOffsetDelta: int32(last - first), ProducerID: -1}).AppendTo(nil)
	binary.BigEndian.PutUint32(b[17:], crc32.Checksum(b[21:], crc32.MakeTable(crc32.Castagnoli)))
	return b
}

// logOf returns a topic of n records, each in a batch of its own.
func (r *rig) logOf(n int) string {
	r.needFake()
	topic := r.topic(1)
	for i := range n {
		r.write(topic, record(i, 0))
	}
	return topic
}

func TestStageOnABatchThatCompactionEmptied(t *testing.T) {
	for name, c := range map[string]struct {
		records int
		batches []byte
		behind  string
	}{
		"at the end":                     {8, emptiedBatch(2, 7), ""},
		"before a record":                {9, emptiedBatch(2, 7), "is 1 records behind"},
		"nothing at the end":             {8, nil, ""},
		"nothing, although there's more": {9, nil, "is 7 records behind"},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			topic := r.logOf(c.records)
			r.answerFetches(topic, 2, 7, c.batches)
			r.commit("view", topic, 0, 2)
			if stage := kafkamw.GroupStage(r.client(), "view", topic); c.behind == "" {
				r.must(stage(r.ctx))
			} else {
				r.wantBehind(stage, c.behind)
			}
		})
	}
}

func TestOrderedReadsPastABatchThatCompactionEmptied(t *testing.T) {
	for records, want := range map[int][]int{8: {0, 1}, 9: {0, 1, 8}} {
		t.Run("", func(t *testing.T) {
			r := newRig(t)
			topic := r.logOf(records)
			r.answerFetches(topic, 2, 7, emptiedBatch(2, 7))
			config := r.ordering(topic, "")
			config.Reader.MaxBytes = 1 // a batch a fetch
			r.fetch(r.ordered(config, newClock(0)), want...)
		})
	}
}
