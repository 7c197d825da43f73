package grpc_test

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"go.opentelemetry.io/contrib/instrumentation/google.golang.org/grpc/otelgrpc"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/baggage"
	"go.opentelemetry.io/otel/propagation"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"
	"go.opentelemetry.io/otel/trace"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	pb "google.golang.org/grpc/interop/grpc_testing"
	"google.golang.org/grpc/metadata"

	"github.com/hence/hence/grpcmw"
	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlctest"
	"github.com/hence/hence/httpmw"
	"github.com/hence/hence/otelprop"
)

// node is one end of a call.
type node struct {
	*hlc.Clock
	miswired atomic.Bool
}

func newNode(offset time.Duration) *node {
	n := new(node)
	n.Clock = hlc.New(hlc.WithSource(hlctest.NewOffset(offset)), hlc.WithLogger(slog.New(slog.DiscardHandler)),
		hlc.WithObserver(func(e hlc.Event) {
			if e.Kind == hlc.Miswired {
				n.miswired.Store(true)
			}
		}))
	return n
}

func (n *node) otel() []otelgrpc.Option {
	w3c := propagation.NewCompositeTextMapPropagator(propagation.TraceContext{}, propagation.Baggage{})
	return []otelgrpc.Option{otelgrpc.WithPropagators(otelprop.Wrap(w3c, n.Clock)), otelgrpc.WithTracerProvider(sdktrace.NewTracerProvider())}
}

func (n *node) serverOptions(oursFirst bool, opts ...grpcmw.ServerOption) []grpc.ServerOption {
	return beside(oursFirst, grpcmw.ServerOptions(n.Clock, opts...), grpc.StatsHandler(otelgrpc.NewServerHandler(n.otel()...)))
}

func (n *node) dialOptions(oursFirst bool, opts ...grpcmw.Option) []grpc.DialOption {
	return beside(oursFirst, grpcmw.DialOptions(n.Clock, opts...), grpc.WithStatsHandler(otelgrpc.NewClientHandler(n.otel()...)))
}

func beside[O any](oursFirst bool, ours []O, theirs O) []O {
	if oursFirst {
		return append(ours, theirs)
	}
	return slices.Insert(ours, 0, theirs)
}

// wantCounts takes numbers of calls. Each has up to two stamps, which both readers may receive.
func (n *node) wantCounts(t *testing.T, accepted, missing uint64) {
	t.Helper()
	if s := n.Stats(); s.Accepted < accepted || s.Accepted > 4*accepted || s.Missing != missing {
		t.Errorf("accepted %d and missing %d, want %d and %d", s.Accepted, s.Missing, accepted, missing)
	}
}

type service struct {
	pb.UnimplementedTestServiceServer
	see func(context.Context)
}

func (s service) EmptyCall(ctx context.Context, _ *pb.Empty) (*pb.Empty, error) {
	s.see(ctx)
	return new(pb.Empty), nil
}

func (s service) StreamingInputCall(stream pb.TestService_StreamingInputCallServer) error {
	s.see(stream.Context())
	return stream.SendAndClose(new(pb.StreamingInputCallResponse))
}

func newServer(see func(context.Context), opts []grpc.ServerOption) *grpc.Server {
	server := grpc.NewServer(opts...)
	pb.RegisterTestServiceServer(server, service{see: see})
	return server
}

func serve(t *testing.T, see func(context.Context), opts []grpc.ServerOption) (addr string) {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	server := newServer(see, opts)
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(server.Stop)
	return listener.Addr().String()
}

// callTwice makes a unary call and a stream.
func callTwice(ctx context.Context, t *testing.T, addr string, opts []grpc.DialOption) {
	t.Helper()
	conn, err := grpc.NewClient(addr, append(opts, grpc.WithTransportCredentials(insecure.NewCredentials()))...)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	client := pb.NewTestServiceClient(conn)
	if _, err := client.EmptyCall(ctx, new(pb.Empty)); err != nil {
		t.Fatal(err)
	}
	stream, err := client.StreamingInputCall(ctx)
	if err == nil {
		_, err = stream.CloseAndRecv()
	}
	if err != nil {
		t.Fatal(err)
	}
}

func inEitherOrder(t *testing.T, test func(t *testing.T, oursFirst bool)) {
	for _, oursFirst := range []bool{true, false} {
		t.Run(fmt.Sprint("ours first=", oursFirst), func(t *testing.T) { test(t, oursFirst) })
	}
}

