package main

import (
	"context"
	"log/slog"
	"net"

	"go.opentelemetry.io/contrib/instrumentation/google.golang.org/grpc/otelgrpc"
	"google.golang.org/grpc"
	stockpb "google.golang.org/grpc/reflection/grpc_testing"

	"github.com/hence/hence/examples/internal/demo"
	"github.com/hence/hence/grpcmw"
)

// startStock reserves the goods for an order, over gRPC.
func startStock(_ context.Context, m *machine) error {
	tracing := grpc.StatsHandler(otelgrpc.NewServerHandler(otelgrpc.WithPropagators(traces)))
	return serveStock(m, grpc.NewServer(append(grpcmw.ServerOptions(m.clock), tracing)...))
}

// stockAPI borrows a generated service that comes with gRPC, so that the demo needs no protoc.
type stockAPI struct {
	stockpb.UnimplementedSearchServiceServer
	log *slog.Logger
}

func (s stockAPI) Search(ctx context.Context, req *stockpb.SearchRequest) (*stockpb.SearchResponse, error) {
	s.log.InfoContext(ctx, "got the reservation", "order", req.GetQuery(), "received", hopCall)

	s.log.InfoContext(ctx, "set the goods aside", "order", req.GetQuery(), "sent", hopReply)
	return new(stockpb.SearchResponse), nil
}

func serveStock(m *machine, server *grpc.Server) error {
	stockpb.RegisterSearchServiceServer(server, stockAPI{log: m.log})
	listener := demo.Must(net.Listen("tcp", "127.0.0.1:0"))
	m.urls[m.name] = listener.Addr().String()
	go func() { _ = server.Serve(listener) }() // it ends with Stop
	m.onStop(func() error { server.Stop(); return nil })
	return nil
}
