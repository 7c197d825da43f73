package natsmw

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"sync"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/backport"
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

const (
	// laterHeaders is the room left for the headers that a server adds when it republishes, sources
	// or imports a message. A leaf node drops its link if those take it over max_payload.
	// A server with a small max_payload is left a quarter of that instead.
	laterHeaders = 2048
	// surelyFits has room on a server with a max_payload of 1 KiB. Up to it, a
	// publish is spared the connection's lock, which reading the limit takes.
	surelyFits = 768
	// streamHeaderLimit is the size of the largest header that a stream stores.
	streamHeaderLimit = math.MaxUint16

	streamMessageTooLarge = 10054 // the server's code for a message over MaxMsgSize
)

// Why a message goes without a stamp. nats.go's own words blame the server for a
// connection that is not up, and name no setting.
var (
	errHeaderLimit = errors.New("natsmw: no room for a stamp in the 64 KiB of headers that a stream takes; send smaller headers")
	errStreamLimit = errors.New("natsmw: no room for a stamp; raise the stream's MaxMsgSize, or send smaller messages")
	errMaxPayload  = fmt.Errorf("natsmw: no room for a stamp and the headers that the server may add; "+
		"raise the server's max_payload, or send smaller messages: %w", nats.ErrMaxPayload)
	errNoHeaders = fmt.Errorf("natsmw: the connection is not up yet, or its server takes no headers; wait for the first "+
		"connect before sending, and run nats-server 2.2 or later without no_header_support: %w", nats.ErrHeadersNotSupported)
)

// obstacle returns what is in the way of the headers that were added to e, or nil.
func (via *route) obstacle(e *envelope, streams limits.Limits) error {
	if via.nc == nil || e.all <= e.own {
		return nil
	}
	bare, stamped := storedSize(e.own, e.msg.Data), storedSize(e.all, e.msg.Data)
	if streams.Separates(e.msg.Subject, bare, stamped) {
		return errStreamLimit
	}
	size := stamped + len(e.msg.Subject) // the server may repeat the subject in a header
	if !via.oneTry && size <= surelyFits {
		return nil
	}
	switch limit := via.nc.MaxPayload(); {
	case (via.oneTry || limit == 0) && !via.nc.HeadersSupported():
		return errNoHeaders
	case int64(size) > limit-min(laterHeaders, limit/4):
		return errMaxPayload
	case storedSize(e.all, nil) > streamHeaderLimit-laterHeaders && storedSize(e.own, nil) <= streamHeaderLimit:
		return errHeaderLimit
	}
	return nil
}

// obstacleIn returns the obstacle for which err turned a message down, or nil for any other error.
func obstacleIn(err error) error {
	current, isCurrent := backport.AsType[*jetstream.APIError](err)
	old, isOld := backport.AsType[*nats.APIError](err)
	switch {
	case isCurrent && current.ErrorCode == streamMessageTooLarge, isOld && old.ErrorCode == streamMessageTooLarge:
		return errStreamLimit
	case errors.Is(err, nats.ErrMaxPayload):
		return errMaxPayload
	case errors.Is(err, nats.ErrHeadersNotSupported):
		return errNoHeaders
	}
	return nil
}

// storedSize is what a stream holds against its MaxMsgSize, for a header whose lines take the given size.
func storedSize(lines int, data []byte) int {
	if lines == 0 {
		return len(data)
	}
	return len("NATS/1.0\r\n\r\n") + lines + len(data)
}

// lineSize is the most that the values under key take up in a header.
func lineSize(key string, values []string) (size int) {
	for _, value := range values {
		size += len(key) + len(": \r\n") + len(value)
	}
	return size
}

func linesSize(header nats.Header) (size int) {
	for key, values := range header {
		size += lineSize(key, values)
	}
	return size
}
