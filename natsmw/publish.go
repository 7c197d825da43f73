package natsmw

import (
	"context"

	"github.com/nats-io/nats.go"
)

// Publish is [nats.Conn.Publish] with a stamp.
func (c *Conn) Publish(subj string, data []byte) error {
	return c.publish(&nats.Msg{Subject: subj, Data: data}, c.Conn.PublishMsg)
}

// PublishRequest is [nats.Conn.PublishRequest] with a stamp.
func (c *Conn) PublishRequest(subj, reply string, data []byte) error {
	if reply == "" && !c.Opts.SkipSubjectValidation {
		// An error here, but not for PublishMsg. Let nats.go say which.
		return c.Conn.PublishRequest(subj, reply, data)
	}
	return c.publish(&nats.Msg{Subject: subj, Reply: reply, Data: data}, c.Conn.PublishMsg)
}

// PublishMsg is [nats.Conn.PublishMsg] with a stamp. It does not change m.
func (c *Conn) PublishMsg(m *nats.Msg) error {
	if m == nil {
		return nats.ErrInvalidMsg
	}
	return c.publish(m, c.Conn.PublishMsg)
}

// PublishMsgWithContext is PublishMsg for a message that continues ctx: the stamp
// follows the Receipt in ctx, and the propagator, if there is one, injects ctx.
// A publish only fills a buffer, so it goes ahead even if ctx is done.
func (c *Conn) PublishMsgWithContext(ctx context.Context, m *nats.Msg) error {
	switch {
	case ctx == nil:
		return nats.ErrInvalidContext
	case m == nil:
		return nats.ErrInvalidMsg
	case c.config.propagator == nil:
		c.config.clock.Follow(ctx)
		return c.publish(m, c.Conn.PublishMsg)
	}
	return c.orUnstamped(c.Conn.PublishMsg(c.config.inject(ctx, m)), m, c.Conn.PublishMsg)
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
	// The request knows its own connection, which need not be this one.
	return c.publish(&nats.Msg{Subject: request.Reply, Reply: reply.Reply, Header: reply.Header, Data: reply.Data}, request.RespondMsg)
}

func (c *Conn) publish(m *nats.Msg, send func(*nats.Msg) error) error {
	e := c.seal(m)
	err := send(&e.msg)
	c.recycle(e)
	if err == nil {
		return nil
	}
	return c.orUnstamped(err, m, send)
}

// orUnstamped returns cause, the result of publishing m with a stamp, unless
// the added headers were in the way: then it publishes m without them.
func (c *Conn) orUnstamped(cause error, m *nats.Msg, send func(*nats.Msg) error) error {
	if !headerRefused(cause) {
		return cause
	}
	if err := send(unstamped(m)); err != nil {
		return err
	}
	c.config.reportUnstamped(m.Subject, cause)
	return nil
}
