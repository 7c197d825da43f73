package natsmw

import (
	"unsafe"

	"github.com/nats-io/nats.go"

	"github.com/hence/hence/hlc"
)

// An envelope is a reusable stamped message, which lets a core publish allocate
// nothing. It suits only calls that are done with the message when they return:
// JetStream's asynchronous publish, for one, is not.
type envelope struct {
	msg    nats.Msg
	values [1]string // msg.Header[hlc.Header], so that restamping needs no map write
	stamp  []byte
}

func newEnvelope() *envelope {
	e := new(envelope)
	e.msg.Header = nats.Header{hlc.Header: e.values[:]}
	return e
}

// fill returns a stamped copy of msg that is valid until empty is called.
func (e *envelope) fill(msg *nats.Msg, clock *hlc.Clock) *nats.Msg {
	e.msg.Subject, e.msg.Reply, e.msg.Data = msg.Subject, msg.Reply, msg.Data
	if len(msg.Header) > 0 {
		copyUnstamped(e.msg.Header, msg.Header)
	}
	e.stamp = clock.AppendStamp(e.stamp[:0])
	// The bytes change only in the next fill, by when nobody holds the string.
	e.values[0] = unsafe.String(unsafe.SliceData(e.stamp), len(e.stamp))
	return &e.msg
}

// empty lets go of the caller's payload and headers.
func (e *envelope) empty() {
	e.msg.Data = nil
	if len(e.msg.Header) > 1 {
		clear(e.msg.Header)
		e.msg.Header[hlc.Header] = e.values[:]
	}
}
