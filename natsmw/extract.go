package natsmw

import (
	"bytes"
	"context"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/broker"
)

// Extract updates the clock from msg and returns a child of ctx that holds the
// [hlc.Receipt]. A nil msg counts as one without a stamp. Extract panics if
// clock is nil.
//
// A *nats.Msg has no room to remember a Receipt, so a message that came through
// a wrapper is received a second time. The order of events is unharmed, but the
// clock's statistics count it twice; [Conn.SubscribeHandler] counts it once.
func Extract(ctx context.Context, msg *nats.Msg, clock *hlc.Clock, opts ...Option) context.Context {
	c := newConfig("natsmw.Extract", clock, opts)
	if msg == nil {
		msg = new(nats.Msg)
	}
	return c.receiveMsg(msg).Context(ctx)
}

// receive updates the clock from a message. data is needed only where that may be
// the server's reply to a request.
func (c *config) receive(subject string, header nats.Header, data []byte) broker.Arrival {
	from := hlc.Inside
	if fromServer(subject, header, data) && !carrier(header).has(hlc.Header) {
		from = hlc.Outside
	}
	return broker.Receive(c.clock, c.propagator, from, subject, carrier(header))
}

func (c *config) receiveMsg(msg *nats.Msg) broker.Arrival {
	return c.receive(msg.Subject, msg.Header, msg.Data)
}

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

// serversOwn reports whether subject belongs to the server. Some of its endpoints
// read header and payload as one, so a stamp would corrupt what they are sent.
func serversOwn(subject string) bool {
	return subject != "" && subject[0] == '$' && hasServersRoot(subject) // small enough to inline
}

func hasServersRoot(subject string) bool {
	root, _, _ := strings.Cut(subject, ".")
	return root == "$SYS" || root == "$JS" || root == "$JSC" || root == "$NRG"
}

// fromServer reports whether the server, or micro itself, seems to have written a
// message, so that nobody can have forgotten its stamp. What arrives on an inbox
// is told by its looks; a wrong guess costs only a count in Stats.Missing.
func fromServer(subject string, header nats.Header, data []byte) bool {
	if serversOwn(subject) {
		return true
	}
	if len(data) == 0 {
		return len(header["Status"]) > 0 || len(header["Nats-Marker-Reason"]) > 0
	}
	begins := func(text string) bool { return len(data) >= len(text) && string(data[:len(text)]) == text }
	if begins(`{"stream":"`) || begins(`{"error":{"code":`) {
		return bytes.Contains(data[:min(len(data), longestPubAck)], []byte(`"seq":`))
	}
	return begins(`{"type":"io.nats.`) || begins(`{"server":{"name":`) || strings.HasPrefix(subject, "$SRV.")
}

const longestPubAck = 1024
