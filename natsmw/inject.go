package natsmw

import (
	"context"

	"github.com/nats-io/nats.go"

	"github.com/hence/hence/hlc"
)

// Inject returns a copy of msg with a fresh stamp in place of any earlier one,
// for sending through something that is not wrapped. The copy shares msg's Data.
// A nil msg gives nil. Inject panics if clock is nil.
//
// Unlike a wrapper, Inject cannot know whether the connection has room for the
// header: see [Conn].
func Inject(ctx context.Context, msg *nats.Msg, clock *hlc.Clock, opts ...Option) *nats.Msg {
	c := newConfig("natsmw.Inject", clock, opts)
	if msg == nil {
		return nil
	}
	return c.inject(ctx, msg)
}

// inject returns a stamped copy of msg that also carries ctx.
func (c *config) inject(ctx context.Context, msg *nats.Msg) *nats.Msg {
	out := unstamped(msg)
	c.clock.Follow(ctx)
	if c.propagator != nil {
		c.propagator.Inject(ctx, carrier(out.Header))
	}
	out.Header[hlc.Header] = []string{c.clock.Stamp()}
	return out
}

// stamp returns a stamped copy of msg. It does not run the propagator, which,
// given an empty context, could overwrite the baggage that the caller injected.
func (c *config) stamp(msg *nats.Msg) *nats.Msg {
	out := unstamped(msg)
	out.Header[hlc.Header] = []string{c.clock.Stamp()}
	return out
}
