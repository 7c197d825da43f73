package natsmw

import (
	"context"

	"github.com/nats-io/nats.go"
)

// Publish is [nats.Conn.Publish] with a stamp.
func (c *Conn) Publish(subj string, data []byte) error {
	return c.publish(noContext(), &nats.Msg{Subject: subj, Data: data})
}

// PublishRequest is [nats.Conn.PublishRequest] with a stamp.
func (c *Conn) PublishRequest(subj, reply string, data []byte) error {
	if reply == "" && !c.Opts.SkipSubjectValidation {
		// An error here, but not for PublishMsg. Let nats.go say which.
		return c.Conn.PublishRequest(subj, reply, data)
	}
	return c.publish(noContext(), &nats.Msg{Subject: subj, Reply: reply, Data: data})
}

// PublishMsg is [nats.Conn.PublishMsg] with a stamp. It does not change m.
func (c *Conn) PublishMsg(m *nats.Msg) error {
	return c.publish(noContext(), m)
}

// PublishMsgWithContext is PublishMsg for a message that continues ctx: the stamp
// follows the Receipt in ctx, and the propagator, if there is one, injects ctx.
// A publish only fills a buffer, so it goes ahead even if ctx is done.
func (c *Conn) PublishMsgWithContext(ctx context.Context, m *nats.Msg) error {
	if ctx == nil {
		return nats.ErrInvalidContext
	}
	return c.publish(ctx, m)
}

// Respond is [nats.Msg.Respond] with a stamp. Use it in place of
// request.Respond, which no wrapper can intercept.
func (c *Conn) Respond(request *nats.Msg, data []byte) error {
	return c.RespondMsg(request, &nats.Msg{Data: data})
}

// RespondMsg is [nats.Msg.RespondMsg] with a stamp. It does not change reply,
// which may be the request itself.
func (c *Conn) RespondMsg(request, reply *nats.Msg) error {
	switch {
	case request == nil:
		return nats.ErrMsgNotBound
	case reply == nil:
		return nats.ErrInvalidMsg
	}
	msg := nats.Msg{Subject: request.Reply, Reply: reply.Reply, Header: reply.Header, Data: reply.Data}
	_, err := send(noContext(), c.config, &route{nc: c.Conn, streams: c.streams, envelopes: &c.envelopes, answers: request}, &msg, func(m *nats.Msg) (struct{}, error) {
		return struct{}{}, request.RespondMsg(m) // it knows its own connection, which need not be this one
	})
	return err
}

func (c *Conn) publish(ctx context.Context, msg *nats.Msg) error {
	_, err := send(ctx, c.config, &route{nc: c.Conn, streams: c.streams, envelopes: &c.envelopes}, msg, func(m *nats.Msg) (struct{}, error) {
		return struct{}{}, c.Conn.PublishMsg(m)
	})
	return err
}
