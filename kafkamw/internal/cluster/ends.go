package cluster

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol/listoffsets"
)

// Ends returns the high-water mark of each partition, with one request to each leader. That
// is not the last stable offset, since a committed write may lie behind an open transaction.
//
// It fails if a topic has more partitions by now. To know, a broker is asked for the one
// after the last, and has to deny that there is one.
func (c Cluster) Ends(ctx context.Context, leaders Leaders) (map[Partition]int64, error) {
	byBroker := map[int32][]Partition{}
	for p, leader := range leaders {
		byBroker[leader.broker] = append(byBroker[leader.broker], p)
		next := Partition{p.Topic, p.ID + 1}
		if _, known := leaders[next]; !known {
			byBroker[leader.broker] = append(byBroker[leader.broker], next)
		}
	}

	var mu sync.Mutex
	ends := make(map[Partition]int64, len(leaders))
	err := atEachBroker(byBroker, func(broker int32, partitions []Partition) error {
		res, err := ask[*listoffsets.Response](ctx, c, directed{endsRequest(partitions, leaders), broker})
		if err != nil {
			return fmt.Errorf("asking broker %d for the ends of its partitions: %w", broker, err)
		}
		mu.Lock()
		defer mu.Unlock()
		for _, topic := range res.Topics {
			for _, answer := range topic.Partitions {
				p := Partition{topic.Topic, int(answer.Partition)}
				if err := readEnd(answer, p, leaders, ends); err != nil {
					return fmt.Errorf("finding the end of %v: %w", p, err)
				}
			}
		}
		return nil
	})
	if err == nil && len(ends) < len(leaders) {
		err = errors.New("finding the ends of the partitions: a broker left one out")
	}
	return ends, err
}

func endsRequest(partitions []Partition, leaders Leaders) *listoffsets.Request {
	slices.SortFunc(partitions, func(a, b Partition) int { return strings.Compare(a.Topic, b.Topic) })
	req := &listoffsets.Request{ReplicaID: -1}
	for i, p := range partitions {
		if i == 0 || p.Topic != partitions[i-1].Topic {
			req.Topics = append(req.Topics, listoffsets.RequestTopic{Topic: p.Topic})
		}
		topic := &req.Topics[len(req.Topics)-1]
		topic.Partitions = append(topic.Partitions, listoffsets.RequestPartition{
			Partition: int32(p.ID), CurrentLeaderEpoch: leaders.epoch(p), Timestamp: kafka.LastOffset,
		})
	}
	return req
}

func (l Leaders) epoch(p Partition) int32 {
	if leader, known := l[p]; known {
		return leader.epoch
	}
	return anyEpoch
}

func readEnd(answer listoffsets.ResponsePartition, p Partition, leaders Leaders, ends map[Partition]int64) error {
	leader, known := leaders[p]
	switch code := kafka.Error(answer.ErrorCode); {
	case !known && code == kafka.UnknownTopicOrPartition:
		return nil
	case code != 0:
		return code
	case !known:
		return errors.New("it is new, and not yet known to the client's transport")
	case answer.LeaderEpoch >= 0 && answer.LeaderEpoch < leader.epoch:
		return kafka.FencedLeaderEpoch
	}
	ends[p] = answer.Offset
	return nil
}
