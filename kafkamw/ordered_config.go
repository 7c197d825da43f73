package kafkamw

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/hence/hence/hlc/reorder"
)

// OrderedConfig configures an [OrderedReader].
type OrderedConfig struct {
	// Reader says what to read, as it does for kafka.NewReader, except that Partition must be
	// zero and GroupTopics needs no GroupID. Without a GroupID, the partitions that exist at the
	// start are read from StartOffset, and nothing is committed.
	Reader kafka.ReaderConfig

	// Wait is how long a record is held for earlier ones to overtake it. It is
	// required, and should exceed the writers' BatchTimeout (kafka-go's default
	// is a second) plus the time that a write and a fetch take.
	Wait time.Duration

	// Capacity is how many records of each partition are held at most. Zero
	// means the default of [reorder.WithCapacity].
	Capacity int

	// MaxBytes bounds the memory for held records, over all partitions. Zero means 256 MiB. The
	// partitions share a third of it equally, and the rest is for their connections and for garbage.
	// Each partition always has room for one record, or for its whole batch if that came compressed.
	MaxBytes int64

	// StallTimeout is how long a partition with unread records may yield none before
	// the others go on without it. Zero means the default of [reorder.WithStallTimeout].
	StallTimeout time.Duration
}

func (c OrderedConfig) bufferOptions() []reorder.Option {
	const defaultMaxBytes = 256 << 20
	options := []reorder.Option{reorder.WithMaxBytes((cmp.Or(c.MaxBytes, defaultMaxBytes)-1)/3 + 1)}
	if c.Capacity > 0 {
		options = append(options, reorder.WithCapacity(c.Capacity))
	}
	if c.StallTimeout > 0 {
		options = append(options, reorder.WithStallTimeout(c.StallTimeout))
	}
	return options
}

// validate also finds, as an error, all that would make kafka.NewReader panic.
func (c OrderedConfig) validate() error {
	r := withDefaults(c.Reader)
	switch {
	case c.Wait <= 0:
		return fmt.Errorf("the Wait is %v: set it above the writers' BatchTimeout", c.Wait)
	case c.Capacity < 0 || c.MaxBytes < 0 || c.StallTimeout < 0 || r.CommitInterval < 0 || r.QueueCapacity < 0:
		return errors.New("one of Capacity, MaxBytes, StallTimeout, CommitInterval and QueueCapacity is negative: leave it zero for the default")
	case r.Partition != 0:
		return fmt.Errorf("the Partition is %d, but an ordered reader reads all partitions: leave it zero", r.Partition)
	case slices.Contains(r.GroupTopics, ""):
		return errors.New("a topic has no name: set Topic or GroupTopics")
	case r.StartOffset != kafka.FirstOffset && r.StartOffset != kafka.LastOffset:
		return fmt.Errorf("the StartOffset is %d: use kafka.FirstOffset or kafka.LastOffset", r.StartOffset)
	case r.ReadBackoffMax < r.ReadBackoffMin:
		return fmt.Errorf("the ReadBackoffMax of %v is under the ReadBackoffMin of %v: raise it", r.ReadBackoffMax, r.ReadBackoffMin)
	}
	r.GroupID, r.Topic, r.GroupTopics = "", r.GroupTopics[0], nil // the group checks its own settings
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
	c.MinBytes = cmp.Or(c.MinBytes, 1)
	c.MaxBytes = cmp.Or(c.MaxBytes, 1e6)
	c.MaxWait = cmp.Or(c.MaxWait, 10*time.Second)
	c.ReadBatchTimeout = cmp.Or(c.ReadBatchTimeout, 10*time.Second)
	c.MaxAttempts = cmp.Or(c.MaxAttempts, 3)
	c.ReadBackoffMin = cmp.Or(c.ReadBackoffMin, 100*time.Millisecond)
	c.ReadBackoffMax = cmp.Or(c.ReadBackoffMax, time.Second)
	c.ErrorLogger = cmp.Or(c.ErrorLogger, c.Logger)
	return c
}

// transportFor returns a transport that connects as d does. It opens nothing until it is used.
func transportFor(d *kafka.Dialer, topics []string) *kafka.Transport {
	dial := d.DialFunc
	if dial == nil {
		dial = (&net.Dialer{LocalAddr: d.LocalAddr, FallbackDelay: d.FallbackDelay, KeepAlive: d.KeepAlive}).DialContext
	}
	return &kafka.Transport{
		ClientID: d.ClientID, TLS: d.TLS, SASL: d.SASLMechanism, DialTimeout: d.Timeout, MetadataTopics: topics,
		Dial: func(ctx context.Context, network, address string) (net.Conn, error) {
			address, err := resolve(ctx, d.Resolver, address)
			if err != nil {
				return nil, err
			}
			return dial(ctx, network, address)
		},
	}
}

// resolve keeps the port of address, as a kafka.Dialer does.
func resolve(ctx context.Context, resolver kafka.Resolver, address string) (string, error) {
	host, port, err := net.SplitHostPort(address)
	if resolver == nil || err != nil {
		return address, err
	}
	found, err := resolver.LookupHost(ctx, host)
	if err != nil || len(found) == 0 {
		return address, err
	}
	if host, _, err = net.SplitHostPort(found[0]); err != nil {
		host = found[0]
	}
	return net.JoinHostPort(host, port), nil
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
