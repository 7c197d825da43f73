package kafka_test

import (
	"context"
	"net"
	"os"
	"strconv"
	"sync"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"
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

// expire deletes the records of partition 0 below an offset, as retention does.
func (r *rig) expire(topic string, below int64) {
	r.Helper()
	res, err := (&kmsg.DeleteRecordsRequest{TimeoutMillis: 10_000, Topics: []kmsg.DeleteRecordsRequestTopic{
		{Topic: topic, Partitions: []kmsg.DeleteRecordsRequestTopicPartition{{Offset: below}}},
	}}).RequestWith(r.ctx, r.franz())
	r.must(err)
	r.must(kerr.ErrorForCode(res.Topics[0].Partitions[0].ErrorCode))
}

// compacted returns a topic with record 0, which compaction keeps, and then 50
// tombstones, which it will remove.
func (r *rig) compacted() string {
	if r.fake == nil && os.Getenv("HENCE_KAFKA_CLASSPATH") == "" {
		r.Skip("only the broker of scripts/kafka.sh is known to compact at once")
	}
	var config []kafka.ConfigEntry
	for name, value := range map[string]string{
		"cleanup.policy": "compact", "delete.retention.ms": "0", "segment.ms": "1", "min.cleanable.dirty.ratio": "0", "max.compaction.lag.ms": "1",
	} {
		config = append(config, kafka.ConfigEntry{ConfigName: name, ConfigValue: value})
	}
	topic := r.topic(1, config...)
	r.write(topic, kafka.Message{Key: []byte("kept"), Value: []byte("0")})
	tombstones := make([]kafka.Message, 50)
	for i := range tombstones {
		tombstones[i].Key = []byte(strconv.Itoa(i))
	}
	r.write(topic, tombstones...)
	return topic
}

// compactUntil has topic compacted until there is a result. The newest part of a log
// is always left alone, so it keeps adding aborted transactions.
func (r *rig) compactUntil(topic string, result <-chan error) error {
	for producer := r.transactor(topic); ; {
		producer.open(kafka.Message{Key: []byte("aborted")})
		producer.end(kgo.TryAbort)
		if r.fake != nil {
			r.fake.Compact()
		}
		select {
		case err := <-result:
			return err
		case <-time.After(500 * time.Millisecond):
		}
	}
}

// readAll returns the records of one partition after another, as a bare connection reads them.
func (r *rig) readAll(topic string, partitions int) (msgs []kafka.Message) {
	r.Helper()
	for id := range partitions {
		conn, err := kafka.DialLeader(r.ctx, "tcp", r.addr, topic, id)
		r.must(err)
		end, err := conn.ReadLastOffset()
		r.must(err)
		for next := int64(0); next < end; {
			batch := conn.ReadBatch(1, 1<<24)
			for msg, err := batch.ReadMessage(); err == nil; msg, err = batch.ReadMessage() {
				msgs, next = append(msgs, msg), msg.Offset+1
			}
			r.must(batch.Close())
		}
		conn.Close()
	}
	return msgs
}

// A switchboard can cut the connections that it has made, as a broker would.
type switchboard struct {
	mu    sync.Mutex
	conns []*net.TCPConn
}

func (s *switchboard) dial(ctx context.Context, network, addr string) (net.Conn, error) {
	conn, err := new(net.Dialer).DialContext(ctx, network, addr)
	if err == nil {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.conns = append(s.conns, conn.(*net.TCPConn))
	}
	return conn, err
}

func (s *switchboard) hangUp() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, conn := range s.conns {
		_ = conn.CloseWrite() // some are closed already
	}
}
