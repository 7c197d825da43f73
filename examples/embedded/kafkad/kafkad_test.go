package kafkad_test

import (
	"errors"
	"testing"

	"github.com/segmentio/kafka-go"

	"github.com/hence/hence/examples/embedded/kafkad"
)

func TestCreateTopic(t *testing.T) {
	broker, err := kafkad.Start()
	if err != nil {
		t.Fatal(err)
	}
	defer broker.Close()

	for _, partitions := range []int{3, 5} {
		if err := kafkad.CreateTopic(t.Context(), broker.Addr(), "orders", partitions); err != nil {
			t.Fatal(err)
		}
		if got := len(broker.PartitionInfos("orders")); got != 3 {
			t.Errorf("after asking for %d partitions the topic has %d, want the first 3", partitions, got)
		}
	}
	if err := kafkad.CreateTopic(t.Context(), broker.Addr(), "none", 0); !errors.Is(err, kafka.InvalidPartitionNumber) {
		t.Errorf("a topic without partitions: %v, want the broker's refusal", err)
	}
}
