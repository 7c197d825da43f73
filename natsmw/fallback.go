package natsmw

import (
	"errors"
	"fmt"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/backport"
)

// The codes with which a stream refuses a message over its MaxMsgSize, and a header over 64 KiB.
const (
	streamMessageTooLarge jetstream.ErrorCode = 10054
	streamHeaderTooLarge  jetstream.ErrorCode = 10097
)

// headerRefused reports whether err may be the fault of the headers that were
// added. Each of these errors also means that the message went nowhere, so
// sending it again cannot duplicate it.
func headerRefused(err error) bool {
	if err == nil {
		return false
	}
	if api, ok := backport.AsType[*jetstream.APIError](err); ok {
		return api.ErrorCode == streamMessageTooLarge || api.ErrorCode == streamHeaderTooLarge
	}
	return errors.Is(err, nats.ErrHeadersNotSupported) || errors.Is(err, nats.ErrMaxPayload)
}

// neverLeft reports whether err means that a message was not sent. After any
// other error, a timeout for one, it may have been.
func neverLeft(err error) bool {
	return headerRefused(err) ||
		errors.Is(err, nats.ErrBadSubject) ||
		errors.Is(err, nats.ErrConnectionClosed) ||
		errors.Is(err, nats.ErrConnectionDraining) ||
		errors.Is(err, nats.ErrReconnectBufExceeded)
}

// checkRoom returns the error with which nc would refuse header and a payload of the given size.
func checkRoom(nc *nats.Conn, header nats.Header, size int) error {
	if !nc.HeadersSupported() {
		return nats.ErrHeadersNotSupported
	}
	if headerOnly := (nats.Msg{Header: header}); int64(headerOnly.Size())+int64(size) > nc.MaxPayload() {
		return nats.ErrMaxPayload
	}
	return nil
}

// sendOrFallBack sends stamped. If the added headers are in the way it sends
// original without a stamp instead, as the bare client would have.
func sendOrFallBack[T any](c *config, original, stamped *nats.Msg, send func(*nats.Msg) (T, error)) (T, error) {
	result, cause := send(stamped)
	if !headerRefused(cause) {
		return result, cause
	}
	return fallBack(c, original, cause, send)
}

// requestOrFallBack is sendOrFallBack for requests. It looks before it sends,
// because nats.go keeps the reply slot of a request that it refused until the
// connection closes.
func requestOrFallBack[T any](c *config, nc *nats.Conn, original, stamped *nats.Msg, send func(*nats.Msg) (T, error)) (T, error) {
	if nc != nil { // a user's fake JetStream may have no connection
		if cause := checkRoom(nc, stamped.Header, len(stamped.Data)); cause != nil {
			return fallBack(c, original, cause, send)
		}
	}
	return sendOrFallBack(c, original, stamped, send)
}

func fallBack[T any](c *config, original *nats.Msg, cause error, send func(*nats.Msg) (T, error)) (T, error) {
	result, err := send(unstamped(original))
	if !neverLeft(err) {
		c.reportUnstamped(original.Subject, cause)
	}
	return result, err
}

func (c *config) reportUnstamped(subject string, cause error) {
	c.clock.Report(hlc.Event{Kind: hlc.Unstamped, Where: subject, Err: fmt.Errorf("natsmw: %s: %w", remedy(cause), cause)})
}

// remedy explains a cause for which headerRefused holds. nats.go's own words
// blame the server for a connection that is not up, and name no setting.
func remedy(cause error) string {
	api, fromStream := backport.AsType[*jetstream.APIError](cause)
	switch {
	case fromStream && api.ErrorCode == streamHeaderTooLarge:
		return "no room for a stamp in the 64 KiB of headers that a stream takes; send smaller headers"
	case fromStream:
		return "no room for a stamp; raise the stream's MaxMsgSize, or send smaller messages"
	case errors.Is(cause, nats.ErrMaxPayload):
		return "no room for a stamp; raise the server's max_payload, or send smaller messages"
	default:
		return "the connection is not up yet, or its server takes no headers; wait for the first connect before sending, and run nats-server 2.2 or later without no_header_support"
	}
}
