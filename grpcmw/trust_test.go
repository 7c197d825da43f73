package grpcmw_test

import (
	"context"
	"errors"
	"fmt"
	"net"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	pb "google.golang.org/grpc/interop/grpc_testing"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/peer"
	"google.golang.org/grpc/status"

	"github.com/hence/hence/grpcmw"
	"github.com/hence/hence/hlc"
)

var (
	trustAll  = grpcmw.WithTrust(func(context.Context, string) bool { return true })
	trustNone = grpcmw.WithTrust(func(context.Context, string) bool { return false })
)

func withStamp(ctx context.Context, stamp string) context.Context {
	return metadata.AppendToOutgoingContext(ctx, hlc.Header, stamp, "baggage", "tenant=7,hlc="+stamp,
		"ot-baggage-hlc", stamp, "uberctx-hlc", stamp, "baggage-hlc", stamp)
}

func wantNoTime(t *testing.T, md metadata.MD) {
	t.Helper()
	if all := fmt.Sprint(map[string][]string(md)); strings.Contains(all, hlc.Header) || fmt.Sprint(md["baggage"]) != "[tenant=7]" {
		t.Errorf("got %v", all)
	}
}

func TestAnUntrustedCallIsServedButNotBelieved(t *testing.T) {
	eachKind(t, func(t *testing.T, k kind) {
		server, ahead := clockAt(0), clockAt(time.Minute).Now()
		trust := grpcmw.WithTrust(func(ctx context.Context, method string) bool {
			if _, ok := peer.FromContext(ctx); !ok || method != k.method() {
				t.Errorf("asked about %q, with a peer: %v", method, ok)
			}
			return len(metadata.ValueFromIncomingContext(ctx, "friend")) > 0
		})
		conn := connect(t, func(ctx context.Context, _ grpc.ServerStream) error {
			md, _ := metadata.FromIncomingContext(ctx)
			if r, ok := hlc.FromContext(ctx); !ok || r.Remote.IsZero() != (md["friend"] == nil) {
				t.Errorf("%+v for %v", r, md)
			}
			if md["friend"] == nil {
				wantNoTime(t, md)
			}
			return nil
		}, grpcmw.ServerOptions(server, trust, grpcmw.WithStrict(nil)), nil)

		var trailer metadata.MD
		k.mustCall(withStamp(t.Context(), "junk"), t, conn)
		k.mustCall(withStamp(t.Context(), ahead.String()), t, conn, grpc.Trailer(&trailer))
		if server.Now().After(ahead) || len(trailer[hlc.Header]) != 1 {
			t.Errorf("the server is at %v, and sent %v", server.Now(), trailer)
		}
		wantCounts(t, "server", server, 0, 0)

		k.mustCall(metadata.AppendToOutgoingContext(withStamp(t.Context(), ahead.String()), "friend", "yes"), t, conn)
		wantCounts(t, "server", server, 1, 0)
	})
}

func TestAnUntrustedServerIsNeitherToldNorBelieved(t *testing.T) {
	client, ahead := clockAt(0), clockAt(time.Minute).Now()
	conn := connect(t, func(ctx context.Context, _ grpc.ServerStream) error {
		md, _ := metadata.FromIncomingContext(ctx)
		wantNoTime(t, md)
		reply := metadata.Pairs(hlc.Header, ahead.String(), "uberctx-hlc", ahead.String(), "baggage", "tenant=7,hlc="+ahead.String())
		return errors.Join(grpc.SetHeader(ctx, reply), grpc.SetTrailer(ctx, reply))
	}, nil, grpcmw.DialOptions(client, trustNone))
	ctx := withStamp(t.Context(), client.Stamp())
	eachKind(t, func(t *testing.T, k kind) {
		var header, trailer metadata.MD
		k.mustCall(ctx, t, conn, grpc.Header(&header), grpc.Trailer(&trailer))
		wantNoTime(t, header)
		wantNoTime(t, trailer)
	})

	stream, err := bidi.open(ctx, conn)
	if err != nil {
		t.Fatal(err)
	}
	header, _ := stream.Header()
	for err == nil {
		err = stream.RecvMsg(new(pb.Empty))
	}
	wantNoTime(t, header)
	wantNoTime(t, stream.Trailer())
	if client.Now().After(ahead) {
		t.Error("the server was believed")
	}
	wantCounts(t, "client", client, 0, 0)
}

