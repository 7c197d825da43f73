package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol/metadata"
)

// A Leader is the broker that leads a partition. It refuses a request with another epoch than its own.
type Leader struct{ broker, epoch int32 }

// anyEpoch is for a request that a broker is not to check.
const anyEpoch = -1

// Leaders has every partition of some topics.
type Leaders map[Partition]Leader

// askAllAfter is how long the first witnesses have to answer, before every broker is asked.
const askAllAfter = 200 * time.Millisecond

// Leaders finds who leads each partition of topics now. A leader's own word will not do,
// nor will the transport's cache: one that was paused or cut off does not know that it has
// been replaced. A replica does, once it has stored a write of the successor. So each
// replicated partition needs a witness, which is a broker other than its leader.
func (c Cluster) Leaders(ctx context.Context, topics []string) (Leaders, error) {
	cached, err := c.describe(ctx, topics)
	if err != nil {
		return nil, err
	}
	s := survey{}
	s.note(cached, noBroker)
	if _, doubted := s.doubted(); !doubted {
		return s.leaders()
	}

	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	type testimony struct {
		broker int32
		res    *metadata.Response
		err    error
	}
	testimonies, asked := make(chan testimony, len(cached.Brokers)), map[int32]bool{}
	call := func(wanted func(broker int32) bool) {
		for _, broker := range cached.Brokers {
			if id := broker.NodeID; !asked[id] && wanted(id) {
				asked[id] = true
				go func() {
					res, err := ask[*metadata.Response](ctx, c, directed{&metadata.Request{TopicNames: topics}, id})
					testimonies <- testimony{id, res, err}
				}()
			}
		}
	}
	everyone, witnesses := func(int32) bool { return true }, s.witnesses()
	call(func(broker int32) bool { return slices.Contains(witnesses, broker) })

	var failure error
	for heard, slow := 0, time.After(askAllAfter); ; {
		p, doubted := s.doubted()
		if !doubted {
			return s.leaders()
		}
		if heard == len(asked) {
			if call(everyone); heard == len(asked) {
				return nil, fmt.Errorf("no other broker confirms the leader of %v: %w", p, cmp.Or[error](failure, kafka.LeaderNotAvailable))
			}
		}
		select {
		case <-slow:
			call(everyone)
		case t := <-testimonies:
			if heard++; t.err == nil {
				t.err = checkTopics(t.res, topics)
			}
			if failure = cmp.Or(failure, t.err); t.err == nil {
				s.note(t.res, t.broker)
			}
		}
	}
}

// noBroker is the leader of a partition that has none, and the source of what was cached.
const noBroker = -1

// A survey holds the latest that was said of each partition.
type survey map[Partition]*claim

type claim struct {
	metadata.ResponsePartition
	confirmed bool
}

func (s survey) note(res *metadata.Response, from int32) {
	for _, topic := range res.Topics {
		for _, said := range topic.Partitions {
			p := Partition{topic.Name, int(said.PartitionIndex)}
			known := s[p]
			if known != nil && said.LeaderEpoch < known.LeaderEpoch {
				continue
			}
			if known == nil || said.LeaderEpoch > known.LeaderEpoch || said.LeaderID != known.LeaderID {
				known = &claim{ResponsePartition: said}
				s[p] = known
			}
			known.confirmed = known.confirmed || len(said.ReplicaNodes) <= 1 ||
				from != noBroker && (from != said.LeaderID || !hasSuccessor(said, res.Brokers))
		}
	}
}

// hasSuccessor reports whether another of brokers is in sync, and so could have been elected.
func hasSuccessor(p metadata.ResponsePartition, brokers []metadata.ResponseBroker) bool {
	return slices.ContainsFunc(brokers, func(b metadata.ResponseBroker) bool {
		return b.NodeID != p.LeaderID && slices.Contains(p.IsrNodes, b.NodeID)
	})
}

// doubted returns a partition whose leader has no witness, if there is one.
func (s survey) doubted() (Partition, bool) {
	for p, claim := range s {
		if !claim.confirmed {
			return p, true
		}
	}
	return Partition{}, false
}

// witnesses returns a few brokers, among which is a follower in sync for each partition that has one.
func (s survey) witnesses() (brokers []int32) {
	for _, claim := range s {
		followers := slices.DeleteFunc(slices.Clone(claim.IsrNodes), func(id int32) bool { return id == claim.LeaderID })
		if len(followers) > 0 && !slices.ContainsFunc(followers, func(id int32) bool { return slices.Contains(brokers, id) }) {
			brokers = append(brokers, followers[0])
		}
	}
	return brokers
}

func (s survey) leaders() (Leaders, error) {
	leaders := make(Leaders, len(s))
	for p, claim := range s {
		if claim.LeaderID == noBroker {
			return nil, fmt.Errorf("%v: %w", p, kafka.LeaderNotAvailable)
		}
		leader := Leader{claim.LeaderID, claim.LeaderEpoch}
		if len(claim.ReplicaNodes) <= 1 {
			leader.epoch = anyEpoch // it is from the cache, and nobody else could lead
		}
		leaders[p] = leader
	}
	return leaders, nil
}

// CheckTopics fails if one of topics is missing from the transport's cache.
func (c Cluster) CheckTopics(ctx context.Context, topics []string) error {
	_, err := c.describe(ctx, topics)
	return err
}

// describe answers from the transport's cache, which may be seconds old.
func (c Cluster) describe(ctx context.Context, topics []string) (*metadata.Response, error) {
	res, err := ask[*metadata.Response](ctx, c, &metadata.Request{TopicNames: topics})
	if err != nil {
		return nil, err
	}
	return res, checkTopics(res, topics)
}

func checkTopics(res *metadata.Response, names []string) error {
	for _, name := range names {
		var topic metadata.ResponseTopic
		if i := slices.IndexFunc(res.Topics, func(t metadata.ResponseTopic) bool { return t.Name == name }); i >= 0 {
			topic = res.Topics[i]
		}
		if code := kafka.Error(topic.ErrorCode); code != 0 && !errors.Is(code, kafka.UnknownTopicOrPartition) {
			return fmt.Errorf("topic %q: %w", name, code)
		}
		if len(topic.Partitions) == 0 {
			return fmt.Errorf("topic %q was not found; create it, or check its name and that the client may describe it: %w",
				name, kafka.UnknownTopicOrPartition)
		}
	}
	return nil
}
