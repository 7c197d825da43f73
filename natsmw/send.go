package natsmw

import (
	"context"
	"errors"
	"strings"
	"sync"

	"github.com/nats-io/nats.go"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/natsmw/internal/limits"
)

// A route is what one way of sending knows beyond the message.
type route struct {
	// Both are nil under a user's fake JetStream.
	nc      *nats.Conn
	streams *limits.Watch
	// envelopes is nil if nats.go may hold on to the message, or write into it.
	envelopes *sync.Pool
	// oneTry is set where a try that nats.go refuses has a price, so that send must
	// look for room whatever the size. A refused request, for one, keeps its reply
	// slot until the connection closes.
	oneTry bool
	// rehearse hands a message and the publish options to nats.go's PublishMsgAsync. It is nil without options.
	rehearse func(*nats.Msg)
	// answers is the request to which the message is the reply, if any.
	answers *nats.Msg
}

// send is the way out for every message. It hands deliver a stamped copy of msg,
// or a plain one where a stamp would do harm.
func send[T any](ctx context.Context, c *config, via *route, msg *nats.Msg, deliver func(*nats.Msg) (T, error)) (none T, _ error) {
	if msg == nil {
		return none, nats.ErrInvalidMsg
	}
	if serversOwn(msg.Subject) || via.answers != nil && serversOwn(via.answers.Subject) {
		return deliver(plain(msg, false))
	}
	streams, kept := via.limits(ctx, c, msg), c.keeps(msg, via.answers)
	e := c.seal(ctx, msg, kept, via.envelopes)
	defer e.recycle()
	if via.rehearse != nil {
		e.applyOptions(via.rehearse)
	}
	cause := via.obstacle(e, streams)
	if cause == nil {
		result, err := deliver(&e.msg)
		if err == nil {
			return result, nil
		}
		cause = obstacleIn(err)
		if cause == nil || e.all <= e.own || errors.Is(cause, errStreamLimit) && !via.stampWasAtFault(ctx, c, e, streams) {
			return result, err
		}
	}
	result, err := deliver(plain(msg, kept))
	if !kept && !neverLeft(err) {
		c.clock.Adapter().Report(hlc.Event{Kind: hlc.Unstamped, Where: via.where(msg), Err: cause})
	}
	return result, err
}

// limits returns those that msg could meet. No stream listens on an inbox, and so a
// service that only answers requests never asks the server.
func (via *route) limits(ctx context.Context, c *config, msg *nats.Msg) limits.Limits {
	if via.streams == nil || strings.HasPrefix(msg.Subject, nats.InboxPrefix) {
		return nil
	}
	return via.streams.Limits(ctx, via.nc, c.clock)
}

// stampWasAtFault reports whether a stream that refused e for its size may take the plain message. Core
// subscribers have had the first try, so a second one is made only if it can save the message.
func (via *route) stampWasAtFault(ctx context.Context, c *config, e *envelope, known limits.Limits) bool {
	bare := storedSize(e.own, e.msg.Data)
	if known.Separates(e.msg.Subject, 0, bare) {
		return false
	}
	if via.streams != nil {
		via.streams.Doubt()
	}
	return !via.limits(ctx, c, &e.msg).Separates(e.msg.Subject, 0, bare)
}

// noContext is the context of a call that takes none.
func noContext() context.Context { return nil }

// where names msg for an operator, to whom a reply's inbox tells nothing.
func (via *route) where(msg *nats.Msg) string {
	if via.answers != nil && via.answers.Subject != "" {
		return via.answers.Subject
	}
	return msg.Subject
}

// neverLeft reports whether err means that a message was not sent. After any
// other error, a timeout for one, it may have been.
func neverLeft(err error) bool {
	return errors.Is(err, nats.ErrHeadersNotSupported) ||
		errors.Is(err, nats.ErrMaxPayload) ||
		errors.Is(err, nats.ErrBadSubject) ||
		errors.Is(err, nats.ErrConnectionClosed) ||
		errors.Is(err, nats.ErrConnectionDraining) ||
		errors.Is(err, nats.ErrReconnectBufExceeded)
}
