package kafkamw

import (
	"slices"

	"github.com/segmentio/kafka-go"

	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/kafkamw/internal/stage"
)

// GroupStage returns a stage that waits until a consumer group has committed every
// record that topics held when the stage was called. The group may use any Kafka
// client. Partitions added since the last call count, and a rebalance or a change
// of leader only prolongs the wait.
//
// For that to mean that a view has a write:
//
//   - Write with RequiredAcks: kafka.RequireAll and without Async, and respond once
//     WriteMessages has returned. With fewer acks, the record may not be in the log yet.
//   - Commit a record after applying it, as [Reader.Consume] does. ReadMessage commits before.
//   - Set the reader's WatchPartitionChanges, or it never reads a partition that is added.
//   - Keep the commit interval short, since it adds to every wait. Zero commits each record.
//
// The stage does not wait for what a consumer may never be shown: transaction
// markers, aborted records, and records that retention or compaction has removed.
// It does wait for a transaction that is open, which may be committed already. To
// tell these apart it reads a little of a partition that seems behind, so client
// should be allowed to read the topics, besides describing them and the group.
//
// A group that has committed nothing is behind on every partition that has records.
// Kafka cannot tell one that has yet to start from a misspelt one, or from one that
// skips old records by starting at kafka.LastOffset. Commit the starting offsets of
// such a group, as an [OrderedReader] does.
//
// To notice new partitions, each call asks for one more than a topic is known to have,
// which a broker's metrics show as UNKNOWN_TOPIC_OR_PARTITION on ListOffsets.
//
// The end of a replicated partition is asked of the leader that another broker names, with
// the leader epoch that it names. So a leader that was paused or cut off, and does not know
// of its successor, is not believed. That takes min.insync.replicas of at least 2, and no
// unclean elections. An offset that is committed past the end holds the stage until it is reset.
//
// A missing topic or a refusal is an error at once, and a cluster that has never
// answered is one after ten seconds. GroupStage panics if client is nil, or if the
// group or the topics are not named.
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
