package soak_test

import (
	"context"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/hence/hence/examples/embedded/kafkad"
	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/kafkamw"
)

// A kafkaCluster is that of scripts/kafka.sh. All orders go to partition 0, whose leader the
// faults strike: a lag on another would keep a gate shut that was wrong about this one.
type kafkaCluster struct {
	t       *testing.T
	brokers []string // by id, from 1
	writers []*kafka.Client
}

func TestKafkaCluster(t *testing.T) {
	needReads(t)
	if os.Getenv("HENCE_KAFKA_BROKERS") == "" {
		t.Skip("run it under scripts/kafka.sh cluster")
	}
	c := &kafkaCluster{t: t, brokers: strings.Split(os.Getenv("HENCE_KAFKA_BROKERS"), ",")}
	eventually(t, "the topic exists", func() bool { return kafkad.CreateTopic(t.Context(), c.brokers[0], name, 3) == nil })
	for _, broker := range c.brokers {
		c.writers = append(c.writers, &kafka.Client{Addr: kafka.TCP(broker), Transport: c.transport(time.Second)})
	}

	reader := kafkamw.WrapReader(kafka.NewReader(kafka.ReaderConfig{
		Brokers: c.brokers, Topic: name, GroupID: name, MaxWait: 250 * time.Millisecond, CommitInterval: 50 * time.Millisecond,
		SessionTimeout: 6 * time.Second, RebalanceTimeout: 3 * time.Second, HeartbeatInterval: time.Second, JoinGroupBackoff: 250 * time.Millisecond,
	}), hlc.New())
	defer reader.Close()
	var v view
	go func() {
		for t.Context().Err() == nil {
			_ = reader.Consume(t.Context(), func(_ context.Context, msg kafka.Message) error { v.apply(msg.Value, msg.Time); return nil })
			time.Sleep(50 * time.Millisecond)
		}
	}()
	soakCluster(t, c, &v)
}

func (c *kafkaCluster) transport(metadataTTL time.Duration) *kafka.Transport {
	transport := &kafka.Transport{MetadataTTL: metadataTTL}
	c.t.Cleanup(transport.CloseIdleConnections)
	return transport
}

// stages have kafka-go's defaults. Three know only one broker to begin with, and so believe its metadata.
func (c *kafkaCluster) stages() (stages []catchup.Stage) {
	for _, addrs := range [][]string{c.brokers[:1], c.brokers[1:2], c.brokers[2:], c.brokers} {
		stages = append(stages, kafkamw.GroupStage(&kafka.Client{Addr: kafka.TCP(addrs...), Transport: c.transport(0)}, name, name))
	}
	return stages
}

// write has no queue. A kafka.Writer would still be busy with abandoned writes when a new leader is ready.
func (c *kafkaCluster) write(ctx context.Context, order string) error {
	res, err := c.writers[time.Now().UnixMicro()%3].Produce(ctx, &kafka.ProduceRequest{
		Topic: name, RequiredAcks: kafka.RequireAll, Records: kafka.NewRecordReader(kafka.Record{Time: time.Now(), Value: kafka.NewBytes([]byte(order))}),
	})
	if err != nil {
		return err
	}
	return res.Error
}

// admin calls ask with a client that has no cache, until it reports success.
func (c *kafkaCluster) admin(what string, ask func(*kafka.Client, kafka.Partition) bool) {
	eventually(c.t, what, func() bool {
		transport := new(kafka.Transport)
		defer transport.CloseIdleConnections()
		client := &kafka.Client{Addr: kafka.TCP(c.brokers...), Transport: transport, Timeout: 5 * time.Second}
		res, err := client.Metadata(c.t.Context(), &kafka.MetadataRequest{Topics: []string{name}})
		return err == nil && len(res.Topics[0].Partitions) > 0 && ask(client, res.Topics[0].Partitions[0])
	})
}

// leader waits until the last fault has healed, since two at once would stop all writes.
func (c *kafkaCluster) leader() (id int) {
	c.admin("all replicas are in sync", func(_ *kafka.Client, p kafka.Partition) bool {
		id = p.Leader.ID
		return len(p.Isr) == 3 && id > 0
	})
	return id
}

// stepDown puts the next broker first among the replicas, and has it elected.
func (c *kafkaCluster) stepDown() {
	old := c.leader()
	replicas := []int{old%3 + 1, (old+1)%3 + 1, old}
	c.admin("the leader has stepped down", func(client *kafka.Client, p kafka.Partition) bool {
		if p.Leader.ID != old {
			return true
		}
		// A failure of either shows as a leader that stays.
		_, _ = client.AlterPartitionReassignments(c.t.Context(), &kafka.AlterPartitionReassignmentsRequest{
			Topic: name, Timeout: time.Second, Assignments: []kafka.AlterPartitionReassignmentsRequestAssignment{{Topic: name, BrokerIDs: replicas}},
		})
		_, _ = client.ElectLeaders(c.t.Context(), &kafka.ElectLeadersRequest{Topic: name, Partitions: []int{0}, Timeout: time.Second})
		return false
	})
}

func (c *kafkaCluster) freezeLeaders(pids string) (thaw func()) {
	return freeze(c.t, strings.Split(os.Getenv(pids), ",")[c.leader()-1])
}

func (c *kafkaCluster) pause() (resume func()) { return c.freezeLeaders("HENCE_KAFKA_PIDS") }
func (c *kafkaCluster) cutOff() (mend func())  { return c.freezeLeaders("HENCE_KAFKA_LINKS") }
