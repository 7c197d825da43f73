package rpc

import (
	"context"
	"slices"

	"go.opentelemetry.io/contrib/instrumentation/google.golang.org/grpc/otelgrpc"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/hence/hence/grpcmw"
	"github.com/hence/hence/hlc"
	"github.com/hence/hence/test/hencevet/testdata/helpers"
)

var clock = hlc.New()

func plain() grpc.DialOption { return grpc.WithTransportCredentials(insecure.NewCredentials()) }

func limits() []grpc.ServerOption { return []grpc.ServerOption{grpc.MaxRecvMsgSize(1)} }

func bare(ctx context.Context, traced bool) {
	grpc.NewServer()                    // want grpc.NewServer
	grpc.NewServer(limits()...)         // want grpc.NewServer
	grpc.NewClient("t", plain())        // want grpc.NewClient
	grpc.Dial("t", grpc.WithInsecure()) // want grpc.Dial
	var opts []grpc.DialOption
	if traced {
		opts = append(opts, grpc.WithStatsHandler(otelgrpc.NewClientHandler()))
	}
	grpc.DialContext(ctx, "t", opts...) // want grpc.DialContext
	grpc.NewClient("t", append(opts, grpcmw.DialOptions(clock)...)...)
}

func ours() []grpc.ServerOption { return append(limits(), grpcmw.ServerOptions(clock)...) }

func add(opts *[]grpc.ServerOption) { *opts = append(*opts, ours()...) }

func wrapped(on bool) {
	grpc.NewServer(grpcmw.ServerOptions(clock)...)
	grpc.NewServer(ours()...)
	grpc.NewServer(helpers.ServerOptions()...)
	grpc.NewServer(slices.Concat(limits(), grpcmw.ServerOptions(clock))...)
	grpc.NewClient("t", append(grpcmw.DialOptions(clock), plain())...)

	opts := []grpc.DialOption{plain()}
	if on {
		opts = append(opts, grpcmw.DialOptions(clock)...)
	}
	grpc.NewClient("t", opts...)

	var oneByOne, byPointer []grpc.ServerOption
	for _, opt := range grpcmw.ServerOptions(clock) {
		oneByOne = append(oneByOne, opt)
	}
	grpc.NewServer(oneByOne...)
	add(&byPointer)
	grpc.NewServer(byPointer...)
}

type Config struct {
	Options []grpc.ServerOption
	more    []grpc.ServerOption
	build   func() []grpc.ServerOption
}

func With(opts ...grpc.ServerOption) func(*Config) { return func(c *Config) { c.more = opts } }

func passedIn(c Config, one grpc.DialOption, opts ...grpc.DialOption) {
	grpc.NewClient("t", append([]grpc.DialOption{plain()}, opts...)...)
	grpc.NewClient("t", one)
	grpc.NewServer(c.Options...)
	grpc.NewServer(c.more...)
	grpc.NewServer(c.build()...)
}
