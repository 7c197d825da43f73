package grpcmw_test

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	pb "google.golang.org/grpc/interop/grpc_testing"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlctest"
)

// newClock returns a clock whose wall clock stands still until the test moves it, so
// that only a stamp can order it after one that is ahead.
func newClock(offset time.Duration, opts ...hlc.Option) (*hlc.Clock, *hlctest.Manual) {
	source := hlctest.NewManual(time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC).Add(offset))
	return hlc.New(append(opts, hlc.WithSource(source), hlc.WithLogger(slog.New(slog.DiscardHandler)))...), source
}

func clockAt(offset time.Duration) *hlc.Clock {
	clock, _ := newClock(offset)
	return clock
}

// work is the body of every method. stream is nil in a unary one.
type work func(ctx context.Context, stream grpc.ServerStream) error

func nothing(context.Context, grpc.ServerStream) error { return nil }

type kind struct {
	name string
	grpc.StreamDesc
}

var (
	unary = kind{name: "Unary"}
	bidi  = kind{"Bidi", grpc.StreamDesc{ClientStreams: true, ServerStreams: true}}
	kinds = []kind{unary, {"Up", grpc.StreamDesc{ClientStreams: true}}, {"Down", grpc.StreamDesc{ServerStreams: true}}, bidi}
)

func eachKind(t *testing.T, test func(*testing.T, kind)) {
	t.Helper()
	for _, k := range kinds {
		t.Run(k.name, func(t *testing.T) { test(t, k) })
	}
}

func (k kind) method() string { return "/test.Service/" + k.name }

// service has a method of each kind, which takes one message, does w and sends one.
func service(w work) *grpc.ServiceDesc {
	desc := &grpc.ServiceDesc{ServiceName: "test.Service", Methods: []grpc.MethodDesc{{
		MethodName: unary.name,
		Handler: func(_ any, ctx context.Context, decode func(any) error, intercept grpc.UnaryServerInterceptor) (any, error) {
			if err := decode(new(pb.Empty)); err != nil {
				return nil, err
			}
			handler := func(ctx context.Context, _ any) (any, error) { return new(pb.Empty), w(ctx, nil) }
			if intercept == nil {
				return handler(ctx, nil)
			}
			return intercept(ctx, nil, &grpc.UnaryServerInfo{FullMethod: unary.method()}, handler)
		},
	}}}
	for _, k := range kinds[1:] {
		k.StreamName, k.Handler = k.name, func(_ any, stream grpc.ServerStream) error {
			if err := stream.RecvMsg(new(pb.Empty)); err != nil {
				return err
			}
			if err := w(stream.Context(), stream); err != nil {
				return err
			}
			return stream.SendMsg(new(pb.Empty))
		}
		desc.Streams = append(desc.Streams, k.StreamDesc)
	}
	return desc
}

// connect serves w on loopback, and returns a client of it.
func connect(t *testing.T, w work, serverOpts []grpc.ServerOption, dialOpts []grpc.DialOption) *grpc.ClientConn {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	server := grpc.NewServer(serverOpts...)
	server.RegisterService(service(w), nil)
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(server.Stop)
	conn, err := grpc.NewClient(listener.Addr().String(), append(dialOpts, grpc.WithTransportCredentials(insecure.NewCredentials()))...)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	return conn
}

func (k kind) open(ctx context.Context, conn *grpc.ClientConn, opts ...grpc.CallOption) (grpc.ClientStream, error) {
	stream, err := conn.NewStream(ctx, &k.StreamDesc, k.method(), opts...)
	if err != nil {
		return nil, err
	}
	_ = stream.SendMsg(new(pb.Empty)) // RecvMsg has the error
	return stream, stream.CloseSend()
}

// call reads a reply as far as generated code would.
func (k kind) call(ctx context.Context, conn *grpc.ClientConn, opts ...grpc.CallOption) error {
	if k.name == unary.name {
		return conn.Invoke(ctx, k.method(), new(pb.Empty), new(pb.Empty), opts...)
	}
	stream, err := k.open(ctx, conn, opts...)
	for err == nil {
		if err = stream.RecvMsg(new(pb.Empty)); !k.ServerStreams {
			return err
		}
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

func (k kind) mustCall(ctx context.Context, t *testing.T, conn *grpc.ClientConn, opts ...grpc.CallOption) {
	t.Helper()
	if err := k.call(ctx, conn, opts...); err != nil {
		t.Fatal(err)
	}
}

// wantCounts takes numbers of messages. A reply has a second stamp if its header left before its trailer.
func wantCounts(t *testing.T, who string, clock *hlc.Clock, accepted, missing uint64) {
	t.Helper()
	if s := clock.Stats(); s.Accepted < accepted || s.Accepted > 2*accepted || s.Missing != missing {
		t.Errorf("%s: accepted %d and missing %d, want %d and %d", who, s.Accepted, s.Missing, accepted, missing)
	}
}

// around makes a pair of server interceptors from one function.
func around(f func(ctx context.Context, next func() error) error) (grpc.UnaryServerInterceptor, grpc.StreamServerInterceptor) {
	return func(ctx context.Context, req any, _ *grpc.UnaryServerInfo, handler grpc.UnaryHandler) (resp any, err error) {
			err = f(ctx, func() (err error) { resp, err = handler(ctx, req); return err })
			return resp, err
		}, func(srv any, stream grpc.ServerStream, _ *grpc.StreamServerInfo, handler grpc.StreamHandler) error {
			return f(stream.Context(), func() error { return handler(srv, stream) })
		}
}

func chained(u grpc.UnaryServerInterceptor, s grpc.StreamServerInterceptor) []grpc.ServerOption {
	return []grpc.ServerOption{grpc.ChainUnaryInterceptor(u), grpc.ChainStreamInterceptor(s)}
}

func sole(u grpc.UnaryServerInterceptor, s grpc.StreamServerInterceptor) []grpc.ServerOption {
	return []grpc.ServerOption{grpc.UnaryInterceptor(u), grpc.StreamInterceptor(s)}
}
