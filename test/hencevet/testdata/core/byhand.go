package core

import (
	"context"
	"time"

	"github.com/nats-io/nats.go"
	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/propagation"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/natsmw"
	"github.com/hence/hence/test/hencevet/testdata/helpers"
)

var clock = hlc.New()

func injected(ctx context.Context, nc *nats.Conn, request *nats.Msg) {
	nc.PublishMsg(natsmw.Inject(ctx, nats.NewMsg("a"), clock))
	msg := nats.NewMsg("a")
	stamped := natsmw.Inject(ctx, msg, clock)
	nc.PublishMsg(stamped)
	nc.PublishMsg(msg)            // want nats.Conn.PublishMsg
	nc.Publish("a", stamped.Data) // want nats.Conn.Publish
	msg = natsmw.Inject(ctx, msg, clock)
	nc.RequestMsg(msg, time.Second)
	request.RespondMsg(stamped)
	nc.PublishMsg(&nats.Msg{Subject: "b", Header: stamped.Header})
	go func() { nc.PublishMsg(stamped) }()
	nc.PublishMsg(build(ctx))
	nc.PublishMsg(helpers.NewMsg(ctx))
	send(nc, stamped)
	publish := nc.PublishMsg
	publish(stamped)
}

func build(ctx context.Context) *nats.Msg { return natsmw.Inject(ctx, nats.NewMsg("a"), clock) }

func send(nc *nats.Conn, msg *nats.Msg) { nc.PublishMsg(msg) }

type outbox struct {
	nc    *nats.Conn
	queue chan *nats.Msg
}

func (o *outbox) add(ctx context.Context) { o.queue <- build(ctx) }

func (o *outbox) run(ctx context.Context) {
	select {
	case msg := <-o.queue:
		o.nc.PublishMsg(msg)
	case <-ctx.Done():
	}
}

func ownHeader(nc *nats.Conn) {
	msg := nats.NewMsg("a")
	msg.Header.Set(hlc.Header, clock.Stamp())
	nc.PublishMsg(msg)
}

func ownValue(kv nats.KeyValue) { kv.PutString("k", clock.Stamp()) }

func trace(ctx context.Context, header nats.Header) {
	otel.GetTextMapPropagator().Inject(ctx, propagation.HeaderCarrier(header))
}

func propagated(ctx context.Context, nc *nats.Conn) {
	msg := nats.NewMsg("a")
	trace(ctx, msg.Header)
	nc.PublishMsg(msg)
}

type service struct{ ctx context.Context }

func (s *service) handle(msg *nats.Msg) { natsmw.Extract(s.ctx, msg, clock) }

func (s *service) forget(*nats.Msg) {}

func (s *service) listen(nc *nats.Conn, handler nats.MsgHandler) { nc.Subscribe("a", handler) }

func logged(next nats.MsgHandler) nats.MsgHandler { return func(msg *nats.Msg) { next(msg) } }

func extracted(ctx context.Context, nc *nats.Conn, s *service) {
	nc.Subscribe("a", func(msg *nats.Msg) { natsmw.Extract(ctx, msg, clock) })
	nc.Subscribe("a", func(msg *nats.Msg) { go s.handle(msg) })
	nc.Subscribe("a", func(msg *nats.Msg) { clock.Receive(msg.Header.Get(hlc.Header)) })
	nc.Subscribe("a", func(msg *nats.Msg) { helpers.Handle(msg) })
	nc.Subscribe("a", s.handle)
	nc.Subscribe("a", s.forget) // want nats.Conn.Subscribe
	nc.Subscribe("a", logged(s.handle))
	nc.Subscribe("a", helpers.Handle)
	nc.Subscribe("a", helpers.Traced(nil))
	s.listen(nc, s.handle)

	ch := make(chan *nats.Msg, 1)
	nc.ChanSubscribe("a", ch)
	for msg := range ch {
		s.handle(msg)
	}

	sub, _ := nc.SubscribeSync("a")
	msg, _ := sub.NextMsg(time.Second)
	natsmw.Extract(ctx, msg, clock)
	for msg := range sub.Msgs() {
		natsmw.Extract(ctx, msg, clock)
	}
}
