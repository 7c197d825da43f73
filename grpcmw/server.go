package grpcmw

import (
	"context"
	"sync"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/peer"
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
// They add to the chain of interceptors. Put them first, so that the others are
// ordered too. gRPC runs a [grpc.UnaryInterceptor] or [grpc.StreamInterceptor] before
// the whole chain, wherever it stands.
func ServerOptions(clock *hlc.Clock, opts ...ServerOption) []grpc.ServerOption {
	adapt.RequireClock("grpcmw.ServerOptions", clock)
	s := &server{clock: clock, config: newConfig(opts)}
	unary, stream := grpc.ChainUnaryInterceptor(s.unary), grpc.ChainStreamInterceptor(s.stream)
	if s.trust == nil {
		return []grpc.ServerOption{unary, stream}
	}
	return []grpc.ServerOption{unary, stream, grpc.StatsHandler(serverGuard{server: s})}
}

type server struct {
	clock *hlc.Clock
	config
}

// unary leaves the header alone. The client gets it together with the trailer, and
// gRPC does not retry an error that came with a header.
func (s *server) unary(ctx context.Context, req any, info *grpc.UnaryServerInfo, handler grpc.UnaryHandler) (any, error) {
	// Deferred, so that a recoverer further out sends a stamp. It fails only if the call is over.
	defer func(ctx context.Context) { _ = grpc.SetTrailer(ctx, stamped(s.clock)) }(ctx)
	ctx, err := s.receive(ctx, info.FullMethod)
	if err != nil {
		return nil, err
	}
	return handler(ctx, req)
}

func (s *server) stream(srv any, inner grpc.ServerStream, info *grpc.StreamServerInfo, handler grpc.StreamHandler) error {
	defer func() { inner.SetTrailer(stamped(s.clock)) }()
	ctx, err := s.receive(inner.Context(), info.FullMethod)
	if err != nil {
		return err
	}
	return handler(srv, &serverStream{ServerStream: inner, ctx: ctx, clock: s.clock})
}

// receive returns the handler's context, or the error of strict mode. It joins the
// Receipt that otelgrpc or [serverGuard] left.
func (s *server) receive(ctx context.Context, method string) (context.Context, error) {
	s.clock.Follow(ctx)
	receipt, refusal := adapt.Receive(ctx, s.clock, caller(ctx), incoming{ctx})
	ctx = hlc.NewContext(ctx, receipt)
	if refusal == nil || s.reject == nil {
		return ctx, nil
	}
	if err := s.reject(ctx, method, refusal); err != nil {
		return ctx, err
	}
	return ctx, status.Error(codes.InvalidArgument, refusal.Error())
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
	ctx    context.Context
	clock  *hlc.Clock
	header sync.Once
}

func (s *serverStream) Context() context.Context { return s.ctx }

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
