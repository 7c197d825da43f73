package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol/describeconfigs"
	"github.com/segmentio/kafka-go/protocol/metadata"
)

// A Leader is the broker that leads a partition. It refuses a request with another epoch than its own.
type Leader struct{ broker, epoch int32 }

// Leaders has every partition of some topics.
type Leaders map[Partition]Leader

// patience is how long all replicas in sync have to answer, before fewer may do.
const patience = 200 * time.Millisecond

// Leaders finds who leads each partition of topics now. A leader's own word will not do,
// nor will the transport's cache: one that was paused or cut off does not know that it has
// been replaced. Only a replica is sure to know, once it has stored a write of the successor.
// So every replica is asked, until those that have answered must include such a one.
// Their answers also show the partitions that have been added.
func (c Cluster) Leaders(ctx context.Context, topics []string) (Leaders, error) {
	cached, err := c.Describe(ctx, topics)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	s := survey{}
	s.note(cached, noBroker)

	type testimony struct {
		broker int32
		res    *metadata.Response
		err    error
	}
	testimonies, asked := make(chan testimony), map[int32]bool{}
	testify := func(broker int32) {
		res, err := ask[*metadata.Response](ctx, c, directed{&metadata.Request{TopicNames: topics}, broker})
		if err == nil {
			err = checkTopics(res, topics)
		}
		select {
		case testimonies <- testimony{broker, res, err}:
		case <-ctx.Done():
		}
	}
	var failure error
	var minInSync map[string]int
	reachable, slow, late := int32(noBroker), time.After(patience), false
	for heard := 0; ; {
		p, doubted := s.doubted(minInSync)
		if !doubted {
			return s.leaders()
		}
		for _, claim := range s {
			for _, broker := range claim.ReplicaNodes {
				if !asked[broker] {
					asked[broker] = true
					go testify(broker)
				}
			}
		}
		switch done := heard == len(asked); {
		case (late || done) && minInSync == nil && reachable != noBroker:
			minInSync = c.minInSync(ctx, reachable, topics)
			continue
		case done:
			return nil, fmt.Errorf("too few of the replicas of %v, on brokers %v, confirm its leader (bring back those that are down): %w",
				p, s[p].ReplicaNodes, cmp.Or[error](failure, kafka.LeaderNotAvailable))
		}
		select {
		case <-ctx.Done():
			return nil, fmt.Errorf("too few of the replicas of %v have confirmed its leader: %w", p, ctx.Err())
		case <-slow:
			late = true
		case t := <-testimonies:
			if heard, failure = heard+1, cmp.Or(failure, t.err); t.err == nil {
				s.note(t.res, t.broker)
				reachable = t.broker
			}
		}
	}
}

// minInSync returns how many replicas store each write to a topic, at least. Where the
// client may not know, it is taken to be two, as is usual for a replicated topic.
func (c Cluster) minInSync(ctx context.Context, broker int32, topics []string) map[string]int {
	const setting = "min.insync.replicas"
	least, req := map[string]int{}, new(describeconfigs.Request)
	for _, topic := range topics {
		least[topic] = 2
		req.Resources = append(req.Resources, describeconfigs.RequestResource{
			ResourceType: int8(kafka.ResourceTypeTopic), ResourceName: topic, ConfigNames: []string{setting},
		})
	}
	res, err := ask[*describeconfigs.Response](ctx, c, directed{req, broker})
	if err != nil {
		return map[string]int{}
	}
	for _, topic := range res.Resources {
		for _, entry := range topic.ConfigEntries {
			if n, err := strconv.Atoi(entry.ConfigValue); err == nil && entry.ConfigName == setting {
				least[topic.ResourceName] = n
			}
		}
	}
	return least
}

// noBroker is the leader of a partition that has none, and the source of what was cached.
const noBroker = -1

// A survey holds the latest that was said of each partition.
type survey map[Partition]*claim

// A claim says who leads a partition in one epoch.
type claim struct {
	metadata.ResponsePartition
	witnesses []int32 // the replicas that have just said so, the leader among them
	inSync    []int32 // all that any witness counts as in sync, with repeats
}

func (s survey) note(res *metadata.Response, from int32) {
	for _, topic := range res.Topics {
		for _, said := range topic.Partitions {
			p := Partition{topic.Name, int(said.PartitionIndex)}
			known := s[p]
			if len(said.ReplicaNodes) == 0 { // as from services that only speak Kafka's protocol
				said.ReplicaNodes = []int32{said.LeaderID}
			}
			if known != nil && said.LeaderEpoch < known.LeaderEpoch {
				continue
			}
			if known == nil || said.LeaderEpoch > known.LeaderEpoch || said.LeaderID != known.LeaderID {
				known = new(claim)
				s[p] = known
			}
			if known.ResponsePartition = said; slices.Contains(said.ReplicaNodes, from) {
				known.witnesses, known.inSync = append(known.witnesses, from), append(known.inSync, said.IsrNodes...)
			}
		}
	}
}

// isConfirmed reports whether a successor that has stored a write would have been heard of.
// minInSync is zero if it is not known.
func (c *claim) isConfirmed(minInSync int) bool {
	replicas, followers := len(c.ReplicaNodes), len(c.witnesses)
	if slices.Contains(c.witnesses, c.LeaderID) {
		followers--
	}
	if followers == 0 {
		return replicas == 1 && len(c.witnesses) > 0
	}
	// The leader has its say when it is asked for the end, with the epoch.
	silent := func(id int32) bool { return id != c.LeaderID && !slices.Contains(c.witnesses, id) }
	// A successor is from the in-sync set, or since Kafka 4.1 from outside a set that had become too small.
	return !slices.ContainsFunc(c.inSync, silent) && 2*(followers+1) > replicas || followers+minInSync >= replicas
}

// doubted returns a partition whose leader is not confirmed, if there is one.
func (s survey) doubted(minInSync map[string]int) (Partition, bool) {
	for p, claim := range s {
		if !claim.isConfirmed(minInSync[p.Topic]) {
			return p, true
		}
	}
	return Partition{}, false
}

func (s survey) leaders() (Leaders, error) {
	leaders := make(Leaders, len(s))
	for p, claim := range s {
		if claim.LeaderID == noBroker {
			return nil, fmt.Errorf("%v: %w", p, kafka.LeaderNotAvailable)
		}
		leaders[p] = Leader{claim.LeaderID, claim.LeaderEpoch}
	}
	return leaders, nil
}

// Describe answers from the transport's cache, which may be seconds old. It fails if one of topics is missing there.
func (c Cluster) Describe(ctx context.Context, topics []string) (*metadata.Response, error) {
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
