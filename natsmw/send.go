package natsmw

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/nats-io/nats.go"

	"github.com/hence/hence/hlc"
)

// A route is what one way of sending knows beyond the message.
type route struct {
	nc *nats.Conn // nil under a user's fake JetStream
	// envelopes is nil if nats.go may hold on to the message, or write into it.
	envelopes *sync.Pool
	// oneTry is set where a try that nats.go refuses has a price, so that send must
	// look for room whatever the size. A refused request, for one, keeps its reply
	// slot until the connection closes.
	oneTry bool
	// options is how many publish options there are, each of which may add a header.
	options int
	// answers is the request to which the message is the reply, if any.
	answers *nats.Msg
}

// send is the way out for every message. It hands deliver a stamped copy of msg,
// or an unstamped one where a stamp would do harm.
func send[T any](ctx context.Context, c *config, via *route, msg *nats.Msg, deliver func(*nats.Msg) (T, error)) (T, error) {
	if serversOwn(msg.Subject) || via.answers != nil && serversOwn(via.answers.Subject) {
		return deliver(unstamped(msg))
	}
	e := c.seal(ctx, via, msg)
	var cause error
	if via.oneTry || e.size() > surelyFits {
		cause = via.checkRoom(e)
	}
	bare, stamped := e.storedSizes()
	if cause == nil && bare < stamped && c.limits.inTheWay(msg.Subject, bare, stamped+via.options*optionHeader) {
		cause = errStreamLimit
	}
	if cause == nil {
		result, err := deliver(&e.msg)
		if e.recycle(); err == nil {
			return result, nil
		}
		if explained := explainStreamLimit(err); explained != nil {
			c.limits.refused(msg.Subject, bare, stamped)
			return result, explained
		}
		if !refusedByClient(err) {
			return result, err
		}
		cause = err
	}
	result, err := deliver(unstamped(msg))
	if !neverLeft(err) {
		c.clock.Adapter().Report(hlc.Event{Kind: hlc.Unstamped, Where: via.where(msg), Err: fmt.Errorf("natsmw: %s: %w", remedy(cause), cause)})
	}
	return result, err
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

// refusedByClient reports whether nats.go turned a message down, perhaps for its
// headers, without sending it. Only then is a second try safe: what a stream
// refuses has already reached the core subscribers.
func refusedByClient(err error) bool {
	return errors.Is(err, nats.ErrHeadersNotSupported) || errors.Is(err, nats.ErrMaxPayload)
}

// neverLeft reports whether err means that a message was not sent. After any
// other error, a timeout for one, it may have been.
func neverLeft(err error) bool {
	return refusedByClient(err) ||
		errors.Is(err, nats.ErrBadSubject) ||
		errors.Is(err, nats.ErrConnectionClosed) ||
		errors.Is(err, nats.ErrConnectionDraining) ||
		errors.Is(err, nats.ErrReconnectBufExceeded)
}
