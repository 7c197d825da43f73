package natsmw

import (
	"errors"
	"fmt"
	"math"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/hence/hence/internal/backport"
	"github.com/hence/hence/natsmw/internal/limits"
)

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
