package grpcmw

import (
	"context"
	"sync"

	"google.golang.org/grpc"
	"google.golang.org/grpc/metadata"

	"github.com/hence/hence/hlc"
)

// A reply is stamped in its trailer, which follows all of the handler's work, and in its
// header, which is all that a client built on HTTP sees. But an error is given no header
// of ours, since gRPC does not retry one that came with a header.

func stamped(clock *hlc.Clock) metadata.MD { return metadata.MD{hlc.Header: {clock.Stamp()}} }

func stampUnaryEnd(ctx context.Context, clock *hlc.Clock, replied bool) {
	md := stamped(clock) // one stamp for both, which HTTP/2 then sends only once
	if replied {
		_ = grpc.SetHeader(ctx, md) // it fails only if the header has left
	}
	_ = grpc.SetTrailer(ctx, md) // it fails only if the call is over
}

// serverStream stamps the header at the last moment, since sooner would miss the
// handler's work until then.
//
// It does not see grpc.SendHeader(ctx, md). For that it would have to replace the
// transport stream in the context, and then grpc.SetSendCompressor fails.
type serverStream struct {
	grpc.ServerStream
	clock  *hlc.Clock
	header sync.Once
}

func (s *serverStream) SendHeader(md metadata.MD) error {
	s.header.Do(s.stampHeader)
	return s.ServerStream.SendHeader(md)
}

func (s *serverStream) SendMsg(m any) error {
	s.header.Do(s.stampHeader)
	return s.ServerStream.SendMsg(m)
}

func (s *serverStream) stampHeader() {
	_ = s.SetHeader(stamped(s.clock)) // it fails only if the header has left
}
