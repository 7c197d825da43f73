package clients_test

import (
	"context"
	"sync/atomic"
	"testing"
	"time"

	"github.com/IBM/sarama"
	"github.com/segmentio/kafka-go"

	"github.com/hence/hence/examples/embedded/kafkad"
	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/kafkamw"
)

type view struct{ applied atomic.Int64 }

func (*view) Setup(sarama.ConsumerGroupSession) error   { return nil }
func (*view) Cleanup(sarama.ConsumerGroupSession) error { return nil }

func (v *view) ConsumeClaim(session sarama.ConsumerGroupSession, claim sarama.ConsumerGroupClaim) error {
	for msg := range claim.Messages() {
		v.applied.Add(1)
		session.MarkMessage(msg, "")
	}
	return nil
}

func TestAGateWaitsForASaramaGroup(t *testing.T) {
	t.Parallel()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	broker := must(kafkad.Start())
	defer broker.Close()
	brokers := []string{broker.Addr()}
	check(kafkad.CreateTopic(ctx, broker.Addr(), "orders", 1))
	config := sarama.NewConfig()
	config.Producer.Return.Successes, config.Consumer.Offsets.Initial = true, sarama.OffsetOldest

	config.Producer.RequiredAcks = sarama.WaitForAll
	config.Consumer.Offsets.AutoCommit.Interval = 20 * time.Millisecond
	config.Consumer.MaxWaitTime = 20 * time.Millisecond
	gate := catchup.New(kafkamw.GroupStage(&kafka.Client{Addr: kafka.TCP(brokers...)}, "view", "orders"))

	producer, group, v := must(sarama.NewSyncProducer(brokers, config)), must(sarama.NewConsumerGroup(brokers, "view", config)), new(view)
	defer producer.Close()
	defer group.Close()
	go func() { _ = group.Consume(ctx, []string{"orders"}, v) }()
	for n := range int64(5) {
		check(producer.SendMessages([]*sarama.ProducerMessage{{Topic: "orders", Value: sarama.StringEncoder("order")}}))
		began := time.Now()
		if err := gate.Await(ctx); err != nil || v.applied.Load() != n+1 {
			t.Errorf("the view has %d of %d: %v", v.applied.Load(), n+1, err)
		}
		t.Log("waited", time.Since(began))
	}
}
