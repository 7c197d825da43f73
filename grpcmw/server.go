package grpcmw

import (
	"cmp"
	"context"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/stats"
	"google.golang.org/grpc/status"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
)

// ServerOptions returns options for [grpc.NewServer]. They update clock from each call
// before the handler runs, and stamp the reply's header as it leaves and its trailer after
// the handler has returned. The handler finds the [hlc.Receipt] with [hlc.FromContext].
// A bad or missing stamp does not fail a call, unless [WithStrict] is given.
//
// Put them first. They receive before any interceptor runs, but stamp from within the
// chain, so an error from an interceptor further out carries no time. gRPC puts a
// [grpc.UnaryInterceptor] or [grpc.StreamInterceptor] outside the whole chain. If
// one further out turns a reply into an error, that has a header, so gRPC does not retry it.
//
// A header that is sent with [grpc.SendHeader] has no stamp, and a call that gRPC itself
// ends, such as one to an unknown method, brings no time back. If a handler forwards an
// upstream's stamp in its own reply, both travel, and the greater counts.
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

func (s *server) unary(ctx context.Context, req any, info *grpc.UnaryServerInfo, handler grpc.UnaryHandler) (resp any, err error) {
	replied := false
	defer func() { stampUnaryEnd(ctx, s.clock, replied) }() // deferred, so that a recoverer further out sends a stamp
	if err := s.rejection(ctx, info.FullMethod); err != nil {
		return nil, err
	}
	resp, err = handler(ctx, req)
	replied = err == nil
	return resp, err
}

func (s *server) stream(srv any, inner grpc.ServerStream, info *grpc.StreamServerInfo, handler grpc.StreamHandler) error {
	stream := &serverStream{ServerStream: inner, clock: s.clock}
	defer stream.stampEnd()
	if err := s.rejection(inner.Context(), info.FullMethod); err != nil {
		return err
	}
	return handler(srv, stream)
}

type refusalKey struct{ *server }

// TagRPC receives a call. It is a stats handler's method because gRPC calls those before
// any interceptor, and because otelgrpc is one, which must not see an untrusted stamp.
func (s *server) TagRPC(ctx context.Context, info *stats.RPCTagInfo) context.Context {
	if s.trust != nil && !s.trust(ctx, info.FullMethodName) {
		return s.distrust(ctx)
	}
	s.clock.Adapter().Follow(ctx)
	if s.isProbe != nil && !adapt.HasStamps(incoming{ctx}) && s.isProbe(ctx, info.FullMethodName) {
		return hlc.NewContext(ctx, adapt.ReceiveNothing(s.clock))
	}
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

type callerKey struct{}

// TagConn spells out the caller's address once, for all of a connection's calls.
func (s *server) TagConn(ctx context.Context, info *stats.ConnTagInfo) context.Context {
	if info.RemoteAddr == nil {
		return ctx
	}
	return context.WithValue(ctx, callerKey{}, info.RemoteAddr.String())
}

func caller(ctx context.Context) string {
	addr, _ := ctx.Value(callerKey{}).(string)
	return addr
}

// incoming shows a call's metadata to [adapt.Receive], without copying all of it.
type incoming struct{ ctx context.Context }

func (in incoming) Values(key string) []string { return metadata.ValueFromIncomingContext(in.ctx, key) }
