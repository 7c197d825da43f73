package grpcmw

import (
	"context"
	"errors"

	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/stats"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
)

var (
	errTrustTooLate = errors.New("grpcmw: the stamp of an untrusted call was believed before WithTrust could remove it; " +
		"put grpcmw.ServerOptions before otelgrpc's stats handler and anything else that reads stamps")
	errTrustTooEarly = errors.New("grpcmw: a stamp went to an untrusted server in metadata that was added after WithTrust had looked; " +
		"put grpcmw.DialOptions after otelgrpc's stats handler")
)

// quietStats is the part of a stats handler that we have no use for.
type quietStats struct{}

func (quietStats) TagConn(ctx context.Context, _ *stats.ConnTagInfo) context.Context { return ctx }
func (quietStats) HandleConn(context.Context, stats.ConnStats)                       {}
func (quietStats) HandleRPC(context.Context, stats.RPCStats)                         {}

// distrust leaves a call with no stamp, and with a Receipt that later readers join, so
// that none counts it as missing one.
func (s *server) distrust(ctx context.Context) context.Context {
	if earlier, _ := hlc.FromContext(ctx); !earlier.Remote.IsZero() {
		s.clock.Adapter().Report(hlc.Event{Kind: hlc.Miswired, Peer: earlier.Remote.Node(), Where: caller(ctx), Err: errTrustTooLate})
	}
	if md, _ := metadata.FromIncomingContext(ctx); adapt.HasTime(md) {
		ctx = metadata.NewIncomingContext(ctx, adapt.WithoutTime(md))
	}
	return hlc.NewContext(ctx, adapt.ReceiveNothing(s.clock))
}

// A verdict is what a client's interceptor tells its guard about a call.
type verdict struct {
	trusted bool
	target  string
}

type verdictKey struct{ *client }

// A clientGuard enforces [WithTrust]. It is a stats handler because otelgrpc is one, and
// those stand nearer the network than any interceptor. gRPC does more work for a call
// once it has one, so there is none without that option.
type clientGuard struct {
	quietStats
	*client
}

func (g clientGuard) distrusts(ctx context.Context) (target string, distrusted bool) {
	v, ok := ctx.Value(verdictKey{g.client}).(verdict)
	return v.target, ok && !v.trusted
}

func (g clientGuard) TagRPC(ctx context.Context, _ *stats.RPCTagInfo) context.Context {
	if _, distrusted := g.distrusts(ctx); distrusted {
		if md, _ := metadata.FromOutgoingContext(ctx); adapt.HasTime(md) {
			return metadata.NewOutgoingContext(ctx, adapt.WithoutTime(md))
		}
	}
	return ctx
}

func (g clientGuard) HandleRPC(ctx context.Context, event stats.RPCStats) {
	if sent, ok := event.(*stats.OutHeader); ok {
		if target, distrusted := g.distrusts(ctx); distrusted && adapt.HasTime(sent.Header) {
			g.clock.Adapter().Report(hlc.Event{Kind: hlc.Miswired, Where: target, Err: errTrustTooEarly})
		}
	}
}
