// Package kafkad runs an in-process Kafka broker (franz-go's kfake) for the
// examples, tests and benchmarks, and prepares topics on any broker.
package kafkad

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kfake"
)

// Broker is a running kfake cluster. Close stops it.
type Broker struct {
	*kfake.Cluster
}

// Start runs one broker on a free loopback port. Options override that.
func Start(opts ...kfake.Opt) (*Broker, error) {
	cluster, err := kfake.NewCluster(append([]kfake.Opt{kfake.NumBrokers(1)}, opts...)...)
	if err != nil {
		return nil, fmt.Errorf("kafkad: starting the broker: %w", err)
	}
	return &Broker{cluster}, nil
}

// Addr returns the host and port that clients connect to.
func (b *Broker) Addr() string { return b.ListenAddrs()[0] }

// CreateTopic creates a topic on the broker at addr, embedded or real, and
// waits until the leader of each partition answers. A topic that exists is
// left as it is, whatever its number of partitions.
//
// kafka.DefaultTransport caches the list of topics for several seconds. Create
// all topics before the first write, or give the writer a Transport of its own.
func CreateTopic(ctx context.Context, addr, topic string, partitions int, config ...kafka.ConfigEntry) error {
	ctx, cancel := context.WithTimeout(ctx, 30*time.Second)
	defer cancel()

	transport := &kafka.Transport{}
	defer transport.CloseIdleConnections()
	client := &kafka.Client{Addr: kafka.TCP(addr), Transport: transport}
	res, err := client.CreateTopics(ctx, &kafka.CreateTopicsRequest{Topics: []kafka.TopicConfig{
		{Topic: topic, NumPartitions: partitions, ReplicationFactor: -1, ConfigEntries: config},
	}})
	if err == nil {
		err = res.Errors[topic]
	}
	if err != nil && !errors.Is(err, kafka.TopicAlreadyExists) {
		return fmt.Errorf("kafkad: creating topic %q on %s: %w", topic, addr, err)
	}

	// A real broker confirms the creation before its partitions have leaders.
	for {
		err := probe(ctx, addr, topic)
		if err == nil {
			return nil
		}
		select {
		case <-ctx.Done():
			return fmt.Errorf("kafkad: topic %q on %s did not become usable: %w", topic, addr, err)
		case <-time.After(20 * time.Millisecond):
		}
	}
}

// probe asks the leader of each partition for its end offset.
func probe(ctx context.Context, addr, topic string) error {
	partitions, err := kafka.LookupPartitions(ctx, "tcp", addr, topic)
	if err != nil {
		return err
	}
	if len(partitions) == 0 {
		return kafka.UnknownTopicOrPartition
	}
	deadline, _ := ctx.Deadline()
	for _, p := range partitions {
		conn, err := kafka.DefaultDialer.DialLeader(ctx, "tcp", addr, topic, p.ID)
		if err != nil {
			return err
		}
		if err = conn.SetDeadline(deadline); err == nil {
			_, err = conn.ReadLastOffset()
		}
		conn.Close()
		if err != nil {
			return err
		}
	}
	return nil
}
