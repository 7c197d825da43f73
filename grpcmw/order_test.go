package grpcmw_test

import (
	"context"
	"errors"
	"io"
	"slices"
	"strings"
	"sync"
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

func TestAReplyFollowsAllOfTheHandlersWork(t *testing.T) {
	failure := status.Error(codes.NotFound, "no such order")
	for name, c := range map[string]struct {
		early bool
		err   error
	}{"reply": {}, "error": {err: failure}, "early header": {early: true}, "early header and error": {true, failure}} {
		t.Run(name, func(t *testing.T) {
			eachKind(t, func(t *testing.T, k kind) {
				client := clockAt(time.Minute)
				server, wall := newClock(0)
				sent, last := client.Now(), make(chan hlc.Timestamp, 1)
				conn := connect(t, func(ctx context.Context, _ grpc.ServerStream) error {
					if r, _ := hlc.FromContext(ctx); !r.Remote.After(sent) || !r.Local.After(r.Remote) {
						t.Errorf("the handler has %+v for a call made after %v", r, sent)
					}
					if c.early {
						_ = grpc.SendHeader(ctx, nil)
					}
					wall.Advance(5 * time.Minute)
					last <- server.Now()
					return c.err
				}, grpcmw.ServerOptions(server), grpcmw.DialOptions(client))

				var reply hlc.Receipt
				if err := k.call(t.Context(), conn, grpcmw.ReplyReceipt(&reply)); !errors.Is(err, c.err) {
					t.Fatal(err)
				}
				if worked := <-last; !client.Now().After(worked) || !reply.Remote.After(worked) {
					t.Errorf("the reply, %+v, is not after %v", reply, worked)
				}
				wantCounts(t, "client", client, 1, 0)
				wantCounts(t, "server", server, 1, 0)
			})
		})
	}
}

func TestAStreamCarriesTimeAtItsStartAndEnd(t *testing.T) {
	for name, c := range map[string]struct {
		send func(grpc.ServerStream) error
		read func(grpc.ClientStream) error
	}{
		"header": {
			func(s grpc.ServerStream) error { return s.SendHeader(nil) },
			func(s grpc.ClientStream) error { _, err := s.Header(); return err },
		},
		"message": {
			func(s grpc.ServerStream) error { return s.SendMsg(new(pb.Empty)) },
			func(s grpc.ClientStream) error { return s.RecvMsg(new(pb.Empty)) },
		},
	} {
		t.Run(name, func(t *testing.T) {
			client := clockAt(0)
			server, wall := newClock(0)
			worked := make(chan hlc.Timestamp)
			conn := connect(t, func(_ context.Context, stream grpc.ServerStream) error {
				wall.Advance(time.Minute)
				first := server.Now()
				err := c.send(stream)
				worked <- first
				wall.Advance(time.Minute)
				worked <- server.Now()
				return err
			}, grpcmw.ServerOptions(server), grpcmw.DialOptions(client))

			stream, err := bidi.open(t.Context(), conn)
			if err != nil {
				t.Fatal(err)
			}
			if err := c.read(stream); err != nil || !client.Now().After(<-worked) {
				t.Errorf("the start carried no time; error: %v", err)
			}
			last := <-worked
			for err == nil {
				err = stream.RecvMsg(new(pb.Empty))
			}
			if !errors.Is(err, io.EOF) || !client.Now().After(last) {
				t.Errorf("the end carried no time; error: %v", err)
			}
			_ = stream.RecvMsg(new(pb.Empty))
			wantCounts(t, "client", client, 1, 0)
		})
	}
}

func TestAPanicThatIsRecoveredFurtherOutIsStamped(t *testing.T) {
	recoverer := sole(around(func(_ context.Context, next func() error) (err error) {
		defer func() { _, err = recover(), status.Error(codes.Internal, "panic") }()
		return next()
	}))
	eachKind(t, func(t *testing.T, k kind) {
		client, server := clockAt(0), clockAt(time.Minute)
		before := server.Now()
		conn := connect(t, func(context.Context, grpc.ServerStream) error { panic("oops") },
			append(grpcmw.ServerOptions(server), recoverer...), grpcmw.DialOptions(client))
		if err := k.call(t.Context(), conn); status.Code(err) != codes.Internal || !client.Now().After(before) {
			t.Errorf("no time came with %v", err)
		}
	})
}

func TestManyCallsAtOnce(t *testing.T) {
	const callers, calls = 16, 10
	client, server := clockAt(0), clockAt(time.Minute)
	conn := connect(t, func(ctx context.Context, _ grpc.ServerStream) error {
		sent := hlc.MustParse(metadata.ValueFromIncomingContext(ctx, "sent")[0])
		if r, _ := hlc.FromContext(ctx); !r.Remote.After(sent) {
			t.Errorf("%+v is not after %v", r, sent)
		}
		return grpc.SetTrailer(ctx, metadata.Pairs("worked", server.Stamp()))
	}, grpcmw.ServerOptions(server), grpcmw.DialOptions(client))

	var wg sync.WaitGroup
	for i := range callers {
		wg.Add(1)
		go func() {
			defer wg.Done()
			for range calls {
				var trailer metadata.MD
				ctx := metadata.AppendToOutgoingContext(t.Context(), "sent", client.Stamp())
				if err := kinds[i%len(kinds)].call(ctx, conn, grpc.Trailer(&trailer)); err != nil || !client.Now().After(hlc.MustParse(trailer["worked"][0])) {
					t.Errorf("the client is not after %v; error: %v", trailer, err)
				}
			}
		}()
	}
	wg.Wait()
	wantCounts(t, "client", client, callers*calls, 0)
	wantCounts(t, "server", server, callers*calls, 0)
}

func TestWhatCountsAsMissing(t *testing.T) {
	fail := func(context.Context, grpc.ServerStream) error { return status.Error(codes.Unavailable, "busy") }
	eachKind(t, func(t *testing.T, k kind) {
		server := clockAt(0)
		k.mustCall(t.Context(), t, connect(t, nothing, grpcmw.ServerOptions(server), nil))
		wantCounts(t, "server of a bare client", server, 0, 1)

		for name, c := range map[string]struct {
			work              work
			accepted, missing uint64
		}{
			"reply": {nothing, 0, 1},
			"error": {fail, 0, 1},
			"error after a header": {func(ctx context.Context, _ grpc.ServerStream) error {
				_ = grpc.SendHeader(ctx, nil)
				return status.Error(codes.NotFound, "none")
			}, 0, 1},
			"stamp in the header alone": {func(ctx context.Context, _ grpc.ServerStream) error {
				return grpc.SetHeader(ctx, metadata.Pairs(hlc.Header, server.Stamp()))
			}, 1, 0},
		} {
			client := clockAt(0)
			_ = k.call(t.Context(), connect(t, c.work, nil, grpcmw.DialOptions(client)))
			wantCounts(t, "client of a bare server's "+name, client, c.accepted, c.missing)
		}

		client := clockAt(0)
		ctx, cancel := context.WithCancel(t.Context())
		err := k.call(ctx, connect(t, func(ctx context.Context, _ grpc.ServerStream) error {
			_ = grpc.SendHeader(ctx, nil)
			cancel()
			<-ctx.Done()
			return ctx.Err()
		}, nil, grpcmw.DialOptions(client)))
		if status.Code(err) != codes.Canceled {
			t.Error(err)
		}
		wantCounts(t, "client that gave up", client, 0, 0)
	})
}

func TestAProbeIsNotMissingAStamp(t *testing.T) {
	eachKind(t, func(t *testing.T, k kind) {
		server := clockAt(0)
		probes := grpcmw.WithProbes(func(_ context.Context, method string) bool { return method == k.method() })
		conn := connect(t, nothing, grpcmw.ServerOptions(server, probes), nil)
		for _, each := range kinds {
			each.mustCall(t.Context(), t, conn)
		}
		k.mustCall(withStamp(t.Context(), clockAt(0).Stamp()), t, conn)
		wantCounts(t, "server", server, 1, uint64(len(kinds)-1))
	})
}

func TestAHeaderThatLeavesAtTheEndFollowsTheHandlersWork(t *testing.T) {
	failure := status.Error(codes.NotFound, "no such order")
	for name, c := range map[string]struct {
		own     metadata.MD
		err     error
		stamped bool
	}{
		"reply":                   {stamped: true},
		"error":                   {err: failure},
		"error with a set header": {metadata.Pairs("request-id", "7"), failure, false},
	} {
		t.Run(name, func(t *testing.T) {
			eachKind(t, func(t *testing.T, k kind) {
				server, wall := newClock(0)
				worked := make(chan hlc.Timestamp, 1)
				var header metadata.MD
				_ = k.call(t.Context(), connect(t, func(ctx context.Context, _ grpc.ServerStream) error {
					_ = grpc.SetHeader(ctx, c.own)
					wall.Advance(time.Minute)
					worked <- server.Now()
					return c.err
				}, grpcmw.ServerOptions(server), nil), grpc.Header(&header))
				if stamp, _ := hlc.Parse(strings.Join(header[hlc.Header], ",")); stamp.After(<-worked) != c.stamped {
					t.Errorf("the header has %q", header[hlc.Header])
				}
			})
		})
	}
}

func TestARefusalNamesTheCaller(t *testing.T) {
	where := make(chan string, 2)
	server, _ := newClock(0, hlc.WithObserver(func(e hlc.Event) { where <- e.Where }))
	unary.mustCall(withStamp(t.Context(), "junk"), t, connect(t, func(ctx context.Context, _ grpc.ServerStream) error {
		if p, _ := peer.FromContext(ctx); <-where != p.Addr.String() {
			t.Errorf("the event does not name %v", p.Addr)
		}
		return nil
	}, grpcmw.ServerOptions(server), nil))
}

func TestASecondClockIsFollowed(t *testing.T) {
	client, other := clockAt(0), clockAt(time.Minute)
	receipt := other.Receive()
	unary.mustCall(hlc.NewContext(t.Context(), receipt), t, connect(t, func(ctx context.Context, _ grpc.ServerStream) error {
		if r, _ := hlc.FromContext(ctx); !r.Remote.After(receipt.Local) {
			t.Errorf("%+v is not after %+v", r, receipt)
		}
		return nil
	}, grpcmw.ServerOptions(clockAt(0)), grpcmw.DialOptions(client)))
}

func TestEveryInterceptorRunsAfterTheCallWasReceived(t *testing.T) {
	eachKind(t, func(t *testing.T, k kind) {
		server, client := clockAt(0), clockAt(time.Minute)
		sent := client.Now()
		unary, stream := around(func(ctx context.Context, next func() error) error {
			if receipt, _ := hlc.FromContext(ctx); !receipt.Remote.After(sent) || !server.Now().After(sent) {
				t.Errorf("an interceptor ran before the clock was updated: %+v", receipt)
			}
			return next()
		})
		opts := slices.Concat(sole(unary, stream), chained(unary, stream), grpcmw.ServerOptions(server))
		k.mustCall(t.Context(), t, connect(t, nothing, opts, grpcmw.DialOptions(client)))
		wantCounts(t, "server", server, 1, 0)
	})
}
