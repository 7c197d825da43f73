package bench_test

import (
	"context"
	"errors"
	"net"
	"slices"
	"testing"
	"time"

	"go.opentelemetry.io/contrib/instrumentation/google.golang.org/grpc/otelgrpc"
	"go.opentelemetry.io/otel/propagation"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/health"
	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/stats"

	"github.com/hence/hence/grpcmw"
	"github.com/hence/hence/hlc"
)

// grpcCall returns a function that makes one unary call over loopback.
func grpcCall(b *testing.B, serverOpts []grpc.ServerOption, dialOpts []grpc.DialOption) func() {
	listener, server := must(net.Listen("tcp", "127.0.0.1:0")), grpc.NewServer(serverOpts...)
	grpc_health_v1.RegisterHealthServer(server, health.NewServer())
	go func() { _ = server.Serve(listener) }()
	b.Cleanup(server.Stop)
	conn := must(grpc.NewClient(listener.Addr().String(), append(dialOpts, grpc.WithTransportCredentials(insecure.NewCredentials()))...))
	b.Cleanup(func() { conn.Close() })
	client, req := grpc_health_v1.NewHealthClient(conn), new(grpc_health_v1.HealthCheckRequest)
	return func() { must(client.Check(b.Context(), req)) }
}

// withMetadata returns a call that carries metadata of a stamp's size where hence carries
// stamps, and reads it at both ends. It goes round n values in each direction: HTTP/2 sends a
// constant only once, but must encode and index each value that it has not lately seen.
func withMetadata(b *testing.B, n int, opts ...grpc.ServerOption) func() {
	values, clock := make([]string, n), newClock()
	for i := range values {
		values[i] = clock.Stamp()
	}
	calls := 0
	server := func(ctx context.Context, req any, _ *grpc.UnaryServerInfo, handler grpc.UnaryHandler) (any, error) {
		md := metadata.MD{hlc.Header: metadata.ValueFromIncomingContext(ctx, hlc.Header)}
		check(errors.Join(grpc.SetHeader(ctx, md), grpc.SetTrailer(ctx, md)))
		return handler(ctx, req)
	}
	client := func(ctx context.Context, method string, req, resp any, cc *grpc.ClientConn, invoke grpc.UnaryInvoker, opts ...grpc.CallOption) error {
		var header, trailer metadata.MD
		calls++
		ctx = metadata.AppendToOutgoingContext(ctx, hlc.Header, values[calls%n])
		return invoke(ctx, method, req, resp, cc, append(slices.Clip(opts), grpc.Header(&header), grpc.Trailer(&trailer))...)
	}
	return grpcCall(b, append(opts, grpc.ChainUnaryInterceptor(server)), []grpc.DialOption{grpc.WithChainUnaryInterceptor(client)})
}

// idleStats does nothing, so it shows what gRPC charges for having a stats handler. hence
// needs one to receive a call before otelgrpc and all interceptors.
type idleStats struct{}

func (idleStats) TagConn(ctx context.Context, _ *stats.ConnTagInfo) context.Context { return ctx }
func (idleStats) TagRPC(ctx context.Context, _ *stats.RPCTagInfo) context.Context   { return ctx }
func (idleStats) HandleConn(context.Context, stats.ConnStats)                       {}
func (idleStats) HandleRPC(context.Context, stats.RPCStats)                         {}

// What hence adds to a bare call, at both ends, over what others add: constant metadata;
// the floor, which is changing metadata and an idle stats handler; and otelgrpc, with traces
// and metrics, and with traces alone. Its spans are sampled, and exported nowhere.
// The sides take turns, since each difference is small beside a machine's drift.
func BenchmarkThroughputGRPC(b *testing.B) {
	withOtel := func(opts ...otelgrpc.Option) func() {
		opts = append(opts, otelgrpc.WithTracerProvider(sdktrace.NewTracerProvider()),
			otelgrpc.WithPropagators(propagation.NewCompositeTextMapPropagator(propagation.TraceContext{}, propagation.Baggage{})))
		return grpcCall(b, []grpc.ServerOption{grpc.StatsHandler(otelgrpc.NewServerHandler(opts...))},
			[]grpc.DialOption{grpc.WithStatsHandler(otelgrpc.NewClientHandler(opts...))})
	}
	const bare, constant, floor, hence, traces, otel, each = 0, 1, 2, 3, 4, 5, 20
	calls := [...]func(){
		bare:     grpcCall(b, nil, nil),
		constant: withMetadata(b, 1),
		floor:    withMetadata(b, 1000, grpc.StatsHandler(idleStats{})),
		hence:    grpcCall(b, grpcmw.ServerOptions(newClock()), grpcmw.DialOptions(newClock())),
		traces:   withOtel(),
		otel:     withOtel(otelgrpc.WithMeterProvider(sdkmetric.NewMeterProvider(sdkmetric.WithReader(sdkmetric.NewManualReader())))),
	}
	var allocs [len(calls)]float64
	for i, call := range calls {
		allocs[i] = testing.AllocsPerRun(200, call)
	}
	var took [len(calls)][]float64
	for b.Loop() {
		for i, call := range calls {
			start := time.Now()
			for range each {
				call()
			}
			took[i] = append(took[i], float64(time.Since(start))/each)
		}
	}
	median := func(i int) float64 { slices.Sort(took[i]); return took[i][len(took[i])/2] }
	added := func(i int) float64 { return median(i) - median(bare) }
	b.ReportMetric(median(hence), "ns/op")
	b.ReportMetric(added(hence), "added-ns/op")
	b.ReportMetric(allocs[hence]-allocs[bare], "added-allocs/op")
	b.ReportMetric(allocs[constant]-allocs[bare], "constant-added-allocs/op")
	b.ReportMetric(allocs[floor]-allocs[bare], "floor-added-allocs/op")
	b.ReportMetric(100*added(hence)/added(floor), "%-of-floor")
	b.ReportMetric(100*added(hence)/added(constant), "%-of-constant")
	b.ReportMetric(100*added(constant)/added(otel), "constant-%-of-otelgrpc")
	b.ReportMetric(100*added(floor)/added(otel), "floor-%-of-otelgrpc")
	b.ReportMetric(100*added(hence)/added(otel), "%-of-otelgrpc")
	b.ReportMetric(100*added(hence)/added(traces), "%-of-traces-alone")
}
