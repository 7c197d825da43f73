package natsmw

import (
	"context"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/broker"
)

// JetStreamHandler adapts a handler that also takes a context, for Consume. The
// context is that of [ExtractJetStream]. It panics if handler or clock is nil.
func JetStreamHandler(handler func(context.Context, jetstream.Msg), clock *hlc.Clock, opts ...Option) jetstream.MessageHandler {
	if handler == nil {
		panic("natsmw.JetStreamHandler: nil handler: pass the function that handles each message")
	}
	c := newConfig("natsmw.JetStreamHandler", clock, opts)
	return func(msg jetstream.Msg) { handler(c.extractJetStream(context.Background(), msg), msg) }
}

// ExtractJetStream is [Extract] for a JetStream message. A message from a
// consumer wrapped with the same clock is not received again: the context holds
// the Receipt that it got then, and the wrapper's propagator is used unless
// opts give another.
func ExtractJetStream(ctx context.Context, msg jetstream.Msg, clock *hlc.Clock, opts ...Option) context.Context {
	c := newConfig("natsmw.ExtractJetStream", clock, opts)
	if msg == nil {
		return c.receive("", nil, nil).Context(ctx)
	}
	return c.extractJetStream(ctx, msg)
}

func (c *config) extractJetStream(ctx context.Context, msg jetstream.Msg) context.Context {
	m, ok := msg.(*message)
	if !ok || m.config.clock != c.clock || c.propagator != nil {
		return c.receive(msg.Subject(), msg.Headers(), nil).Context(ctx)
	}
	return m.arrival.Context(ctx)
}

// A message remembers its Receipt. It embeds the original, which alone can ack.
type message struct {
	jetstream.Msg
	config  *config
	arrival broker.Arrival
}

// message updates the clock from msg and wraps it. Nil stays nil.
func (c *config) message(msg jetstream.Msg) jetstream.Msg {
	if msg == nil {
		return nil
	}
	return &message{Msg: msg, config: c, arrival: c.receive(msg.Subject(), msg.Headers(), nil)}
}

func (m *message) Unwrap() jetstream.Msg { return m.Msg }