func TestBesideOtelgrpc(t *testing.T) {
	inEitherOrder(t, func(t *testing.T, oursFirst bool) {
		client, server := newNode(time.Minute), newNode(0)
		bag, _ := baggage.Parse("tenant=7")
		ctx, span := sdktrace.NewTracerProvider().Tracer("").Start(baggage.ContextWithBaggage(t.Context(), bag), "test")
		sent := client.Now()
		addr := serve(t, func(ctx context.Context) {
			r, _ := hlc.FromContext(ctx)
			if !r.Remote.After(sent) || baggage.FromContext(ctx).String() != "tenant=7" || trace.SpanContextFromContext(ctx).TraceID() != span.SpanContext().TraceID() {
				t.Errorf("%+v, baggage %v, span %v", r, baggage.FromContext(ctx), trace.SpanContextFromContext(ctx))
			}
		}, server.serverOptions(oursFirst))
		callTwice(ctx, t, addr, client.dialOptions(oursFirst))
		server.wantCounts(t, 2, 0)
		client.wantCounts(t, 2, 0)
	})
}

// The stock propagator reads no stamp, so only ours can update the clock before the span starts.
func TestWithTheStockPropagatorOtelgrpcMustComeAfterOurs(t *testing.T) {
	inEitherOrder(t, func(t *testing.T, oursFirst bool) {
		client, server, spans := newNode(time.Minute), newNode(0), tracetest.NewSpanRecorder()
		provider := sdktrace.NewTracerProvider(sdktrace.WithSpanProcessor(otelprop.NewSpanProcessor(server.Clock)), sdktrace.WithSpanProcessor(spans))
		stock := otelgrpc.NewServerHandler(otelgrpc.WithPropagators(propagation.TraceContext{}), otelgrpc.WithTracerProvider(provider))
		sent := client.Now()
		addr := serve(t, func(context.Context) {}, beside(oursFirst, grpcmw.ServerOptions(server.Clock), grpc.StatsHandler(stock)))
		callTwice(t.Context(), t, addr, grpcmw.DialOptions(client.Clock))

		attributes := attribute.NewSet(spans.Started()[0].Attributes()...)
		if start, _ := attributes.Value(hlc.Header); hlc.MustParse(start.AsString()).After(sent) != oursFirst {
			t.Errorf("the span started at %s, for a call made after %v", start.AsString(), sent)
		}
	})
}

func TestOnlyACallWithNoStampAtAllIsMissingOne(t *testing.T) {
	client := newNode(0)
	inEitherOrder(t, func(t *testing.T, oursFirst bool) {
		server := newNode(0)
		addr := serve(t, func(context.Context) {}, server.serverOptions(oursFirst))
		callTwice(t.Context(), t, addr, nil)
		server.wantCounts(t, 0, 2)
		callTwice(t.Context(), t, addr, grpcmw.DialOptions(client.Clock))
		server.wantCounts(t, 2, 2)
		callTwice(t.Context(), t, addr, []grpc.DialOption{grpc.WithStatsHandler(otelgrpc.NewClientHandler(client.otel()...))})
		server.wantCounts(t, 4, 2)
	})
}

var nobody = grpcmw.WithTrust(func(context.Context, string) bool { return false })

func TestAServersTrustHoldsInEitherOrder(t *testing.T) {
	inEitherOrder(t, func(t *testing.T, oursFirst bool) {
		client, server := newNode(10*time.Minute), newNode(0)
		ahead := client.Now()
		callTwice(t.Context(), t, serve(t, func(context.Context) {}, server.serverOptions(oursFirst, nobody)), client.dialOptions(false))
		if server.Now().After(ahead) {
			t.Error("the client was believed")
		}
		server.wantCounts(t, 0, 0)
	})
}

func TestAClientsTrustHoldsOrTheMistakeIsReported(t *testing.T) {
	inEitherOrder(t, func(t *testing.T, oursFirst bool) {
		client := newNode(0)
		var told atomic.Bool
		callTwice(t.Context(), t, serve(t, func(ctx context.Context) {
			md, _ := metadata.FromIncomingContext(ctx)
			told.Store(told.Load() || len(md["hlc"]) > 0 || strings.Contains(fmt.Sprint(md["baggage"]), "hlc="))
		}, nil), client.dialOptions(oursFirst, nobody))
		if told.Load() != oursFirst || client.miswired.Load() != oursFirst {
			t.Errorf("told: %v, reported: %v", told.Load(), client.miswired.Load())
		}
	})
}

func TestAServerBehindHTTPMiddleware(t *testing.T) {
	for _, withOptions := range []bool{true, false} {
		client, server := newNode(0), newNode(time.Minute)
		var opts []grpc.ServerOption
		if withOptions {
			opts = grpcmw.ServerOptions(server.Clock)
		}
		front := serveHTTP2(t, httpmw.Middleware(server.Clock)(newServer(func(context.Context) {}, opts)))

		before := server.Now()
		callTwice(t.Context(), t, front, grpcmw.DialOptions(client.Clock))
		if !client.Now().After(before) {
			t.Error("the reply carried no time")
		}
		client.wantCounts(t, 2, 0)
		if missing := server.Stats().Missing; missing != 0 {
			t.Errorf("the server misses %d stamps", missing)
		}
	}
}
