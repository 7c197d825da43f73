package bench_test

import (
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

	"github.com/hence/hence/grpcmw"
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

// What hence adds to a bare call, at both ends, over what otelgrpc adds: with traces
// and metrics, and with traces alone. Its spans are sampled, and exported nowhere.
// The sides take turns, since each difference is small beside a machine's drift.
func BenchmarkThroughputGRPC(b *testing.B) {
	withOtel := func(opts ...otelgrpc.Option) func() {
		opts = append(opts, otelgrpc.WithTracerProvider(sdktrace.NewTracerProvider()),
			otelgrpc.WithPropagators(propagation.NewCompositeTextMapPropagator(propagation.TraceContext{}, propagation.Baggage{})))
		return grpcCall(b, []grpc.ServerOption{grpc.StatsHandler(otelgrpc.NewServerHandler(opts...))},
			[]grpc.DialOption{grpc.WithStatsHandler(otelgrpc.NewClientHandler(opts...))})
	}
	const bare, hence, traces, otel, each = 0, 1, 2, 3, 20
	calls := [...]func(){
		bare:   grpcCall(b, nil, nil),
		hence:  grpcCall(b, grpcmw.ServerOptions(newClock()), grpcmw.DialOptions(newClock())),
		traces: withOtel(),
		otel:   withOtel(otelgrpc.WithMeterProvider(sdkmetric.NewMeterProvider(sdkmetric.WithReader(sdkmetric.NewManualReader())))),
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
	b.ReportMetric(100*added(hence)/added(otel), "%-of-otelgrpc")
	b.ReportMetric(100*added(hence)/added(traces), "%-of-traces-alone")
}
