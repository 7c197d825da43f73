package grpcmw_test

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/encoding/gzip"
	pb "google.golang.org/grpc/interop/grpc_testing"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	"github.com/hence/hence/grpcmw"
	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/internal/adapt"
)

// lessOurs returns a plain map, since newer versions of gRPC print no values of an MD.
func lessOurs(md metadata.MD) map[string][]string {
	md = maps.Clone(md)
	delete(md, hlc.Header)
	delete(md, ":authority") // it has the port
	return md
}

// transcript runs a program that uses what gRPC offers, and returns all that it saw.
// ours stands between the program's own interceptors.
func transcript(t *testing.T, k kind, result error, serverOurs []grpc.ServerOption, dialOurs []grpc.DialOption) string {
	seen := make(chan string, 64)
	note := func(values ...any) { seen <- fmt.Sprintln(values...) }
	noting := func(name string) (grpc.UnaryServerInterceptor, grpc.StreamServerInterceptor) {
		return around(func(_ context.Context, next func() error) error {
			note(name)
			err := next()
			note(name, err)
			return err
		})
	}
	calling := func(name string) grpc.UnaryClientInterceptor {
		return func(ctx context.Context, method string, req, resp any, cc *grpc.ClientConn, invoke grpc.UnaryInvoker, opts ...grpc.CallOption) error {
			return invoke(metadata.AppendToOutgoingContext(ctx, "via", name), method, req, resp, cc, opts...)
		}
	}
	conn := connect(t, func(ctx context.Context, _ grpc.ServerStream) error {
		md, _ := metadata.FromIncomingContext(ctx)
		note(lessOurs(md), grpc.SetSendCompressor(ctx, gzip.Name))
		note(grpc.SetHeader(ctx, metadata.Pairs("head", "1")), grpc.SetTrailer(ctx, metadata.Pairs("tail", "2", "tail", "3")))
		return result
	},
		slices.Concat(chained(noting("before")), serverOurs, chained(noting("after")), sole(noting("sole"))),
		slices.Concat([]grpc.DialOption{grpc.WithChainUnaryInterceptor(calling("before"))}, dialOurs,
			[]grpc.DialOption{grpc.WithChainUnaryInterceptor(calling("after")), grpc.WithUnaryInterceptor(calling("sole"))}))

	own := metadata.Pairs("user", "a", "user", "b", "key-bin", "\x00\xff", "baggage", "tenant=7")
	var header, trailer metadata.MD
	err := k.call(metadata.NewOutgoingContext(t.Context(), own), conn, grpc.Header(&header), grpc.Trailer(&trailer))
	note(map[string][]string(own), lessOurs(header), lessOurs(trailer), err, status.Convert(err).Details())
	var all strings.Builder
	for len(seen) > 0 {
		all.WriteString(<-seen)
	}
	return all.String()
}

func TestBareAndWrappedAgree(t *testing.T) {
	detailed, _ := status.New(codes.FailedPrecondition, "sold out").WithDetails(&pb.EchoStatus{Code: 7})
	eachKind(t, func(t *testing.T, k kind) {
		for _, result := range []error{nil, detailed.Err(), context.DeadlineExceeded} {
			bare := transcript(t, k, result, nil, nil)
			for _, trust := range []grpcmw.Option{trustAll, trustNone} {
				if wrapped := transcript(t, k, result, grpcmw.ServerOptions(clockAt(0), trust), grpcmw.DialOptions(clockAt(0), trust)); wrapped != bare {
					t.Errorf("bare:\n%swrapped:\n%s", bare, wrapped)
				}
			}
		}
	})
}

