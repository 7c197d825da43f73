package kafkamw

import (
	"slices"

	"github.com/segmentio/kafka-go"

	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/kafkamw/internal/stage"
)

// GroupStage returns a stage that waits until a consumer group has committed every record that
// topics held when the stage was called. The group may use any Kafka client. A rebalance
// or a change of leader only prolongs the wait.
//
//	gate := catchup.New(kafkamw.GroupStage(&kafka.Client{Addr: kafka.TCP(brokers...)}, "view", "orders"))
//
// Respond only after a synchronous write with all acks, and commit each record after you have applied it. A
// wrapped [Writer] and [Reader] do both by default. Keep the group's commit interval short, since it adds to
// every wait. The stage's error says what is behind, and names the cure.
//
// The client must be permitted to describe the group and the topics, and to read the topics if they
// have transactions. GroupStage panics if client is nil, or if the group or the topics are not named.
func GroupStage(client *kafka.Client, group string, topics ...string) catchup.Stage {
	switch {
	case client == nil:
		panic("kafkamw.GroupStage: nil client: pass a &kafka.Client{Addr: kafka.TCP(brokers...)}")
	case group == "":
		panic("kafkamw.GroupStage: the group has no name: pass the reader's GroupID")
	case len(topics) == 0 || slices.Contains(topics, ""):
		panic("kafkamw.GroupStage: a topic's name is missing: pass each topic that feeds the view")
	}
	return stage.New(client, group, topics)
}
