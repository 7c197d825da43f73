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
	return c.request(noContext(), msg, func(m *nats.Msg) (*nats.Msg, error) {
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
	if ctx == nil && msg != nil { // nats.go looks at the message first
		return nil, nats.ErrInvalidContext
	}
	return c.request(ctx, msg, func(m *nats.Msg) (*nats.Msg, error) {
		return c.Conn.RequestMsgWithContext(ctx, m)
	})
}

func (c *Conn) request(ctx context.Context, msg *nats.Msg, deliver func(*nats.Msg) (*nats.Msg, error)) (*nats.Msg, error) {
	reply, err := send(ctx, c.config, &route{nc: c.Conn, streams: c.streams, envelopes: &c.envelopes, oneTry: true}, msg, deliver)
	if err != nil {
		return nil, err
	}
	// The reply's own subject is a random inbox, which tells an operator nothing.
	c.config.receive(msg.Subject, reply.Header, reply.Data)
	return reply, nil
}