func TestRetriesStillHappen(t *testing.T) {
	policy := grpc.WithDefaultServiceConfig(`{"methodConfig": [{"name": [{}], "retryPolicy": {"maxAttempts": 3,
		"initialBackoff": "0.001s", "maxBackoff": "0.001s", "backoffMultiplier": 1, "retryableStatusCodes": ["UNAVAILABLE"]}}]}`)
	eachKind(t, func(t *testing.T, k kind) {
		client, server := clockAt(0), clockAt(0)
		var attempts atomic.Int32
		k.mustCall(t.Context(), t, connect(t, func(context.Context, grpc.ServerStream) error {
			if attempts.Add(1) < 3 {
				return status.Error(codes.Unavailable, "busy")
			}
			return nil
		}, grpcmw.ServerOptions(server), append(grpcmw.DialOptions(client), policy)))
		wantCounts(t, "server", server, 3, 0)
		wantCounts(t, "client", client, 1, 0)
	})
}

func TestAForwardedStampIsReplacedOnACopy(t *testing.T) {
	eachKind(t, func(t *testing.T, k kind) {
		own := metadata.Pairs(hlc.Header, "old")
		ctx := metadata.AppendToOutgoingContext(metadata.NewOutgoingContext(t.Context(), own), "HLC", "older", "user", "a")
		k.mustCall(ctx, t, connect(t, func(ctx context.Context, _ grpc.ServerStream) error {
			md, _ := metadata.FromIncomingContext(ctx)
			if _, err := hlc.Parse(strings.Join(md[hlc.Header], ",")); err != nil || len(md["user"]) != 1 {
				t.Errorf("got %v", md)
			}
			return nil
		}, nil, grpcmw.DialOptions(clockAt(0))))
		if len(own) != 1 || !slices.Equal(own[hlc.Header], []string{"old"}) {
			t.Errorf("the caller's metadata became %v", own)
		}
	})
}

func TestTheCallersOptionsAreNotAppendedTo(t *testing.T) {
	shared := make([]grpc.CallOption, 3)
	shared[0] = grpc.WaitForReady(true)
	unary.mustCall(t.Context(), t, connect(t, nothing, nil, grpcmw.DialOptions(clockAt(0))), shared[:1]...)
	if shared[1] != nil {
		t.Errorf("the caller's slice got a %T", shared[1])
	}
}

// HTTP/2 counts 32 bytes for each field, beside its name and value.
func TestTheRoomThatTheDocsAskForIsEnough(t *testing.T) {
	const room = 133
	if need := len(hlc.Header) + adapt.MaxStampLen + 32; need != room {
		t.Fatalf("docs/grpc.md says %d bytes, and a stamp may take %d", room, need)
	}
	keys, err := hlc.NewKeyring([]byte(strings.Repeat("k", 32)))
	if err != nil {
		t.Fatal(err)
	}
	signing, _ := newClock(0, hlc.WithKeyring(keys))
	fits := func(limit uint32, opts []grpc.DialOption) bool {
		return unary.call(t.Context(), connect(t, nothing, []grpc.ServerOption{grpc.MaxHeaderListSize(limit)}, opts)) == nil
	}
	tight := uint32(256)
	for tight < 1024 && !fits(tight, nil) {
		tight += 16
	}
	if fits(tight, grpcmw.DialOptions(signing)) || !fits(tight+room, grpcmw.DialOptions(signing)) {
		t.Errorf("a bare call fits in %d bytes, and a stamped one should need up to %d more", tight, room)
	}
}

func TestSetUpMistakesPanicWithTheRemedy(t *testing.T) {
	for name, mistake := range map[string]func(){
		"ServerOptions": func() { grpcmw.ServerOptions(nil) },
		"DialOptions":   func() { grpcmw.DialOptions(nil) },
		"WithTrust":     func() { grpcmw.WithTrust(nil) },
		"WithProbes":    func() { grpcmw.WithProbes(nil) },
		"CatchUp":       func() { grpcmw.CatchUp(catchup.New(), 1, nil, "List") },
		"Gateway":       func() { grpcmw.Gateway(nil) },
		"ReplyReceipt":  func() { grpcmw.ReplyReceipt(nil) },
	} {
		t.Run(name, func(t *testing.T) {
			defer func() {
				if text := fmt.Sprint(recover()); !strings.HasPrefix(text, "grpcmw."+name+": ") || !strings.Contains(text, "; ") {
					t.Errorf("panic: %s", text)
				}
			}()
			mistake()
		})
	}
}
