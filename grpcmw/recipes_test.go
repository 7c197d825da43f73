package grpcmw_test

import (
	"context"
	"sync/atomic"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	pb "google.golang.org/grpc/interop/grpc_testing"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	"github.com/hence/hence/grpcmw"
	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/catchup"
)

// catchUp waits on Receipt.Local, which no other call shares. The gate skips a stamp
// that it has seen, and Remote is zero for a refused one.
func catchUp(gate *catchup.Gate, timeout time.Duration) grpc.UnaryServerInterceptor {
	return func(ctx context.Context, req any, _ *grpc.UnaryServerInfo, handler grpc.UnaryHandler) (any, error) {
		if r, _ := hlc.FromContext(ctx); !r.Remote.IsZero() || r.Err != nil {
			wait, cancel := context.WithTimeout(ctx, timeout)
			defer cancel()
			if gate.Wait(wait, r.Local) != nil {
				return nil, status.Error(codes.Unavailable, "the view is behind; try again")
			}
		}
		return handler(ctx, req)
	}
}

func TestCatchUpRecipe(t *testing.T) {
	good := clockAt(0).Stamp()
	for name, c := range map[string]struct {
		stamp string
		trust grpcmw.Option
		waits bool
	}{
		"stamped":   {good, trustAll, true},
		"refused":   {"junk", trustAll, true},
		"unstamped": {"", trustAll, false},
		"untrusted": {good, trustNone, false},
	} {
		t.Run(name, func(t *testing.T) {
			ctx := t.Context()
			if c.stamp != "" {
				ctx = metadata.AppendToOutgoingContext(ctx, hlc.Header, c.stamp)
			}
			serve := func(stage catchup.Stage, timeout time.Duration, read work) error {
				opts := append(grpcmw.ServerOptions(clockAt(0), c.trust), grpc.ChainUnaryInterceptor(catchUp(catchup.New(stage), timeout)))
				return unary.call(ctx, connect(t, read, opts, nil))
			}

			var applied atomic.Bool
			err := serve(func(context.Context) error { applied.Store(true); return nil }, time.Minute, func(context.Context, grpc.ServerStream) error {
				if applied.Load() != c.waits {
					t.Errorf("read with the write applied: %v", applied.Load())
				}
				return nil
			})
			if err != nil {
				t.Error(err)
			}

			stuck := func(ctx context.Context) error { <-ctx.Done(); return ctx.Err() }
			if err := serve(stuck, time.Millisecond, nothing); (status.Code(err) == codes.Unavailable) != c.waits {
				t.Errorf("behind a stuck view: %v", err)
			}
		})
	}
}

// update stands for a generated message with a field "string hlc".
type update struct{ Hlc string }

func TestStampingTheMessagesBetween(t *testing.T) {
	send := func(clock *hlc.Clock, stream grpc.ServerStream) error {
		var msg update
		msg.Hlc = clock.Stamp() // just before Send
		return stream.SendMsg(&pb.EchoStatus{Message: msg.Hlc})
	}
	receive := func(ctx context.Context, clock *hlc.Clock, msg update) context.Context {
		ctx = hlc.NewContext(ctx, clock.Receive(msg.Hlc)) // just after Recv
		return ctx
	}

	client := clockAt(0)
	server, wall := newClock(0)
	worked := make(chan hlc.Timestamp, 3)
	stream, err := bidi.open(t.Context(), connect(t, func(_ context.Context, stream grpc.ServerStream) (err error) {
		for i := 0; i < cap(worked) && err == nil; i++ {
			wall.Advance(time.Minute)
			worked <- server.Now()
			err = send(server, stream)
		}
		return err
	}, grpcmw.ServerOptions(server), grpcmw.DialOptions(client)))
	if err != nil {
		t.Fatal(err)
	}
	for range cap(worked) {
		var wire pb.EchoStatus
		if err := stream.RecvMsg(&wire); err != nil {
			t.Fatal(err)
		}
		if r, _ := hlc.FromContext(receive(t.Context(), client, update{wire.Message})); !r.Local.After(<-worked) {
			t.Errorf("%+v is not after the work that led to it", r)
		}
	}
}
