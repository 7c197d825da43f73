package natsmw

import (
	"github.com/nats-io/nats.go"

	"github.com/hence/hence/hlc"
)

// An envelope is a reusable stamped message, which lets a core publish allocate
// only its stamp. It suits only calls that are done with the message when they
// return: JetStream's asynchronous publish, for one, is not.
type envelope struct {
	msg    nats.Msg
	values [1]string // msg.Header[hlc.Header], so that restamping needs no map write
}

// seal returns an envelope with a stamped copy of msg, valid until it is recycled.
func (c *Conn) seal(msg *nats.Msg) *envelope {
	e, ok := c.envelopes.Get().(*envelope)
	if !ok {
		e = new(envelope)
		e.msg.Header = nats.Header{hlc.Header: e.values[:]}
	}
	e.msg.Subject, e.msg.Reply, e.msg.Data = msg.Subject, msg.Reply, msg.Data
	if len(msg.Header) > 0 {
		copyUnstamped(e.msg.Header, msg.Header)
	}
	e.values[0] = c.config.clock.Stamp()
	return e
}

// recycle lets go of the caller's payload and headers, and keeps e for reuse.
func (c *Conn) recycle(e *envelope) {
	e.msg.Data = nil
	if len(e.msg.Header) > 1 {
		clear(e.msg.Header)
		e.msg.Header[hlc.Header] = e.values[:]
	}
	c.envelopes.Put(e)
}
