package grpcmw_test

import (
	"context"
	"testing"
	"time"

	"google.golang.org/grpc"
	pb "google.golang.org/grpc/interop/grpc_testing"

	"github.com/hence/hence/grpcmw"
	"github.com/hence/hence/hlc"
)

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
