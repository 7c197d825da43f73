package kafkamw

import (
	"context"
	"strconv"
	"sync"
	"time"

	"github.com/segmentio/kafka-go"
)

const (
	// limitTTL is how long a topic's limit, or a failure to learn it, is remembered.
	limitTTL = 5 * time.Minute

	// limitTimeout is the longest that a write waits to learn one.
	limitTimeout = time.Second
)

// topicLimits remembers the max.message.bytes of the topics of one writer.
type topicLimits struct {
	mu     sync.Mutex
	topics map[string]*topicLimit
}

type topicLimit struct {
	mu      sync.Mutex // held while asking, so that concurrent writes ask once
	bytes   int64
	askedAt time.Time
	warned  bool // guarded by topicLimits.mu
}

// of returns the limit of topic, or zero if it is not known.
func (t *topicLimits) of(ctx context.Context, w *kafka.Writer, topic string) int64 {
	t.mu.Lock()
	limit := t.topics[topic]
	if limit == nil {
		limit = new(topicLimit)
		t.topics[topic] = limit
	}
	t.mu.Unlock()

	limit.mu.Lock()
	defer limit.mu.Unlock()
	if time.Since(limit.askedAt) > limitTTL {
		if bytes := askLimit(ctx, w, topic); bytes > 0 {
			limit.bytes = bytes
		}
		if ctx.Err() == nil {
			limit.askedAt = time.Now()
		}
	}
	return limit.bytes
}

// firstWarning is true once for each topic whose limit is known.
func (t *topicLimits) firstWarning(topic string) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	first := !t.topics[topic].warned
	t.topics[topic].warned = true
	return first
}

func askLimit(ctx context.Context, w *kafka.Writer, topic string) int64 {
	// A transport of another kind, such as a mock, may expect only a writer's requests.
	if _, usual := w.Transport.(*kafka.Transport); !usual && w.Transport != nil {
		return 0
	}
	if w.WriteMessages(ctx) != nil { // it is closed, and nothing would close a new connection
		return 0
	}
	const name = "max.message.bytes"
	client := kafka.Client{Addr: w.Addr, Transport: w.Transport, Timeout: limitTimeout}
	res, err := client.DescribeConfigs(ctx, &kafka.DescribeConfigsRequest{Resources: []kafka.DescribeConfigRequestResource{
		{ResourceType: kafka.ResourceTypeTopic, ResourceName: topic, ConfigNames: []string{name}},
	}})
	if err != nil || len(res.Resources) == 0 {
		return 0
	}
	for _, entry := range res.Resources[0].ConfigEntries {
		if bytes, err := strconv.ParseInt(entry.ConfigValue, 10, 64); err == nil && entry.ConfigName == name {
			return bytes
		}
	}
	return 0
}
