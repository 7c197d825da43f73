package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/protocol/listoffsets"

	"github.com/hence/hence/internal/backport"
)

// An endsRequest asks one broker for the high-water marks of partitions that it leads.
// As a listoffsets.Request, kafka-go would split it, and take a connection for each.
type endsRequest listoffsets.Request

func (*endsRequest) ApiKey() protocol.ApiKey { return protocol.ListOffsets } //nolint:revive // kafka-go's spelling

// Broker returns the leader of the first partition.
func (r *endsRequest) Broker(layout protocol.Cluster) (protocol.Broker, error) {
	return (*listoffsets.Request)(r).Broker(layout)
}

// add needs the partitions of one topic to come in a row.
func (r *endsRequest) add(topic string, id int) {
	if len(r.Topics) == 0 || r.Topics[len(r.Topics)-1].Topic != topic {
		r.Topics = append(r.Topics, listoffsets.RequestTopic{Topic: topic})
	}
	last := &r.Topics[len(r.Topics)-1]
	last.Partitions = append(last.Partitions, listoffsets.RequestPartition{Partition: int32(id), CurrentLeaderEpoch: -1, Timestamp: kafka.LastOffset})
}

// AskEnds asks for the high-water mark of each partition of topics. It is not the last
// stable offset, since a committed write may lie behind an open transaction.
//
// await fails if a topic has more partitions by now. To know, a broker is asked for
// the one after the last, and has to deny that there is one.
func (c Cluster) AskEnds(ctx context.Context, topics []kafka.Topic) (await func() (map[Partition]int64, error)) {
	requests := map[int]*endsRequest{} // by leader
	for _, topic := range topics {
		for _, p := range topic.Partitions {
			if requests[p.Leader.ID] == nil {
				requests[p.Leader.ID] = &endsRequest{ReplicaID: -1}
			}
			requests[p.Leader.ID].add(topic.Name, p.ID)
		}
		requests[topic.Partitions[0].Leader.ID].add(topic.Name, len(topic.Partitions))
	}

	var (
		asking  sync.WaitGroup
		mu      sync.Mutex
		answers = map[Partition]listoffsets.ResponsePartition{}
		failure error
	)
	for _, request := range requests {
		backport.Go(&asking, func() {
			answer, err := c.roundTrip(ctx, request)
			mu.Lock()
			defer mu.Unlock()
			failure = cmp.Or(failure, err)
			if res, ok := answer.(*listoffsets.Response); ok && err == nil {
				for _, topic := range res.Topics {
					for _, p := range topic.Partitions {
						answers[Partition{topic.Topic, int(p.Partition)}] = p
					}
				}
			}
		})
	}
	return func() (map[Partition]int64, error) {
		if asking.Wait(); failure != nil {
			return nil, fmt.Errorf("finding the ends of the partitions: %w", failure)
		}
		return readEnds(topics, answers)
	}
}

func readEnds(topics []kafka.Topic, answers map[Partition]listoffsets.ResponsePartition) (map[Partition]int64, error) {
	ends := make(map[Partition]int64, len(answers))
	for _, topic := range topics {
		for id := range len(topic.Partitions) + 1 {
			p, beyond := Partition{topic.Name, id}, id == len(topic.Partitions)
			answer, answered := answers[p]
			var err error
			switch code := kafka.Error(answer.ErrorCode); {
			case !answered:
				err = errors.New("the broker left it out")
			case beyond && code == kafka.UnknownTopicOrPartition:
			case code != 0:
				err = code
			case beyond:
				err = errors.New("it is new, and not yet known to the client's transport")
			default:
				ends[p] = answer.Offset
			}
			if err != nil {
				return nil, fmt.Errorf("finding the end of %v: %w", p, err)
			}
		}
	}
	return ends, nil
}
