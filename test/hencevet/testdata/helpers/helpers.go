// Package helpers stands for a service's own package that carries time by hand.
package helpers

import (
	"context"

	"github.com/nats-io/nats.go"
	"google.golang.org/grpc"

	"github.com/hence/hence/grpcmw"
	"github.com/hence/hence/hlc"
	"github.com/hence/hence/natsmw"
)

var Clock = hlc.New()

func NewMsg(ctx context.Context) *nats.Msg { return natsmw.Inject(ctx, nats.NewMsg("a"), Clock) }

func Handle(msg *nats.Msg) { natsmw.Extract(context.Background(), msg, Clock) }

func Traced(next func(context.Context)) nats.MsgHandler {
	return func(msg *nats.Msg) { next(natsmw.Extract(context.Background(), msg, Clock)) }
}

func ServerOptions() []grpc.ServerOption { return grpcmw.ServerOptions(Clock) }
