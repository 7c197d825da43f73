package natsmw

import (
	"context"

	"github.com/nats-io/nats.go"

	"github.com/hence/hence/hlc"
)

// Inject returns a copy of msg with a fresh stamp in place of any earlier one,
// for sending through something that is not wrapped. The copy shares msg's Data.
// A nil msg gives nil, and a message to the server itself gets no stamp. Inject
// panics if clock is nil.
//
// Unlike a wrapper, Inject cannot know whether the server and the stream have room for the stamp.
func Inject(ctx context.Context, msg *nats.Msg, clock *hlc.Clock, opts ...Option) *nats.Msg {
	c := newConfig("natsmw.Inject", clock, opts)
	if msg == nil {
		return nil
	}
	if serversOwn(msg.Subject) {
		return plain(msg, false)
	}
	return &c.seal(ctx, msg, c.keeps(msg, nil), nil).msg
}
