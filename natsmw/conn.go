package natsmw

import (
	"context"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/natsmw/internal/limits"
)

// Conn is a [nats.Conn] that stamps what it sends and updates the clock from what it receives.
// It is safe for concurrent use. Nothing that is done through the embedded Conn carries time.
//
// A stamp never costs a message. A message that is near the server's max_payload or its stream's
// MaxMsgSize goes without one, and so does one that is sent before the first connect. The clock
// reports each as [hlc.Unstamped]. To know those limits, the first send asks the server for
// $JS.API.STREAM.LIST and subscribes to $JS.EVENT.ADVISORY.STREAM.*.*, so permit both.
type Conn struct {
	*nats.Conn
	config    *config
	streams   *limits.Watch
	envelopes sync.Pool // of *envelope
}

// WrapConn returns nc with clock's time on its messages. It is cheap, and all wrappers
// of one connection share what they know of its streams. It panics if nc or clock is nil.
func WrapConn(nc *nats.Conn, clock *hlc.Clock, opts ...Option) *Conn {
	if nc == nil {
		panic("natsmw.WrapConn: nil connection: check the error from nats.Connect first")
	}
	return &Conn{Conn: nc, config: newConfig("natsmw.WrapConn", clock, opts), streams: limits.Of(nc, jetstream.DefaultAPIPrefix)}
}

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
