// Package cluster asks Kafka what the stage and the ordered reader need to know, and
// says what its errors mean.
package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/protocol/metadata"

	"github.com/hence/hence/internal/backport"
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

// Refresh has the transport renew its cache. kafka-go has no call for that, but does
// it after a request to create topics, so this one names none. If it fails, the
// cache is still renewed within the transport's MetadataTTL. It reports whether the
// brokers that it met were quick enough, for they may be the ones that are away.
func (c Cluster) Refresh(ctx context.Context) (inTime bool) {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	_, _ = c.client.CreateTopics(ctx, &kafka.CreateTopicsRequest{ValidateOnly: true})
	deadline, _ := ctx.Deadline()
	return time.Now().Before(deadline)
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
func (c Cluster) Commits(ctx context.Context, group string, partitions []Partition) (map[Partition]int64, error) {
	ids := map[string][]int{}
	for _, p := range partitions {
		ids[p.Topic] = append(ids[p.Topic], p.ID)
	}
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

// atEachBroker hands each broker's items to work, all at once. It returns one of the errors.
func atEachBroker[T any](items map[int32][]T, work func(broker int32, items []T) error) (err error) {
	errs := make(chan error)
	for broker, own := range items {
		go func() { errs <- work(broker, own) }()
	}
	for range items {
		err = cmp.Or(err, <-errs)
	}
	return err
}

// ask sends a request that kafka.Client has no method for, and returns an answer of type R.
func ask[R kafka.Response](ctx context.Context, c Cluster, req kafka.Request) (R, error) {
	ctx, cancel := context.WithTimeout(ctx, c.client.Timeout)
	defer cancel()
	res, err := c.client.Transport.RoundTrip(ctx, c.client.Addr, req)
	if hidden, ok := res.(uncached); ok {
		res = hidden.Response
	}
	answer, ok := res.(R)
	if err == nil && !ok {
		err = fmt.Errorf("the client's transport answered a %v request with a %T", req.ApiKey(), res)
	}
	return answer, err
}

// A directed request goes whole to one broker. Left to itself, a kafka.Transport routes by
// a cache that may be stale, answers a metadata request from that cache, and splits a
// request for offsets to take a connection for each partition.
type directed struct {
	kafka.Request
	broker int32
}

func (d directed) Broker(protocol.Cluster) (protocol.Broker, error) {
	return protocol.Broker{ID: d.broker}, nil
}

// Required has the connection call RawExchange, since it could not encode a directed.
func (directed) Required(map[protocol.ApiKey]int16) bool { return true }

func (d directed) RawExchange(rw io.ReadWriter) (protocol.Message, error) {
	conn, ok := rw.(*protocol.Conn)
	if !ok {
		return nil, fmt.Errorf("this version of kafka-go offers a %T for a raw exchange", rw)
	}
	res, err := conn.RoundTrip(d.Request)
	if described, ok := res.(*metadata.Response); ok {
		return uncached{described}, err
	}
	return res, err
}

// uncached hides a metadata response from the transport, which would panic on finding
// that the request was of another type.
type uncached struct{ *metadata.Response }

// NotEOF keeps a broker that hung up from passing for a reader that was closed.
func NotEOF(err error) error {
	if errors.Is(err, io.EOF) {
		return fmt.Errorf("%s: the broker hung up: %w", err.Error(), io.ErrUnexpectedEOF)
	}
	return err
}

// IsRebalance reports whether err only says that the group has moved on.
func IsRebalance(err error) bool {
	return errors.Is(err, kafka.RebalanceInProgress) ||
		errors.Is(err, kafka.IllegalGeneration) ||
		errors.Is(err, kafka.UnknownMemberId)
}

// MayPass reports whether asking again could mend err.
func MayPass(err error) bool {
	code, fromBroker := backport.AsType[kafka.Error](err)
	return !fromBroker || code.Temporary() ||
		slices.Contains([]kafka.Error{kafka.BrokerNotAvailable, kafka.ReplicaNotAvailable, kafka.FencedLeaderEpoch, kafka.UnknownLeaderEpoch}, code)
}
