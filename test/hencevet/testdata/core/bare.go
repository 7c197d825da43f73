package core

import (
	"context"
	"log/slog"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"

	"github.com/hence/hence/natsmw"
)

func sending(ctx context.Context, nc *nats.Conn, msg *nats.Msg) {
	nc.Publish("a", nil)                   // want nats.Conn.Publish
	nc.PublishMsg(&nats.Msg{Subject: "a"}) // want nats.Conn.PublishMsg
	nc.PublishMsg(msg)                     // want nats.Conn.PublishMsg
	nc.PublishRequest("a", "b", nil)       // want nats.Conn.PublishRequest
	nc.Request("a", nil, time.Second)      // want nats.Conn.Request
	nc.RequestMsg(msg, time.Second)        // want nats.Conn.RequestMsg
	nc.RequestWithContext(ctx, "a", nil)   // want nats.Conn.RequestWithContext
	nc.RequestMsgWithContext(ctx, msg)     // want nats.Conn.RequestMsgWithContext
	go nc.Publish("a", nil)                // want nats.Conn.Publish
	defer nc.Publish("a", nil)             // want nats.Conn.Publish
	(*nats.Conn).Publish(nc, "a", nil)     // want nats.Conn.Publish
	publish := nc.Publish                  // want nats.Conn.Publish
	publish("a", nil)
}

func receiving(nc *nats.Conn, ch chan *nats.Msg) {
	nc.Subscribe("a", func(msg *nats.Msg) { slog.Info("got", "msg", msg) }) // want nats.Conn.Subscribe
	nc.QueueSubscribe("a", "q", func(*nats.Msg) {})                         // want nats.Conn.QueueSubscribe
	nc.ChanSubscribe("a", ch)                                               // want nats.Conn.ChanSubscribe
	nc.ChanQueueSubscribe("a", "q", ch)                                     // want nats.Conn.ChanQueueSubscribe
	nc.QueueSubscribeSyncWithChan("a", "q", ch)                             // want nats.Conn.QueueSubscribeSyncWithChan
	nc.QueueSubscribeSync("a", "q")                                         // want nats.Conn.QueueSubscribeSync
	sub, _ := nc.SubscribeSync("a")                                         // want nats.Conn.SubscribeSync
	sub.NextMsg(time.Second)                                                // want nats.Subscription.NextMsg
	for range sub.Msgs() {                                                  // want nats.Subscription.Msgs
	}
	micro.AddService(nc, micro.Config{}) // want micro.AddService
}

func throughTheWrapper(conn *natsmw.Conn) {
	conn.Subscribe("a", func(msg *nats.Msg) {
		msg.Respond(nil)    // want nats.Msg.Respond
		msg.RespondMsg(msg) // want nats.Msg.RespondMsg
	})
	conn.Conn.Publish("a", nil) // want nats.Conn.Publish
	sub, _ := conn.SubscribeSync("a")
	sub.Subscription.NextMsg(time.Second) // want nats.Subscription.NextMsg
}

type bus struct{ *nats.Conn }

type publisher interface{ Publish(string, []byte) error }

func disguised(b bus, encoded *nats.EncodedConn) {
	b.Publish("a", nil) // want nats.Conn.Publish
	var p publisher = b.Conn
	p.Publish("a", nil)     // want nats.Conn.Publish
	encoded.Publish("a", 1) // want nats.EncodedConn.Publish
}

func inAMap(nc *nats.Conn) {
	for _, p := range map[string]publisher{"a": nc} {
		p.Publish("a", nil) // want nats.Conn.Publish
	}
}

type topic[T any] struct{ nc *nats.Conn }

func (t topic[T]) send(T) { t.nc.Publish("a", nil) } // want nats.Conn.Publish

var _ = topic[int]{}.send

var atStartUp = func(nc *nats.Conn) { nc.Publish("a", nil) } // want nats.Conn.Publish
