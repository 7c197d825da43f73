package cluster

import (
	"context"
	"fmt"
	"io"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/protocol/metadata"
)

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
