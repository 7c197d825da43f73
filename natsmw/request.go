package natsmw

import (
	"context"
	"time"

	"github.com/nats-io/nats.go"
)

// Request is [nats.Conn.Request] with a stamp. The reply updates the clock.
func (c *Conn) Request(subj string, data []byte, timeout time.Duration) (*nats.Msg, error) {
	return c.RequestMsg(&nats.Msg{Subject: subj, Data: data}, timeout)
}

// RequestMsg is [nats.Conn.RequestMsg] with a stamp. The reply updates the clock.
// It does not change msg.
func (c *Conn) RequestMsg(msg *nats.Msg, timeout time.Duration) (*nats.Msg, error) {
	if msg == nil {
		return nil, nats.ErrInvalidMsg
	}
	e := c.seal(msg)
	defer c.recycle(e)
	return c.request(msg, &e.msg, func(m *nats.Msg) (*nats.Msg, error) {
		return c.Conn.RequestMsg(m, timeout)
	})
}

// RequestWithContext is [nats.Conn.RequestWithContext] with a stamp. The reply
// updates the clock.
func (c *Conn) RequestWithContext(ctx context.Context, subj string, data []byte) (*nats.Msg, error) {
	return c.RequestMsgWithContext(ctx, &nats.Msg{Subject: subj, Data: data})
}

// RequestMsgWithContext is [nats.Conn.RequestMsgWithContext] with a stamp. The
// reply updates the clock. It does not change msg.
func (c *Conn) RequestMsgWithContext(ctx context.Context, msg *nats.Msg) (*nats.Msg, error) {
	if msg == nil {
		return nil, nats.ErrInvalidMsg
	}
	if ctx == nil {
		return nil, nats.ErrInvalidContext
	}
	send := func(m *nats.Msg) (*nats.Msg, error) { return c.Conn.RequestMsgWithContext(ctx, m) }
	if c.config.propagator != nil {
		return c.request(msg, c.config.inject(ctx, msg), send)
	}
	c.config.clock.Follow(ctx)
	e := c.seal(msg)
	defer c.recycle(e)
	return c.request(msg, &e.msg, send)
}

func (c *Conn) request(original, stamped *nats.Msg, send func(*nats.Msg) (*nats.Msg, error)) (*nats.Msg, error) {
	reply, err := requestOrFallBack(c.config, c.Conn, original, stamped, send)
	if err != nil {
		return nil, err
	}
	// The reply's own subject is a random inbox, which tells an operator nothing.
	c.config.receive(original.Subject, reply.Header)
	return reply, nil
}
