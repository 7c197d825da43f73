package natsmw

import (
	"sync"

	"github.com/nats-io/nats.go"

	"github.com/hence/hence/hlc"
)

// Conn is a [nats.Conn] that stamps what it sends and updates the clock from
// what it receives. It is safe for concurrent use.
//
// Some messages can be sent safely only without a stamp: one sent before the
// first connect under [nats.RetryOnFailedConnect], and one that the stamp would
// bring within 2 KiB of the server's maximum payload, or of the 64 KiB of headers
// that a stream takes. Conn sends them as the bare connection does, and reports
// each to the clock as [hlc.Unstamped]. Requests and replies that belong to the
// server, on $SYS or $JS, get no stamp and no report, since some of its endpoints would
// read the header as payload. Answer the server with [Conn.Respond]: Publish cannot tell
// such a reply by its subject. What the server itself sends does not count as missing a stamp.
//
// The 2 KiB, or a quarter of the maximum payload if that is less, are for the subject and for
// the headers that publish options and the server add later. If those need more, a leaf
// node can still drop its link over a stamped message, so keep messages that much smaller.
// A message that goes without a stamp also goes without a propagator's fields.
//
// The embedded Conn is the bare connection: nothing done through it carries time.
type Conn struct {
	*nats.Conn
	config    *config
	envelopes sync.Pool // of *envelope
	relays    relays
	closing   closing
}

// WrapConn returns nc with clock's time on its messages. It starts nothing and
// does not change nc. It panics if nc or clock is nil.
func WrapConn(nc *nats.Conn, clock *hlc.Clock, opts ...Option) *Conn {
	if nc == nil {
		panic("natsmw.WrapConn: nil connection: check the error from nats.Connect first")
	}
	return &Conn{Conn: nc, config: newConfig("natsmw.WrapConn", clock, opts)}
}
