package kafkamw

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/segmentio/kafka-go"
)

type partition struct {
	topic string
	id    int
}

func (p partition) String() string { return fmt.Sprintf("partition %d of %q", p.id, p.topic) }

// attemptTimeout bounds one question to one broker, as kafka-go does.
const attemptTimeout = 10 * time.Second

// A cluster answers questions about topics and groups.
type cluster struct{ client *kafka.Client }

func newCluster(client kafka.Client) cluster {
	client.Timeout = cmp.Or(client.Timeout, attemptTimeout)
	if client.Transport == nil {
		client.Transport = kafka.DefaultTransport
	}
	return cluster{&client}
}

// partitionCounts answers from the transport's cache, which may be seconds old.
func (c cluster) partitionCounts(ctx context.Context, topics []string) (map[string]int, error) {
	res, err := c.client.Metadata(ctx, &kafka.MetadataRequest{Topics: topics})
	if err != nil {
		return nil, err
	}
	counts := make(map[string]int, len(topics))
	for _, topic := range res.Topics {
		if topic.Error != nil && !errors.Is(topic.Error, kafka.UnknownTopicOrPartition) {
			return nil, fmt.Errorf("topic %q: %w", topic.Name, topic.Error)
		}
		counts[topic.Name] = len(topic.Partitions)
	}
	for _, topic := range topics {
		if counts[topic] == 0 {
			return nil, fmt.Errorf("topic %q was not found; create it, or check its name and that the client may describe it: %w",
				topic, kafka.UnknownTopicOrPartition)
		}
	}
	return counts, nil
}

// refresh has the transport renew its cache. kafka-go has no call for that, but does
// it after a request to create topics, so this one names none. If it fails, the
// cache is still renewed within the transport's MetadataTTL.
func (c cluster) refresh(ctx context.Context) {
	_, _ = c.client.CreateTopics(ctx, &kafka.CreateTopicsRequest{ValidateOnly: true})
}

// ends returns the high-water mark of every partition that topics have now.
//
// It also asks for the partition after the last one in the cache. Only if a broker
// denies that there is one is the cache complete.
func (c cluster) ends(ctx context.Context, topics []string) (map[partition]int64, error) {
	counts, err := c.partitionCounts(ctx, topics)
	if err != nil {
		return nil, err
	}
	questions := make(map[string][]kafka.OffsetRequest, len(counts))
	for topic, count := range counts {
		for id := range count + 1 {
			questions[topic] = append(questions[topic], kafka.LastOffsetOf(id))
		}
	}
	// Not the last stable offset: a committed write may lie behind an open transaction.
	res, err := c.client.ListOffsets(ctx, &kafka.ListOffsetsRequest{Topics: questions, IsolationLevel: kafka.ReadUncommitted})
	if err != nil {
		return nil, err
	}
	ends := map[partition]int64{}
	for topic, answers := range res.Topics {
		for _, answer := range answers {
			p, beyond := partition{topic, answer.Partition}, answer.Partition == counts[topic]
			switch {
			case beyond && errors.Is(answer.Error, kafka.UnknownTopicOrPartition):
			case answer.Error != nil:
				return nil, fmt.Errorf("finding the end of %v: %w", p, answer.Error)
			case beyond:
				return nil, fmt.Errorf("%v is new, and not yet known to the client's transport", p)
			default:
				ends[p] = answer.LastOffset
			}
		}
	}
	return ends, nil
}

// offset asks one question of one partition.
func (c cluster) offset(ctx context.Context, topic string, question kafka.OffsetRequest, level kafka.IsolationLevel) (int64, error) {
	res, err := c.client.ListOffsets(ctx, &kafka.ListOffsetsRequest{
		Topics: map[string][]kafka.OffsetRequest{topic: {question}}, IsolationLevel: level,
	})
	if err != nil {
		return 0, err
	}
	answer := res.Topics[topic][0] // kafka-go makes one for each partition in the request
	return max(answer.FirstOffset, answer.LastOffset), answer.Error
}

// commits returns the offsets that group reads next, for the partitions that have one.
func (c cluster) commits(ctx context.Context, group string, ids map[string][]int) (map[partition]int64, error) {
	res, err := c.client.OffsetFetch(ctx, &kafka.OffsetFetchRequest{GroupID: group, Topics: ids})
	if err != nil {
		return nil, err
	}
	commits := map[partition]int64{}
	if errors.Is(res.Error, kafka.GroupIdNotFound) {
		return commits, nil
	}
	for topic, answers := range res.Topics {
		for _, answer := range answers {
			if answer.Error != nil {
				return nil, answer.Error
			}
			if answer.CommittedOffset >= 0 {
				commits[partition{topic, answer.Partition}] = answer.CommittedOffset
			}
		}
	}
	return commits, res.Error
}
