package natsmw

import (
	"context"
	"sync"

	"github.com/nats-io/nats.go"

	"github.com/hence/hence/hlc"
)

// An envelope is a stamped copy of the caller's message. A core publish reuses
// one, and so allocates only its stamp.
type envelope struct {
	msg    nats.Msg
	values [1]string  // msg.Header[hlc.Header], so that restamping needs no map write
	home   *sync.Pool // nil if it is not reused

	headerSize    int // on the wire, at most
	ownHeaderSize int // the part of that which is the caller's
}

// seal returns an envelope with msg in it, which also carries ctx unless that is
// [noContext]. Without a context the propagator does not run: given an empty one, it could
// overwrite the baggage that the caller injected.
func (c *config) seal(ctx context.Context, via *route, msg *nats.Msg) *envelope {
	if ctx != nil {
		c.clock.Adapter().Follow(ctx)
	}
	propagate := ctx != nil && c.propagator != nil
	if c.keepStamps && hasStampToKeep(msg, via.answers) {
		return c.sealKept(ctx, propagate, msg)
	}
	var e *envelope
	if via.envelopes != nil && !propagate { // a propagator may replace the stamp's entry
		if e, _ = via.envelopes.Get().(*envelope); e == nil {
			e = newEnvelope(via.envelopes)
		}
	} else {
		e = newEnvelope(nil)
	}
	e.msg.Subject, e.msg.Reply, e.msg.Data = msg.Subject, msg.Reply, msg.Data
	e.ownHeaderSize = headerFrame
	if len(msg.Header) > 0 {
		e.ownHeaderSize += copyUnstamped(e.msg.Header, msg.Header)
	}
	if propagate {
		c.propagate(ctx, carrier(e.msg.Header))
		e.values[0] = c.clock.Stamp()
		e.msg.Header[hlc.Header] = e.values[:]
		e.headerSize = headerSize(e.msg.Header)
		return e
	}
	e.values[0] = c.clock.Stamp()
	e.headerSize = e.ownHeaderSize + len(hlc.Header) + fieldFrame + len(e.values[0])
	return e
}

// propagate injects ctx into header. A forwarded message's tracestate belongs to its
// traceparent and goes with it, which a trace that has no state would not see to.
func (c *config) propagate(ctx context.Context, header carrier) {
	state := header.Values("tracestate")
	if len(state) == 0 {
		c.propagator.Inject(ctx, header)
		return
	}
	parent := header.Get("traceparent")
	header.delete("tracestate")
	c.propagator.Inject(ctx, header)
	if header.Get("traceparent") == parent && header.Get("tracestate") == "" {
		header["tracestate"] = state
	}
}

func newEnvelope(home *sync.Pool) *envelope {
	e := &envelope{home: home}
	e.msg.Header = nats.Header{hlc.Header: e.values[:]}
	return e
}

// size is what counts toward the maximum payload. That includes the subject,
// because the server may repeat it in a header.
func (e *envelope) size() int { return e.headerSize + len(e.msg.Data) + len(e.msg.Subject) }

// storedSizes returns what a stream holds against its MaxMsgSize, without our headers and with them.
func (e *envelope) storedSizes() (bare, stamped int) {
	bare, stamped = len(e.msg.Data), len(e.msg.Data)+e.headerSize
	if e.ownHeaderSize > headerFrame {
		bare += e.ownHeaderSize
	}
	return bare, stamped
}

// recycle lets go of the caller's payload and headers, and keeps e for reuse.
func (e *envelope) recycle() {
	if e.home == nil {
		return
	}
	e.msg.Data = nil
	if len(e.msg.Header) > 1 {
		clear(e.msg.Header)
		e.msg.Header[hlc.Header] = e.values[:]
	}
	e.home.Put(e)
}
