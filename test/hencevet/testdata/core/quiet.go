package core

import (
	"context"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"

	"github.com/hence/hence/natsmw"
)

func wrapped(nc *nats.Conn, p publisher, req micro.Request) {
	conn := natsmw.WrapConn(nc, clock)
	conn.Publish("a", nil)
	conn.Subscribe("a", func(msg *nats.Msg) { conn.Respond(msg, nil) })
	conn.AddService(micro.Config{})
	sub, _ := conn.SubscribeSync("a")
	sub.NextMsg(time.Second)
	publish := conn.Publish
	publish("a", nil)
	p.Publish("a", nil)
	req.Respond(nil)

	var either publisher = nc
	if clock != nil {
		either = conn
	}
	either.Publish("a", nil)
}

func noMessage(ctx context.Context, nc *nats.Conn, msg *nats.Msg, sub *nats.Subscription, id string) {
	msg.Ack()
	msg.Nak()
	msg.InProgress()
	nc.Flush()
	nc.FlushWithContext(ctx)
	nc.Drain()
	sub.Unsubscribe()
	nc.Request("$SYS.REQ.SERVER.PING", nil, time.Second)
	nc.Request("$JS.API.STREAM.INFO."+id, nil, time.Second)
	nc.RequestWithContext(ctx, fmt.Sprintf("$SYS.REQ.SERVER.%s.VARZ", id), nil)
}

func generic[P publisher](p P) { p.Publish("a", nil) }

type lookalike struct{}

func (lookalike) Publish(string, []byte) error { return nil }

func others() {
	var p publisher = lookalike{}
	p.Publish("a", nil)
}
