package grpcmw_test

import (
	"context"
	"fmt"
	"log"
	"net"
	"strings"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/health"
	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/peer"

	"github.com/hence/hence/grpcmw"
	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/hlc/hlctest"
)

func Example() {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		log.Fatal(err)
	}
	fast := hlc.New(hlc.WithSource(hlctest.NewOffset(time.Minute)))
	server := grpc.NewServer(grpcmw.ServerOptions(fast)...)
	grpc_health_v1.RegisterHealthServer(server, health.NewServer())
	go func() { _ = server.Serve(listener) }()
	defer server.Stop()

	clock := hlc.New()
	plain := grpc.WithTransportCredentials(insecure.NewCredentials())
	conn, err := grpc.NewClient(listener.Addr().String(), append(grpcmw.DialOptions(clock), plain)...)
	if err != nil {
		log.Fatal(err)
	}
	defer conn.Close()

	before := fast.Now()
	_, err = grpc_health_v1.NewHealthClient(conn).Check(context.Background(), &grpc_health_v1.HealthCheckRequest{})
	fmt.Println(clock.Now().After(before), err)
	// Output: true <nil>
}

// The manual's first lines, where the compiler sees them.
var _ = func(clock *hlc.Clock, target string, serverOpts []grpc.ServerOption, dialOpts []grpc.DialOption) (*grpc.Server, *grpc.ClientConn, error) {
	server := grpc.NewServer(append(grpcmw.ServerOptions(clock), serverOpts...)...)
	conn, err := grpc.NewClient(target, append(dialOpts, grpcmw.DialOptions(clock)...)...)
	return server, conn, err
}

// Only callers with a client certificate are believed.
func ExampleWithTrust() {
	certified := grpcmw.WithTrust(func(ctx context.Context, _ string) bool {
		p, ok := peer.FromContext(ctx)
		if !ok {
			return false
		}
		tls, ok := p.AuthInfo.(credentials.TLSInfo)
		return ok && len(tls.State.VerifiedChains) > 0
	})
	server := grpc.NewServer(grpcmw.ServerOptions(hlc.New(), certified)...)
	defer server.Stop()
	// Output:
}

// Health checks come without stamps, and are not counted as missing one.
func ExampleWithProbes() {
	probes := grpcmw.WithProbes(func(_ context.Context, method string) bool {
		return strings.HasPrefix(method, "/grpc.health.v1.Health/")
	})
	server := grpc.NewServer(grpcmw.ServerOptions(hlc.New(), probes)...)
	defer server.Stop()
	// Output:
}

// Only the method that reads the view waits for it.
func ExampleCatchUp() {
	clock := hlc.New()
	gate := catchup.New(func(context.Context) error { return nil }) // such as natsmw.ConsumerStage
	reads := grpcmw.CatchUp(gate, 2*time.Second, nil, "/shop.Orders/List")
	server := grpc.NewServer(append(grpcmw.ServerOptions(clock), reads...)...)
	defer server.Stop()
	// Output:
}
