package grpcmw

import (
	"context"
	"errors"

	"google.golang.org/grpc"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/peer"
	"google.golang.org/grpc/stats"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
)

// DialOptions returns options for [grpc.NewClient]. They stamp each call, and update
// clock from the header and the trailer of its reply before the caller sees either, or
// a message or an error. The caller's metadata is never changed, and a stamp in it is
// replaced on a copy.
//
// Every server is sent a stamp. One at a private address is believed in full, and any other
// only within half a second, unless its stamp is signed. [WithTrust] replaces that rule.
//
// They add to the chain of interceptors. Put them last, so that the others are ordered
// too, and each attempt of one that retries has a stamp of its own. gRPC's own retries
// repeat the first attempt's stamp.
func DialOptions(clock *hlc.Clock, opts ...Option) []grpc.DialOption {
	adapt.RequireClock("grpcmw.DialOptions", clock)
	c := &client{clock: clock, config: newConfig(opts)}
	unary, stream := grpc.WithChainUnaryInterceptor(c.unary), grpc.WithChainStreamInterceptor(c.stream)
	if c.trust == nil {
		return []grpc.DialOption{unary, stream}
	}
	return []grpc.DialOption{unary, stream, grpc.WithStatsHandler(clientGuard{client: c})}
}

type client struct {
	clock *hlc.Clock
	config
}

func (c *client) unary(ctx context.Context, method string, req, resp any, cc *grpc.ClientConn, invoke grpc.UnaryInvoker, opts ...grpc.CallOption) error {
	ctx, r := c.begin(ctx, method, cc, opts)
	var call struct { // one allocation
		header, trailer metadata.MD
		server          peer.Peer
		opts            [4]grpc.CallOption
	}
	// A copy, since opts may be the connection's defaults, which all calls share.
	all := append(append(call.opts[:0], opts...), grpc.Header(&call.header), grpc.Trailer(&call.trailer), grpc.Peer(&call.server))
	err := invoke(ctx, method, req, resp, cc, all...)
	r.receiveHeader(call.header, call.server.Addr)
	r.end(call.trailer, err)
	return err
}

func (c *client) stream(ctx context.Context, desc *grpc.StreamDesc, cc *grpc.ClientConn, method string, open grpc.Streamer, opts ...grpc.CallOption) (grpc.ClientStream, error) {
	ctx, r := c.begin(ctx, method, cc, opts)
	inner, err := open(ctx, desc, cc, method, opts...)
	if err != nil {
		return inner, err
	}
	return &clientStream{ClientStream: inner, manyReplies: desc.ServerStreams, reply: r}, nil
}

// begin returns the context to call with, and the reply to come.
func (c *client) begin(ctx context.Context, method string, cc *grpc.ClientConn, opts []grpc.CallOption) (context.Context, reply) {
	r := reply{client: c, where: cc.Target(), opts: opts}
	if c.trust != nil {
		r.trust = adapt.Chosen(c.trust(ctx, method))
		ctx = context.WithValue(ctx, verdictKey{c}, verdict{r.trust, r.where})
	}
	if r.trust == adapt.None {
		return ctx, r // clientGuard cleans it
	}
	c.clock.Adapter().Follow(ctx)
	if md, _ := metadata.FromOutgoingContext(ctx); len(md[hlc.Header])+len(md[afterKey])+len(md[writesKey]) > 0 {
		// md is a copy. These spoke for the call that this one's metadata was forwarded from.
		delete(md, hlc.Header)
		delete(md, afterKey)
		delete(md, writesKey)
		ctx = metadata.NewOutgoingContext(ctx, md)
	}
	if pairs := relayed(ctx); pairs != nil {
		ctx = metadata.AppendToOutgoingContext(ctx, pairs...)
	}
	return metadata.AppendToOutgoingContext(ctx, hlc.Header, c.clock.Stamp()), r
}

// A verdict is what a client's interceptor tells its guard about a call.
type verdict struct {
	trust  adapt.Trust
	target string
}

type verdictKey struct{ *client }

// A clientGuard enforces [WithTrust]. It is a stats handler because otelgrpc is one, and
// those stand nearer the network than any interceptor. gRPC does more work for a call
// once it has one, so there is none without that option.
type clientGuard struct {
	quietStats
	*client
}

var errTrustTooEarly = errors.New("grpcmw: a stamp went to an untrusted server in metadata that was added after WithTrust had looked; " +
	"put grpcmw.DialOptions after otelgrpc's stats handler")

func (g clientGuard) TagRPC(ctx context.Context, _ *stats.RPCTagInfo) context.Context {
	if v, _ := ctx.Value(verdictKey{g.client}).(verdict); v.trust == adapt.None {
		if md, _ := metadata.FromOutgoingContext(ctx); adapt.HasTime(md) {
			return metadata.NewOutgoingContext(ctx, adapt.WithoutTime(md))
		}
	}
	return ctx
}

func (g clientGuard) HandleRPC(ctx context.Context, event stats.RPCStats) {
	if sent, ok := event.(*stats.OutHeader); ok {
		if v, _ := ctx.Value(verdictKey{g.client}).(verdict); v.trust == adapt.None && adapt.HasTime(sent.Header) {
			g.clock.Adapter().Report(hlc.Event{Kind: hlc.Miswired, Where: v.target, Err: errTrustTooEarly})
		}
	}
}
