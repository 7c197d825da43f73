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
// A caller at a private address is believed in full, and any other only within half a second,
// unless its stamp is signed. [WithTrust] replaces that rule.
//
// Put them first. They receive before any interceptor runs, but stamp from within the
// chain, so an error from an interceptor further out carries no time.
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
	defer func() { inner.SetTrailer(stamped(s.clock)) }()
	if err := s.rejection(inner.Context(), info.FullMethod); err != nil {
		return err
	}
	return handler(srv, stream)
}

type refusalKey struct{ *server }

// TagRPC receives a call. It is a stats handler's method because gRPC calls those before
// any interceptor, and because otelgrpc is one, which must not see an outsider's stamp.
func (s *server) TagRPC(ctx context.Context, info *stats.RPCTagInfo) context.Context {
	call, from := incoming{ctx}, connIn(ctx)
	var trust adapt.Trust
	if s.trust != nil {
		trust = adapt.Chosen(s.trust(ctx, info.FullMethodName))
	} else {
		trust = adapt.Judged(from.isInside(ctx))
	}
	in := &adapt.Inbound{Context: ctx, Clock: s.clock}
	refusal := adapt.Serve(in, trust, from.address, call, func() bool { return s.isProbe != nil && s.isProbe(ctx, info.FullMethodName) })
	if trust != adapt.Full {
		md, _ := metadata.FromIncomingContext(ctx)
		in.Context = metadata.NewIncomingContext(ctx, adapt.ScreenRequest(in, trust, md, hlc.Header, refusal))
	}
	var relayed bool
	if in.Cookies, relayed = call.cookies(); relayed {
		in.Stamped = false // the stamp is the gateway's own
	}
	if adapt.TurnsAway(refusal) {
		return context.WithValue(in, refusalKey{s}, refusal)
	}
	return in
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

// A conn is what holds for all calls on one connection.
type conn struct {
	address string
	inside  bool
}

type connKey struct{}

func connIn(ctx context.Context) conn {
	c, _ := ctx.Value(connKey{}).(conn)
	return c
}

func (c conn) isInside(call context.Context) bool {
	return c.inside && adapt.ForwardedInside(incoming{call})
}

// TagConn also tells a propagator that runs before TagRPC whom it may believe.
func (s *server) TagConn(ctx context.Context, info *stats.ConnTagInfo) context.Context {
	c := conn{inside: adapt.InsideAddr(info.RemoteAddr)}
	if info.RemoteAddr != nil {
		c.address = info.RemoteAddr.String()
	}
	ctx = context.WithValue(ctx, adapt.ConnKey{}, func(call context.Context) bool { return s.trust == nil && c.isInside(call) })
	return context.WithValue(ctx, connKey{}, c)
}

// quietStats is the part of a stats handler that we have no use for.
type quietStats struct{}

func (quietStats) TagConn(ctx context.Context, _ *stats.ConnTagInfo) context.Context { return ctx }
func (quietStats) HandleConn(context.Context, stats.ConnStats)                       {}
func (quietStats) HandleRPC(context.Context, stats.RPCStats)                         {}

// incoming makes a call's metadata an [adapt.Carrier], without copying all of it.
type incoming struct{ ctx context.Context }

func (in incoming) Values(key string) []string { return metadata.ValueFromIncomingContext(in.ctx, key) }
