package main

import (
	"context"

	"go.opentelemetry.io/contrib/instrumentation/google.golang.org/grpc/otelgrpc"
	"google.golang.org/grpc"
	"google.golang.org/protobuf/types/known/emptypb"
	"google.golang.org/protobuf/types/known/wrapperspb"

	"github.com/hence/hence/grpcmw"
)

// startStock reserves the goods for an order, over gRPC.
func startStock(_ context.Context, m *machine) error {
	tracing := grpc.StatsHandler(otelgrpc.NewServerHandler(otelgrpc.WithPropagators(traces)))
	return serveStock(m, grpc.NewServer(append(grpcmw.ServerOptions(m.clock), tracing)...))
}

const reserveMethod = "/demo.Stock/Reserve"

// serveStock does by hand what code from protoc would, so that the demo needs only Go.
func serveStock(m *machine, server *grpc.Server) error {
	reserve := func(ctx context.Context, req any) (any, error) {
		order := req.(*wrapperspb.StringValue).GetValue()
		m.log.InfoContext(ctx, "got the reservation", "order", order, "received", hopCall)

		m.log.InfoContext(ctx, "set the goods aside", "order", order, "sent", hopReply)
		return new(emptypb.Empty), nil
	}
	server.RegisterService(&grpc.ServiceDesc{ServiceName: "demo.Stock", Methods: []grpc.MethodDesc{{
		MethodName: "Reserve",
		Handler: func(_ any, ctx context.Context, decode func(any) error, intercept grpc.UnaryServerInterceptor) (any, error) {
			req := new(wrapperspb.StringValue)
			if err := decode(req); err != nil {
				return nil, err
			}
			if intercept == nil {
				return reserve(ctx, req)
			}
			return intercept(ctx, req, &grpc.UnaryServerInfo{FullMethod: reserveMethod}, reserve)
		},
	}}}, nil)
	return m.serveGRPC(server)
}
