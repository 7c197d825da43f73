package kafkamw

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/segmentio/kafka-go"
)

// validate finds, as an error, all that would make kafka.NewReader panic later.
func (c OrderedConfig) validate() error {
	r := withDefaults(c.Reader)
	switch {
	case c.Wait <= 0:
		return fmt.Errorf("the Wait is %v: set it above the writers' BatchTimeout", c.Wait)
	case c.Capacity < 0 || c.StallTimeout < 0 || r.CommitInterval < 0 || r.QueueCapacity < 0:
		return errors.New("one of Capacity, StallTimeout, CommitInterval and QueueCapacity is negative: leave it zero for the default")
	case r.Partition != 0:
		return fmt.Errorf("the Partition is %d, but an ordered reader reads all partitions: leave it zero", r.Partition)
	case slices.Contains(r.GroupTopics, ""):
		return errors.New("a topic has no name: set Topic or GroupTopics")
	case r.StartOffset != kafka.FirstOffset && r.StartOffset != kafka.LastOffset:
		return fmt.Errorf("the StartOffset is %d: use kafka.FirstOffset or kafka.LastOffset", r.StartOffset)
	case r.ReadBackoffMax < r.ReadBackoffMin:
		return fmt.Errorf("the ReadBackoffMax of %v is under the ReadBackoffMin of %v: raise it", r.ReadBackoffMax, r.ReadBackoffMin)
	}
	r = partitionConfig(r, partition{topic: r.GroupTopics[0]})
	return r.Validate()
}

// withDefaults fills in kafka-go's defaults for the fields that we use
// ourselves, and leaves the topics in GroupTopics, each once.
func withDefaults(c kafka.ReaderConfig) kafka.ReaderConfig {
	if len(c.GroupTopics) == 0 {
		c.GroupTopics = []string{c.Topic}
	}
	c.GroupTopics = slices.Compact(slices.Sorted(slices.Values(c.GroupTopics)))
	c.Dialer = cmp.Or(c.Dialer, kafka.DefaultDialer)
	c.StartOffset = cmp.Or(c.StartOffset, kafka.FirstOffset)
	c.MaxAttempts = cmp.Or(c.MaxAttempts, 3)
	c.ReadBackoffMin = cmp.Or(c.ReadBackoffMin, 100*time.Millisecond)
	c.ReadBackoffMax = cmp.Or(c.ReadBackoffMax, time.Second)
	c.ErrorLogger = cmp.Or(c.ErrorLogger, c.Logger)
	return c
}

func partitionConfig(c kafka.ReaderConfig, p partition) kafka.ReaderConfig {
	c.GroupID, c.GroupTopics = "", nil
	c.Topic, c.Partition = p.topic, p.id
	c.ReadLagInterval = -1 // it would dial once a minute for figures nobody reads
	return c
}

func groupConfig(c kafka.ReaderConfig) kafka.ConsumerGroupConfig {
	return kafka.ConsumerGroupConfig{
		ID:                     c.GroupID,
		Brokers:                c.Brokers,
		Dialer:                 c.Dialer,
		Topics:                 c.GroupTopics,
		GroupBalancers:         c.GroupBalancers,
		HeartbeatInterval:      c.HeartbeatInterval,
		PartitionWatchInterval: c.PartitionWatchInterval,
		WatchPartitionChanges:  c.WatchPartitionChanges,
		SessionTimeout:         c.SessionTimeout,
		RebalanceTimeout:       c.RebalanceTimeout,
		JoinGroupBackoff:       c.JoinGroupBackoff,
		RetentionTime:          c.RetentionTime,
		StartOffset:            c.StartOffset,
		Logger:                 c.Logger,
		ErrorLogger:            c.ErrorLogger,
	}
}
