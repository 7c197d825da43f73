// Package cluster asks Kafka what the stage and the ordered reader need to know, and
// says what its errors mean.
package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/segmentio/kafka-go"
)

// A Partition is one log of a topic.
type Partition struct {
	Topic string
	ID    int
}

func (p Partition) String() string { return fmt.Sprintf("partition %d of %q", p.ID, p.Topic) }

// AttemptTimeout bounds one question to one broker, as kafka-go does.
const AttemptTimeout = 10 * time.Second

// A Cluster answers questions about topics and groups.
type Cluster struct{ client *kafka.Client }

// New returns a Cluster that asks through client, with a timeout if that has none.
func New(client kafka.Client) Cluster {
	client.Timeout = cmp.Or(client.Timeout, AttemptTimeout)
	if client.Transport == nil {
		client.Transport = kafka.DefaultTransport
	}
	return Cluster{&client}
}

// Describe answers from the transport's cache, which may be seconds old.
func (c Cluster) Describe(ctx context.Context, names []string) ([]kafka.Topic, error) {
	res, err := c.client.Metadata(ctx, &kafka.MetadataRequest{Topics: names})
	if err != nil {
		return nil, err
	}
	topics := make([]kafka.Topic, len(names))
	for _, topic := range res.Topics {
		if i := slices.Index(names, topic.Name); i >= 0 {
			topics[i] = topic
		}
	}
	for i, topic := range topics {
		if topic.Error != nil && !errors.Is(topic.Error, kafka.UnknownTopicOrPartition) {
			return nil, fmt.Errorf("topic %q: %w", names[i], topic.Error)
		}
		if len(topic.Partitions) == 0 {
			return nil, fmt.Errorf("topic %q was not found; create it, or check its name and that the client may describe it: %w",
				names[i], kafka.UnknownTopicOrPartition)
		}
	}
	return topics, nil
}

// roundTrip is for the requests that kafka.Client has no method for.
func (c Cluster) roundTrip(ctx context.Context, req kafka.Request) (kafka.Response, error) {
	ctx, cancel := context.WithTimeout(ctx, c.client.Timeout)
	defer cancel()
	return c.client.Transport.RoundTrip(ctx, c.client.Addr, req)
}

// Refresh has the transport renew its cache. kafka-go has no call for that, but does
// it after a request to create topics, so this one names none. If it fails, the
// cache is still renewed within the transport's MetadataTTL.
func (c Cluster) Refresh(ctx context.Context) {
	_, _ = c.client.CreateTopics(ctx, &kafka.CreateTopicsRequest{ValidateOnly: true})
}

// Offset asks one question of one partition.
func (c Cluster) Offset(ctx context.Context, topic string, question kafka.OffsetRequest, level kafka.IsolationLevel) (int64, error) {
	res, err := c.client.ListOffsets(ctx, &kafka.ListOffsetsRequest{
		Topics: map[string][]kafka.OffsetRequest{topic: {question}}, IsolationLevel: level,
	})
	if err != nil {
		return 0, err
	}
	answer := res.Topics[topic][0] // kafka-go makes one for each partition in the request
	return max(answer.FirstOffset, answer.LastOffset), answer.Error
}

// Commits returns the offsets that group reads next, for the partitions that have one.
func (c Cluster) Commits(ctx context.Context, group string, ids map[string][]int) (map[Partition]int64, error) {
	res, err := c.client.OffsetFetch(ctx, &kafka.OffsetFetchRequest{GroupID: group, Topics: ids})
	if err != nil {
		return nil, err
	}
	commits := map[Partition]int64{}
	if errors.Is(res.Error, kafka.GroupIdNotFound) {
		return commits, nil
	}
	for topic, answers := range res.Topics {
		for _, answer := range answers {
			if answer.Error != nil {
				return nil, answer.Error
			}
			if answer.CommittedOffset >= 0 {
				commits[Partition{topic, answer.Partition}] = answer.CommittedOffset
			}
		}
	}
	return commits, res.Error
}
