package gateway_test

import (
	"context"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/grpc-ecosystem/grpc-gateway/v2/runtime"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	pb "google.golang.org/grpc/interop/grpc_testing"
	"google.golang.org/grpc/metadata"

	"github.com/hence/hence/grpcmw"
	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/hlc/hlctest"
	"github.com/hence/hence/httpmw"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func newClock(source hlc.Source) *hlc.Clock {
	return hlc.New(hlc.WithSource(source), hlc.WithLogger(slog.New(slog.DiscardHandler)))
}

// A shop is a backend behind a gateway. Its view catches up only when the gate asks.
type shop struct {
	pb.UnimplementedTestServiceServer
	url                     string
	edge, backend           *hlc.Clock
	wall                    *hlctest.Manual // of both
	stored, applied, passes atomic.Int32
	lastRead                atomic.Pointer[metadata.MD]
}

// EmptyCall is the write.
func (s *shop) EmptyCall(context.Context, *pb.Empty) (*pb.Empty, error) {
	s.stored.Add(1)
	return new(pb.Empty), nil
}

// UnaryCall is the read. Its payload has a byte for each write in the view.
func (s *shop) UnaryCall(ctx context.Context, _ *pb.SimpleRequest) (*pb.SimpleResponse, error) {
	md, _ := metadata.FromIncomingContext(ctx)
	s.lastRead.Store(&md)
	return &pb.SimpleResponse{Payload: &pb.Payload{Body: make([]byte, s.applied.Load())}}, nil
}

func (s *shop) catchUp(context.Context) error {
	s.passes.Add(1)
	s.applied.Store(s.stored.Load())
	return nil
}

const listOrders = pb.TestService_UnaryCall_FullMethodName

func newShop(t *testing.T, bounded bool) *shop {
	s := &shop{wall: hlctest.NewManual(time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC))}
	s.edge, s.backend = newClock(s.wall), newClock(s.wall)
	gate := catchup.New(s.catchUp)
	if bounded {
		gate = catchup.NewBounded(s.backend, time.Second, s.catchUp)
	}
	server := newBackend(s.backend, gate)
	pb.RegisterTestServiceServer(server, s)
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(server.Stop)

	front := httptest.NewServer(must(newGateway(t.Context(), s.edge, listener.Addr().String())))
	t.Cleanup(front.Close)
	s.url = front.URL
	return s
}

func newBackend(clock *hlc.Clock, gate *catchup.Gate) *grpc.Server {
	const timeout = time.Minute
	reads := grpcmw.CatchUp(gate, timeout, nil, listOrders)
	server := grpc.NewServer(append(grpcmw.ServerOptions(clock), reads...)...)
	return server
}

func newGateway(ctx context.Context, clock *hlc.Clock, target string) (http.Handler, error) {
	mux := runtime.NewServeMux(runtime.WithIncomingHeaderMatcher(withPrefixed))
	dialOpts := []grpc.DialOption{grpc.WithTransportCredentials(insecure.NewCredentials())}

	err := RegisterOrdersHandlerFromEndpoint(ctx, mux, target, append(dialOpts, grpcmw.DialOptions(clock)...))
	handler := httpmw.Middleware(clock)(httpmw.RememberWrites(clock)(grpcmw.Gateway(mux)))

	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !r.URL.Query().Has("trusted") {
			r.RemoteAddr = "203.0.113.7:4711" // nothing is sent there
		}
		handler.ServeHTTP(w, r)
	}), err
}

// withPrefixed also forwards the headers that begin with Grpc-Metadata-. That is the default
// of v2.26, and an option of the newest version.
func withPrefixed(header string) (string, bool) {
	if key, ok := strings.CutPrefix(header, runtime.MetadataHeaderPrefix); ok {
		return key, true
	}
	return runtime.DefaultHeaderMatcher(header)
}

// RegisterOrdersHandlerFromEndpoint does what protoc-gen-grpc-gateway would generate.
func RegisterOrdersHandlerFromEndpoint(ctx context.Context, mux *runtime.ServeMux, target string, opts []grpc.DialOption) error {
	conn, err := grpc.NewClient(target, opts...)
	if err != nil {
		return err
	}
	context.AfterFunc(ctx, func() { conn.Close() })
	route := func(method string) runtime.HandlerFunc {
		return func(w http.ResponseWriter, r *http.Request, _ map[string]string) {
			_, marshaler := runtime.MarshalerForRequest(mux, r)
			ctx, resp := must(runtime.AnnotateContext(r.Context(), mux, r, method)), new(pb.SimpleResponse)
			var md runtime.ServerMetadata
			err := conn.Invoke(ctx, method, new(pb.Empty), resp, grpc.Header(&md.HeaderMD), grpc.Trailer(&md.TrailerMD))
			if ctx = runtime.NewServerMetadataContext(ctx, md); err != nil {
				runtime.HTTPError(ctx, mux, marshaler, w, r, err)
				return
			}
			runtime.ForwardResponseMessage(ctx, mux, marshaler, w, r, resp)
		}
	}
	if err := mux.HandlePath(http.MethodPost, "/orders", route(pb.TestService_EmptyCall_FullMethodName)); err != nil {
		return err
	}
	return mux.HandlePath(http.MethodGet, "/orders", route(listOrders))
}
