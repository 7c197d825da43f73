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
func (c Cluster) Ends(ctx context.Context, leaders Leaders) (map[Partition]int64, error) {
	byBroker := map[int32][]Partition{}
	for p, leader := range leaders {
		byBroker[leader.broker] = append(byBroker[leader.broker], p)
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
				code := kafka.Error(answer.ErrorCode)
				if code == 0 && answer.LeaderEpoch >= 0 && answer.LeaderEpoch < leaders[p].epoch {
					code = kafka.FencedLeaderEpoch
				}
				if code != 0 {
					return fmt.Errorf("finding the end of %v: %w", p, code)
				}
				ends[p] = answer.Offset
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
			Partition: int32(p.ID), CurrentLeaderEpoch: leaders[p].epoch, Timestamp: kafka.LastOffset,
		})
	}
	return req
}
