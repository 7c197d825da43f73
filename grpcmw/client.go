package grpcmw

import (
	"context"

	"google.golang.org/grpc"
	"google.golang.org/grpc/metadata"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
)

// DialOptions returns options for [grpc.NewClient]. They stamp each call, and update
// clock from the header and the trailer of its reply before the caller sees either, or
// a message or an error. The caller's metadata is never changed, and a stamp in it is
// replaced on a copy.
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
		opts            [4]grpc.CallOption
	}
	// A copy, since opts may be the connection's defaults, which all calls share.
	all := append(append(call.opts[:0], opts...), grpc.Header(&call.header), grpc.Trailer(&call.trailer))
	err := invoke(ctx, method, req, resp, cc, all...)
	r.receiveHeader(call.header)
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
	r := reply{clock: c.clock, where: cc.Target(), trusted: true, opts: opts}
	if c.trust != nil {
		r.trusted = c.trust(ctx, method)
		ctx = context.WithValue(ctx, verdictKey{c}, verdict{trusted: r.trusted, target: r.where})
	}
	if !r.trusted {
		return ctx, r // clientGuard cleans it
	}
	c.clock.Adapter().Follow(ctx)
	if md, _ := metadata.FromOutgoingContext(ctx); len(md[hlc.Header])+len(md[afterKey]) > 0 {
		delete(md, hlc.Header) // md is a copy
		delete(md, afterKey)   // it spoke for the call that this one's metadata was forwarded from
		ctx = metadata.NewOutgoingContext(ctx, md)
	}
	if after, ok := toRelay(ctx); ok {
		ctx = metadata.AppendToOutgoingContext(ctx, afterKey, after.String())
	}
	return metadata.AppendToOutgoingContext(ctx, hlc.Header, c.clock.Stamp()), r
}
