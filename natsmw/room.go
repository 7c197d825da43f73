package natsmw

import (
	"errors"
	"fmt"
	"math"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
	"github.com/hence/hence/internal/backport"
)

const (
	// laterHeaders is the room left for headers that are added after the stamp: by
	// publish options, and by a server that republishes, sources or imports the
	// message. A leaf node drops its link if those take it over max_payload.
	// A server with a small max_payload is left a quarter of that instead.
	laterHeaders = 2048
	// optionHeader is the room left under a stream's MaxMsgSize for each publish option,
	// whose header cannot be seen beforehand. A Nats-Msg-Id with a UUID takes 51 bytes.
	optionHeader = 128
	// surelyFits has room on a server with a max_payload of 1 KiB. Up to it, a
	// publish is spared the connection's lock, which reading the limit takes.
	surelyFits = 768
	// streamHeaderLimit is the size of the largest header that a stream stores.
	streamHeaderLimit = math.MaxUint16

	headerFrame = len("NATS/1.0\r\n\r\n")
	fieldFrame  = len(": \r\n")
	// mostAdded is the most that a stamp adds to a message.
	mostAdded = headerFrame + len(hlc.Header) + fieldFrame + adapt.MaxStampLen

	streamMessageTooLarge = 10054 // the server's code for a message over MaxMsgSize
)

var (
	errHeaderTooLarge = errors.New("the header is near the 64 KiB that a stream takes")
	errStreamLimit    = errors.New("the message is near its stream's limit")
)

// checkRoom returns what is in the way of the headers that were added to e, or nil.
func (via *route) checkRoom(e *envelope) error {
	if via.nc == nil || e.headerSize == e.ownHeaderSize {
		return nil
	}
	limit := via.nc.MaxPayload()
	switch {
	case (via.oneTry || limit == 0) && !via.nc.HeadersSupported():
		return nats.ErrHeadersNotSupported
	case int64(e.size()) > limit-min(laterHeaders, limit/4):
		return nats.ErrMaxPayload
	case e.headerSize > streamHeaderLimit-laterHeaders && e.ownHeaderSize <= streamHeaderLimit:
		return errHeaderTooLarge
	}
	return nil
}

// fieldSize is the most that the values under key take up in a header.
func fieldSize(key string, values []string) (size int) {
	for _, value := range values {
		size += len(key) + fieldFrame + len(value)
	}
	return size
}

func headerSize(header nats.Header) int {
	size := headerFrame
	for key, values := range header {
		size += fieldSize(key, values)
	}
	return size
}

// remedy explains why a message went without a stamp. nats.go's own words blame
// the server for a connection that is not up, and name no setting.
func remedy(cause error) string {
	switch {
	case errors.Is(cause, errHeaderTooLarge):
		return "no room for a stamp; send smaller headers"
	case errors.Is(cause, errStreamLimit):
		return "no room for a stamp; raise the stream's MaxMsgSize, or send smaller messages"
	case errors.Is(cause, nats.ErrMaxPayload):
		return "no room for a stamp and the headers that the server may add; raise the server's max_payload, or send smaller messages"
	default:
		return "the connection is not up yet, or its server takes no headers; wait for the first connect before sending, and run nats-server 2.2 or later without no_header_support"
	}
}

// explainStreamLimit adds the remedy to a stream's refusal of a stamped message,
// which may look small enough to its sender. For any other error it returns nil.
func explainStreamLimit(err error) error {
	const hint = "natsmw: the stamp counts toward the stream's MaxMsgSize; raise that by %d bytes, or send smaller messages"
	if api, ok := backport.AsType[*jetstream.APIError](err); ok && api.ErrorCode == streamMessageTooLarge {
		return fmt.Errorf("%w ("+hint+")", err, mostAdded)
	}
	if api, ok := backport.AsType[*nats.APIError](err); ok && api.ErrorCode == streamMessageTooLarge {
		explained := *api // the old API returns this very type, and callers assert it
		explained.Description += fmt.Sprintf(" ("+hint+")", mostAdded)
		return &explained
	}
	return nil
}
