package grpcmw

import (
	"cmp"
	"context"
	"sync"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/peer"
	"google.golang.org/grpc/stats"
	"google.golang.org/grpc/status"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
)

// ServerOptions returns options for [grpc.NewServer]. They update clock from each call
// before the handler runs, and stamp the trailer after it has returned. A stream's
// header is stamped too, as it leaves. The handler finds the [hlc.Receipt] with
// [hlc.FromContext]. A bad or missing stamp does not fail a call, unless [WithStrict]
// is given.
//
// Put them first. They receive before any interceptor runs, but stamp from within the
// chain, so an error from an interceptor further out carries no time. gRPC puts a
// [grpc.UnaryInterceptor] or [grpc.StreamInterceptor] outside the whole chain.
func ServerOptions(clock *hlc.Clock, opts ...ServerOption) []grpc.ServerOption {
	adapt.RequireClock("grpcmw.ServerOptions", clock)
	s := &server{clock: clock, config: newConfig(opts)}
	return []grpc.ServerOption{grpc.StatsHandler(s), grpc.ChainUnaryInterceptor(s.unary), grpc.ChainStreamInterceptor(s.stream)}
}

type server struct {
	quietStats
	clock *hlc.Clock
	config
}

// unary leaves the header alone. The client gets it together with the trailer, and
// gRPC does not retry an error that came with a header.
func (s *server) unary(ctx context.Context, req any, info *grpc.UnaryServerInfo, handler grpc.UnaryHandler) (any, error) {
	// Deferred, so that a recoverer further out sends a stamp. It fails only if the call is over.
	defer func() { _ = grpc.SetTrailer(ctx, stamped(s.clock)) }()
	if err := s.rejection(ctx, info.FullMethod); err != nil {
		return nil, err
	}
	return handler(ctx, req)
}

func (s *server) stream(srv any, inner grpc.ServerStream, info *grpc.StreamServerInfo, handler grpc.StreamHandler) error {
	defer func() { inner.SetTrailer(stamped(s.clock)) }()
	if err := s.rejection(inner.Context(), info.FullMethod); err != nil {
		return err
	}
	return handler(srv, &serverStream{ServerStream: inner, clock: s.clock})
}

type refusalKey struct{ *server }

// TagRPC receives a call. It is a stats handler's method because gRPC calls those before
// any interceptor, and because otelgrpc is one, which must not see an untrusted stamp.
func (s *server) TagRPC(ctx context.Context, info *stats.RPCTagInfo) context.Context {
	if s.trust != nil && !s.trust(ctx, info.FullMethodName) {
		return s.distrust(ctx)
	}
	s.clock.Follow(ctx)
	receipt, refusal := adapt.Receive(ctx, s.clock, caller(ctx), incoming{ctx})
	if refusal != nil {
		ctx = context.WithValue(ctx, refusalKey{s}, refusal)
	}
	return adapt.NewContext(ctx, receipt, incoming{ctx})
}

// rejection returns the error of strict mode, or nil.
func (s *server) rejection(ctx context.Context, method string) error {
	if s.reject == nil {
		return nil
	}
	refusal, ok := ctx.Value(refusalKey{s}).(error)
	if !ok {
		return nil
	}
	return cmp.Or(s.reject(ctx, method, refusal), status.Error(codes.InvalidArgument, refusal.Error()))
}

func caller(ctx context.Context) string {
	if p, ok := peer.FromContext(ctx); ok && p.Addr != nil {
		return p.Addr.String()
	}
	return ""
}

// incoming shows a call's metadata to [adapt.Receive], without copying all of it.
type incoming struct{ ctx context.Context }

func (in incoming) Values(key string) []string { return metadata.ValueFromIncomingContext(in.ctx, key) }

func stamped(clock *hlc.Clock) metadata.MD { return metadata.MD{hlc.Header: {clock.Stamp()}} }

// serverStream stamps the header at the last moment. Sooner would miss the handler's
// work until then, and give an early error a header, which ends retries.
//
// It does not see grpc.SendHeader(ctx, md). For that it would have to replace the
// transport stream in the context, and then grpc.SetSendCompressor fails.
type serverStream struct {
	grpc.ServerStream
	clock  *hlc.Clock
	header sync.Once
}

func (s *serverStream) SendHeader(md metadata.MD) error {
	s.stampHeader()
	return s.ServerStream.SendHeader(md)
}

func (s *serverStream) SendMsg(m any) error {
	s.stampHeader()
	return s.ServerStream.SendMsg(m)
}

func (s *serverStream) stampHeader() {
	s.header.Do(func() { _ = s.SetHeader(stamped(s.clock)) }) // it fails only if the header has left
}
