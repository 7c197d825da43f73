package grpc_test

import (
	"context"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"testing"
	"time"

	"connectrpc.com/connect"
	pb "google.golang.org/grpc/interop/grpc_testing"

	"github.com/hence/hence/grpcmw"
	"github.com/hence/hence/httpmw"
)

func plainHTTP2() *http.Protocols {
	protocols := new(http.Protocols)
	protocols.SetUnencryptedHTTP2(true)
	return protocols
}

func http2Transport(t *testing.T) *http.Transport {
	transport := &http.Transport{Protocols: plainHTTP2()}
	t.Cleanup(transport.CloseIdleConnections)
	return transport
}

func serveHTTP2(t *testing.T, handler http.Handler) (addr string) {
	server := httptest.NewUnstartedServer(handler)
	server.Config.Protocols = plainHTTP2()
	server.Start()
	t.Cleanup(server.Close)
	return server.Listener.Addr().String()
}

func TestAConnectClientFollowsRepliesAndErrors(t *testing.T) {
	for method, fails := range map[string]bool{pb.TestService_EmptyCall_FullMethodName: false, pb.TestService_UnaryCall_FullMethodName: true} {
		client, server := newNode(0), newNode(time.Minute)
		addr, before := serve(t, func(context.Context) {}, grpcmw.ServerOptions(server.Clock)), server.Now()
		caller := &http.Client{Transport: httpmw.WrapTransport(http2Transport(t), client.Clock)}
		_, err := connect.NewClient[pb.Empty, pb.Empty](caller, "http://"+addr+method, connect.WithGRPC()).
			CallUnary(t.Context(), connect.NewRequest(new(pb.Empty)))
		if (err != nil) != fails || !client.Now().After(before) {
			t.Errorf("%s: the client is at %v, before %v; error: %v", method, client.Now(), before, err)
		}
		client.wantCounts(t, 1, 0)
	}
}

func TestAReverseProxyFollowsOnlyATrustedServer(t *testing.T) {
	for _, trusted := range []bool{true, false} {
		client, edge, server := newNode(0), newNode(0), newNode(10*time.Minute)
		addr, ahead := serve(t, func(context.Context) {}, grpcmw.ServerOptions(server.Clock)), server.Now()
		proxy := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: addr})
		proxy.Transport = httpmw.WrapTransport(http2Transport(t), edge.Clock, httpmw.WithTrust(func(*http.Request) bool { return trusted }))

		callTwice(t.Context(), t, serveHTTP2(t, httpmw.Middleware(edge.Clock)(proxy)), grpcmw.DialOptions(client.Clock))
		if edge.Now().After(ahead) != trusted || client.Now().After(ahead) != trusted {
			t.Errorf("trusted: %v; the server is at %v, the proxy at %v and the client at %v", trusted, ahead, edge.Now(), client.Now())
		}
	}
}
