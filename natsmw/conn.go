package natsmw

import (
	"sync"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/natsmw/internal/limits"
)

// Conn is a [nats.Conn] that stamps what it sends and updates the clock from what it receives.
// It is safe for concurrent use. Nothing that is done through the embedded Conn carries time.
//
// A stamp never costs a message. A message that is near the server's max_payload or its stream's
// MaxMsgSize goes without one, and so does one that is sent before the first connect. The clock
// reports each as [hlc.Unstamped]. To know those limits, the first send asks the server for
// $JS.API.STREAM.LIST and subscribes to $JS.EVENT.ADVISORY.STREAM.*.*, so permit both.
type Conn struct {
	*nats.Conn
	config    *config
	streams   *limits.Watch
	envelopes sync.Pool // of *envelope
}

// WrapConn returns nc with clock's time on its messages. It is cheap, and all wrappers
// of one connection share what they know of its streams. It panics if nc or clock is nil.
func WrapConn(nc *nats.Conn, clock *hlc.Clock, opts ...Option) *Conn {
	if nc == nil {
		panic("natsmw.WrapConn: nil connection: check the error from nats.Connect first")
	}
	return &Conn{Conn: nc, config: newConfig("natsmw.WrapConn", clock, opts), streams: limits.Of(nc, jetstream.DefaultAPIPrefix)}
}