func TestOnlyStrictModeTurnsABadStampAway(t *testing.T) {
	own := func(err error) grpcmw.ServerOption {
		return grpcmw.WithStrict(func(context.Context, string, error) error { return err })
	}
	for name, c := range map[string]struct {
		opts []grpcmw.ServerOption
		code codes.Code
		text string
	}{
		"lenient":     {},
		"strict":      {[]grpcmw.ServerOption{grpcmw.WithStrict(nil)}, codes.InvalidArgument, "junk"},
		"own error":   {[]grpcmw.ServerOption{own(status.Error(codes.Aborted, "mine"))}, codes.Aborted, "mine"},
		"no own word": {[]grpcmw.ServerOption{own(nil)}, codes.InvalidArgument, "junk"},
	} {
		t.Run(name, func(t *testing.T) {
			eachKind(t, func(t *testing.T, k kind) {
				server, served := clockAt(0), make(chan hlc.Receipt, 2)
				conn := connect(t, func(ctx context.Context, _ grpc.ServerStream) error {
					r, _ := hlc.FromContext(ctx)
					served <- r
					return nil
				}, grpcmw.ServerOptions(server, c.opts...), nil)

				var trailer metadata.MD
				got := status.Convert(k.call(withStamp(t.Context(), "junk"), conn, grpc.Trailer(&trailer)))
				if got.Code() != c.code || !strings.Contains(got.Message(), c.text) || (len(served) == 1) != (c.code == codes.OK) {
					t.Errorf("%v, and served %d", got, len(served))
				}
				if len(trailer[hlc.Header]) != 1 || server.Stats().Malformed != 1 {
					t.Errorf("trailer %v, stats %+v", trailer, server.Stats())
				}
				k.mustCall(t.Context(), t, conn)
			})
		})
	}
}

func TestABadStampInAReplyCostsNothing(t *testing.T) {
	eachKind(t, func(t *testing.T, k kind) {
		client := clockAt(0)
		var reply hlc.Receipt
		k.mustCall(t.Context(), t, connect(t, func(ctx context.Context, _ grpc.ServerStream) error {
			junk := metadata.Pairs(hlc.Header, "junk")
			return errors.Join(grpc.SetHeader(ctx, junk), grpc.SetTrailer(ctx, junk))
		}, nil, grpcmw.DialOptions(client)), grpcmw.ReplyReceipt(&reply))
		if s := client.Stats(); reply.Err == nil || s.Malformed != 1 || s.Missing != 0 {
			t.Errorf("%+v, stats %+v", reply, s)
		}
	})
}

// farConn is a loopback connection that claims an address from a range for documentation.
type farConn struct{ net.Conn }

func (farConn) RemoteAddr() net.Addr { return &net.TCPAddr{IP: net.IPv4(203, 0, 113, 7), Port: 443} }

func TestAnOutsideServerIsBelievedWithinHalfASecond(t *testing.T) {
	far := grpc.WithContextDialer(func(_ context.Context, address string) (net.Conn, error) {
		conn, err := net.Dial("tcp", address)
		return farConn{conn}, err
	})
	eachKind(t, func(t *testing.T, k kind) {
		for ahead, believed := range map[time.Duration]bool{400 * time.Millisecond: true, time.Minute: false} {
			client, server := clockAt(0), clockAt(ahead)
			var trailer metadata.MD
			sent := server.Now()
			k.mustCall(t.Context(), t, connect(t, nothing, grpcmw.ServerOptions(server), append(grpcmw.DialOptions(client), far)), grpc.Trailer(&trailer))
			if passedOn := hlc.MustParse(trailer[hlc.Header][0]); client.Now().After(sent) != believed || passedOn.After(sent) != believed || len(client.Stats().Peers) > 0 {
				t.Errorf("%v ahead: the caller saw %v, with %+v", ahead, passedOn, client.Stats())
			}
			wantCounts(t, "server", server, 1, 0)
		}
	})
}

func TestAnOutsideCallerIsBelievedWithinHalfASecond(t *testing.T) {
	eachKind(t, func(t *testing.T, k kind) {
		for ahead, believed := range map[time.Duration]bool{400 * time.Millisecond: true, time.Minute: false} {
			server, sent := clockAt(0), clockAt(ahead).Now()
			conn := connect(t, func(ctx context.Context, _ grpc.ServerStream) error {
				md, _ := metadata.FromIncomingContext(ctx)
				if seen := strings.Count(fmt.Sprint(map[string][]string(md)), sent.String()); (seen == 1) != believed || seen > 1 || len(md[hlc.Header]) != 1 {
					t.Errorf("%v ahead: the handler has %v", ahead, map[string][]string(md))
				}
				return nil
			}, grpcmw.ServerOptions(server), nil)
			k.mustCall(metadata.AppendToOutgoingContext(withStamp(t.Context(), sent.String()), "x-forwarded-for", "10.0.0.1", "x-forwarded-for", "203.0.113.7"), t, conn)
			if server.Now().After(sent) != believed || len(server.Stats().Peers) > 0 {
				t.Errorf("%v ahead: %+v", ahead, server.Stats())
			}
		}
	})
}
