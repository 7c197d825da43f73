package natsmw

import (
	"context"
	"maps"
	"slices"
	"sync"

	"github.com/nats-io/nats.go"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
	"github.com/hence/hence/internal/broker"
)

// Inject returns a copy of msg with a fresh stamp in place of any earlier one,
// for sending through something that is not wrapped. The copy shares msg's Data.
// A nil msg gives nil, and a message to the server itself gets no stamp. Inject
// panics if clock is nil.
//
// Unlike a wrapper, Inject cannot know whether the server and the stream have room for the stamp.
func Inject(ctx context.Context, msg *nats.Msg, clock *hlc.Clock, opts ...Option) *nats.Msg {
	c := newConfig("natsmw.Inject", clock, opts)
	if msg == nil {
		return nil
	}
	if serversOwn(msg.Subject) {
		return plain(msg, false)
	}
	return &c.seal(ctx, msg, c.keeps(msg, nil), nil).msg
}

// An envelope is a stamped copy of the caller's message. A core publish reuses
// one, and so allocates only its stamp.
type envelope struct {
	msg   nats.Msg
	stamp [1]string  // the values of its stamp header
	home  *sync.Pool // nil if it is not reused

	// The sizes of the header's lines on the wire, at most.
	own int // of those that the message would have without us
	all int
}

// keeps reports whether msg goes with the stamp that it has. request is what it answers, or nil.
func (c *config) keeps(msg, request *nats.Msg) bool {
	if !c.keepStamps {
		return false
	}
	values := carrier(msg.Header).Values(hlc.Header)
	echoed := request != nil && slices.Equal(values, carrier(request.Header).Values(hlc.Header))
	return !echoed && !broker.Greatest(values).IsZero()
}

// seal returns an envelope with msg in it, from home unless that is nil. It also carries ctx, unless that is
// [noContext]: given an empty context, a propagator could overwrite the baggage that the caller injected.
func (c *config) seal(ctx context.Context, msg *nats.Msg, kept bool, home *sync.Pool) *envelope {
	var fields broker.Fields
	if ctx != nil {
		c.clock.Adapter().Follow(ctx)
		if fields = broker.Inject(ctx, c.propagator); kept {
			fields = fields.WithoutStamps()
		}
	}
	e := enclose(msg, kept, home)
	header := e.msg.Header
	if len(fields.Keys) > 0 {
		replaced := fields.Replaced(carrier(msg.Header).has)
		maps.DeleteFunc(header, func(key string, _ []string) bool { return replaced.Has(key) })
		for i, key := range fields.Keys {
			header[key] = fields.Values[i : i+1 : i+1]
		}
		e.all = linesSize(header)
	}
	if !kept {
		e.stamp[0] = c.clock.Stamp()
		header[hlc.Header] = e.stamp[:]
		e.all += lineSize(hlc.Header, e.stamp[:])
	}
	return e
}

// plain returns a copy of msg with nothing added.
func plain(msg *nats.Msg, kept bool) *nats.Msg { return &enclose(msg, kept, nil).msg }

// enclose copies msg. An old stamp stays only if it is kept, since it would misplace the message.
func enclose(msg *nats.Msg, kept bool, home *sync.Pool) *envelope {
	var e *envelope
	if home != nil {
		e, _ = home.Get().(*envelope)
	}
	reused := e != nil
	if !reused {
		e = &envelope{home: home, msg: nats.Msg{Header: maps.Clone(msg.Header)}}
	}
	e.msg.Subject, e.msg.Reply, e.msg.Data, e.own = msg.Subject, msg.Reply, msg.Data, 0
	if e.msg.Header == nil {
		e.msg.Header = nats.Header{}
	}
	for key, values := range msg.Header {
		if !kept && adapt.IsStampKey(key) {
			delete(e.msg.Header, key)
			continue
		}
		if e.own += lineSize(key, values); reused || cap(values) > len(values) {
			e.msg.Header[key] = slices.Clip(values) // so that Add cannot write into the caller's spare capacity
		}
	}
	e.all = e.own
	return e
}

// applyOptions counts the headers of publish options, which nats.go shows only by writing them into a
// message. It does so before it turns down an asynchronous publish that has a reply subject.
func (e *envelope) applyOptions(rehearse func(*nats.Msg)) {
	rehearse(&nats.Msg{Reply: "_", Header: e.msg.Header})
	added := linesSize(e.msg.Header) - e.all
	e.own, e.all = e.own+added, e.all+added
}

// recycle lets go of the caller's payload and headers, and keeps e for reuse.
func (e *envelope) recycle() {
	if e.home != nil {
		e.msg.Data = nil
		clear(e.msg.Header)
		e.home.Put(e)
	}
}
