package nats_test

import (
	"context"
	"fmt"
	"maps"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// A client is a connection as a program sees it, bare or wrapped.
type client struct {
	conn interface {
		Publish(string, []byte) error
		PublishMsg(*nats.Msg) error
		PublishRequest(string, string, []byte) error
		Request(string, []byte, time.Duration) (*nats.Msg, error)
		RequestMsgWithContext(context.Context, *nats.Msg) (*nats.Msg, error)
		Subscribe(string, nats.MsgHandler) (*nats.Subscription, error)
		QueueSubscribe(string, string, nats.MsgHandler) (*nats.Subscription, error)
		ChanSubscribe(string, chan *nats.Msg) (*nats.Subscription, error)
	}
	subscribeSync func(string) func(context.Context) (*nats.Msg, error)
	respond       func(request, reply *nats.Msg) error
	js            jetstream.JetStream
	old           nats.JetStreamContext
	inbox         *nats.Subscription // for made-up requests to have come from
}

func newClient(p peer, wrapped bool) client {
	nc := p.conn.Conn
	inbox := must(nc.SubscribeSync(nats.NewInbox()))
	if wrapped {
		return client{p.conn, func(s string) func(context.Context) (*nats.Msg, error) {
			return must(p.conn.SubscribeSync(s)).NextMsgWithContext
		}, p.conn.RespondMsg, p.js, p.legacy, inbox}
	}
	return client{nc, func(s string) func(context.Context) (*nats.Msg, error) {
		return must(nc.SubscribeSync(s)).NextMsgWithContext
	}, (*nats.Msg).RespondMsg, unwrap(p.js), unwrap(p.legacy), inbox}
}

func (c client) perform(t *testing.T, log string, steps []step, tr *transcript) {
	for i, s := range steps {
		var outcomes []func() error
		for j, d := range s.batch {
			msg := &nats.Msg{Subject: d.subject, Header: maps.Clone(d.header), Data: make([]byte, d.size)}
			copy(msg.Data, fmt.Sprint(i, j))
			outcomes = append(outcomes, c.send(t.Context(), s.method, msg, d))
			if d.id == "" && !d.wrongStream && len(d.header) > 0 && !reflect.DeepEqual(msg.Header, d.header) {
				t.Errorf("%s changed the caller's header", s.method)
			}
		}
		for _, outcome := range outcomes {
			tr.add(log, s.method+": "+errorClass(outcome()))
		}
	}
}

// send returns a function that waits for the outcome.
func (c client) send(ctx context.Context, method string, msg *nats.Msg, d draft) func() error {
	opts, oldOpts := []jetstream.PublishOpt{jetstream.WithRetryAttempts(0)}, []nats.PubOpt{nats.RetryAttempts(0)}
	if d.id != "" {
		opts, oldOpts = append(opts, jetstream.WithMsgID(d.id)), append(oldOpts, nats.MsgId(d.id))
	}
	if d.wrongStream {
		opts, oldOpts = append(opts, jetstream.WithExpectStream("other")), append(oldOpts, nats.ExpectStream("other"))
	}
	var err error
	switch method {
	case "Publish":
		err = c.conn.Publish(msg.Subject, msg.Data)
	case "PublishMsg":
		err = c.conn.PublishMsg(msg)
	case "PublishRequest":
		err = c.conn.PublishRequest(msg.Subject, "reply", msg.Data)
	case "RespondMsg":
		err = c.respond(&nats.Msg{Reply: msg.Subject, Sub: c.inbox}, msg)
	case "Request":
		_, err = c.conn.Request(msg.Subject, msg.Data, patience)
	case "RequestMsgWithContext":
		_, err = c.conn.RequestMsgWithContext(ctx, msg)
	case "js.PublishMsg":
		_, err = c.js.PublishMsg(ctx, msg, opts...)
	case "old.PublishMsg":
		_, err = c.old.PublishMsg(msg, oldOpts...)
	case "js.PublishMsgAsync":
		future, err := c.js.PublishMsgAsync(msg, opts...)
		return func() error { return errOf(settle(future, err)) }
	case "old.PublishMsgAsync":
		future, err := c.old.PublishMsgAsync(msg, oldOpts...)
		return func() error { return settleLegacy(future, err) }
	}
	return func() error { return err }
}

// channelTo returns a channel, with room for any program, whose messages go to see.
func channelTo(t *testing.T, see nats.MsgHandler) chan *nats.Msg {
	ch := make(chan *nats.Msg, 1024)
	go func() {
		for {
			select {
			case msg := <-ch:
				see(msg)
			case <-t.Context().Done():
				return
			}
		}
	}()
	return ch
}

func (c client) readCore(t *testing.T, method string, tr *transcript) {
	see := func(m *nats.Msg) { tr.arrived("core", m.Subject, m.Header, m.Data) }
	switch method {
	case "Subscribe":
		must(c.conn.Subscribe("in.*", see))
	case "QueueSubscribe":
		must(c.conn.QueueSubscribe("in.*", "q", see))
	case "ChanSubscribe":
		must(c.conn.ChanSubscribe("in.*", channelTo(t, see)))
	case "SubscribeSync":
		next := c.subscribeSync("in.*")
		go func() {
			for msg, err := next(t.Context()); err == nil; msg, err = next(t.Context()) {
				see(msg)
			}
		}()
	}
}

func (c client) readStore(t *testing.T, method, stream string, tr *transcript) {
	seeOld := func(m *nats.Msg) { tr.arrived("stored", m.Subject, m.Header, m.Data) }
	see := func(m jetstream.Msg) { tr.arrived("stored", m.Subject(), m.Headers(), m.Data()) }
	var consumer jetstream.Consumer
	if !strings.HasPrefix(method, "old") {
		consumer = must(c.js.CreateConsumer(t.Context(), stream, jetstream.ConsumerConfig{AckPolicy: jetstream.AckNonePolicy}))
	}
	switch method {
	case "old Subscribe":
		must(c.old.Subscribe("in.*", seeOld))
	case "old ChanSubscribe":
		must(c.old.ChanSubscribe("in.*", channelTo(t, seeOld), nats.AckNone()))
	case "Consume":
		t.Cleanup(must(consumer.Consume(see)).Stop)
	case "Messages":
		messages := must(consumer.Messages())
		t.Cleanup(messages.Stop)
		go func() {
			for msg, err := messages.Next(); err == nil; msg, err = messages.Next() {
				see(msg)
			}
		}()
	case "Fetch":
		go func() {
			for batch, err := consumer.Fetch(7); err == nil && t.Context().Err() == nil; batch, err = consumer.Fetch(7) {
				for msg := range batch.Messages() {
					see(msg)
				}
			}
		}()
	}
}
