package front

import (
	"context"

	"github.com/grpc-ecosystem/grpc-gateway/v2/runtime"
	"google.golang.org/grpc"

	"github.com/hence/hence/grpcmw"
	"github.com/hence/hence/hlc"
	"github.com/hence/hence/test/hencevet/testdata/gateway"
)

type register func(context.Context, *runtime.ServeMux, string, []grpc.DialOption) error

func bare(ctx context.Context, mux *runtime.ServeMux) {
	opts := []grpc.DialOption{grpc.WithInsecure()}
	gateway.RegisterOrdersHandlerFromEndpoint(ctx, mux, "t", opts) // want RegisterOrdersHandlerFromEndpoint
	gateway.RegisterOrdersHandlerFromEndpoint(ctx, mux, "t", nil)  // want RegisterOrdersHandlerFromEndpoint
	for _, each := range []register{gateway.RegisterOrdersHandlerFromEndpoint} {
		each(ctx, mux, "t", opts) // want Register…HandlerFromEndpoint
	}
}

func wrapped(ctx context.Context, mux *runtime.ServeMux, clock *hlc.Clock, each register, passedIn []grpc.DialOption) {
	opts := append([]grpc.DialOption{grpc.WithInsecure()}, grpcmw.DialOptions(clock)...)
	gateway.RegisterOrdersHandlerFromEndpoint(ctx, mux, "t", opts)
	gateway.RegisterOrdersHandlerFromEndpoint(ctx, mux, "t", passedIn)
	each(ctx, mux, "t", opts)
}
