package adapt

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"slices"
	"sync/atomic"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/wiring"
)

// A Carrier shows the headers of one message. Values is asked for keys in lower case,
// and matches them in any.
type Carrier interface{ Values(key string) []string }

// An Inbound is the context of a request, call or message that has been received.
type Inbound struct {
	context.Context
	Clock   *hlc.Clock
	Receipt hlc.Receipt

	// Cookies are the Cookie headers of a request or a call, which Served marks. Its caller has written
	// only if they say so, or if it was Stamped, believed or not. The sender of a message always may have.
	Cookies         []string
	Served, Stamped bool
	from            hlc.Sender
	tainted         bool // it had an outsider's stamp in a place such as baggage
	// Wrote means that the handler writes, and Gated that its answer depends on who has written.
	// Awaited means that the caller has been through the gate of a view.
	Wrote, Gated, Awaited atomic.Bool

	shown firstStamps // by which a propagator further in knows the message
}

type inboundKey struct{}

// Value implements [context.Context], and so saves each request two allocations.
func (in *Inbound) Value(key any) any {
	switch key.(type) {
	case wiring.ReceiptKey:
		return &in.Receipt
	case inboundKey:
		return in
	}
	return in.Context.Value(key)
}

// InboundIn returns the latest Inbound in ctx, or nil.
func InboundIn(ctx context.Context) *Inbound {
	in, _ := ctx.Value(inboundKey{}).(*Inbound)
	return in
}

// stamps are those of one message.
type stamps struct{ header, baggage []string }

type firstStamps struct{ header, baggage string }

func (s stamps) first() (f firstStamps) {
	if len(s.header) > 0 {
		f.header = s.header[0]
	}
	if len(s.baggage) > 0 {
		f.baggage = s.baggage[0]
	}
	return f
}

func (s stamps) none() bool { return len(s.header)+len(s.baggage) == 0 }

// stampsOf returns the stamps that clock reads. room spares the usual one in baggage an allocation.
func stampsOf[C Carrier](clock *hlc.Clock, message C, room *[1]string) stamps {
	s := stamps{header: message.Values(hlc.Header)}
	if clock.Adapter().Wiring().ReadsBaggage.Load() {
		s.baggage = appendBaggageStamps(room[:0], message.Values(BaggageField))
	}
	return s
}

// HasStamps reports whether a message has a stamp, good or bad, in its header or its baggage.
func HasStamps[C Carrier](message C) bool {
	return len(message.Values(hlc.Header)) > 0 || len(BaggageStamps(message.Values(BaggageField))) > 0
}

// receive sets the Receipt, and returns the part of its Err that the header caused.
func (in *Inbound) receive(where string, s stamps) (refusal error) {
	clock := in.Clock.Adapter()
	if len(s.header) > 0 || len(s.baggage) == 0 {
		in.Receipt = clock.Receive(in.from, where, s.header...)
	}
	refusal = in.Receipt.Err
	if len(s.baggage) > 0 {
		in.Receipt = Join(in.Receipt, clock.Receive(in.from, cmp.Or(where, BaggageField), s.baggage...))
	}
	return refusal
}

// Join returns one Receipt for two parts of a message, which were received in this order.
func Join(first, second hlc.Receipt) hlc.Receipt {
	if first.Remote.After(second.Remote) {
		second.Remote = first.Remote
	}
	second.Err = cmp.Or(first.Err, second.Err)
	return second
}

// ReceiveNothing returns the Receipt of a message from which no stamp is wanted or
// expected. It does not count as missing a stamp.
func ReceiveNothing(clock *hlc.Clock) hlc.Receipt { return clock.Adapter().Receive(hlc.Outside, "") }

// ReceiveReply receives the stamps of a response, or of a part of one.
func ReceiveReply(clock *hlc.Clock, trust Trust, where string, stamps []string) hlc.Receipt {
	if trust == None {
		return ReceiveNothing(clock)
	}
	return clock.Adapter().Receive(trust.sender(), where, stamps...)
}

// Serve receives a request or a call into in, which has its Context and its Clock. isProbe is
// asked only if there is no stamp. The result is why the header was refused, if it was.
// Unless trust is Full, [ScreenRequest] must follow.
func Serve[C Carrier](in *Inbound, trust Trust, where string, request C, isProbe func() bool) (refusal error) {
	s := stampsOf(in.Clock, request, new([1]string))
	in.Served, in.from, in.shown = true, trust.sender(), s.first()
	in.Stamped = !s.none() || len(BaggageStamps(request.Values(BaggageField))) > 0
	if _, nested := hlc.FromContext(in.Context); nested {
		in.Clock.Adapter().Follow(in.Context)
		if outer := InboundIn(in.Context); outer != nil && outer.Served { // which may have removed the stamps
			in.Stamped = in.Stamped || outer.Stamped
			in.Wrote.Store(in.Wrote.Load() || outer.Wrote.Load())
		}
		if cancel, ok := in.Context.Value(undecidedKey{}).(func() bool); ok {
			cancel()
		}
	}
	if trust == None || !in.Stamped && isProbe() {
		in.Receipt = ReceiveNothing(in.Clock)
		return nil
	}
	return in.receive(where, s)
}

// TurnsAway reports whether strict mode rejects a caller for refusal. An outsider that is only
// ahead is served, since it may be repeating the fleet's own time to a slow machine.
func TurnsAway(refusal error) bool { return refusal != nil && !errors.Is(refusal, hlc.ErrOutsider) }

// ScreenRequest is [Screen] for a request that [Serve] has received.
func ScreenRequest[H ~map[string][]string](in *Inbound, trust Trust, headers H, key string, refusal error) H {
	in.tainted = hasTimeBeside(headers, key)
	if trust == Near && !in.tainted && refusal == nil { // as nearly always
		return headers
	}
	headers = Screen(in.Clock, trust, headers, key, refusal != nil || in.Stamped && len(headers[key]) == 0)
	in.shown = stamps{header: headers[key]}.first()
	return headers
}

// ReceiveMessage returns the context of a message, after receiving its header and baggage.
func ReceiveMessage[C Carrier](ctx context.Context, clock *hlc.Clock, from hlc.Sender, where string, message C) *Inbound {
	s := stampsOf(clock, message, new([1]string))
	in := &Inbound{Context: ctx, Clock: clock, from: from, shown: s.first()}
	_ = in.receive(where, s)
	return in
}

// ConnKey is the context key under which a server that has yet to receive a call offers a
// func(context.Context) bool. That reports whether the caller is known to be inside.
type ConnKey struct{}

// Extract receives a message for a propagator, unless an adapter already has. A propagator
// cannot see the peer. So if an adapter that can is still to come, Extract believes only
// what it would of an outsider, and leaves the rest to that adapter. isHTTP says that message is an HTTP header.
func Extract[C Carrier](ctx context.Context, clock *hlc.Clock, message C, isHTTP bool) context.Context {
	s, earlier := stampsOf(clock, message, new([1]string)), InboundIn(ctx)
	if earlier != nil && earlier.Clock == clock && earlier.shown == s.first() {
		return ctx
	}
	in := &Inbound{Context: ctx, Clock: clock, shown: s.first()}
	switch {
	case earlier != nil && earlier.Served && isHTTP: // it may be the request's header from before it was screened
		in.from = earlier.from
	case (earlier == nil || isHTTP) && leftToServer(ctx, clock, s):
		in.from = hlc.Undecided
	case !ForwardedInside(message):
		in.from = hlc.Outside
	}
	if _ = in.receive("", s); in.from == hlc.Undecided && in.Receipt.Err != nil {
		// The adapter may stand on another route only, and a refusal is never silent.
		again := slices.Concat(s.header, s.baggage)
		return context.WithValue(in, undecidedKey{}, context.AfterFunc(ctx, func() { clock.Adapter().Receive(hlc.Outside, BaggageField, again...) }))
	}
	return in
}

// undecidedKey leads to the function that calls off the report of a stamp that was left to a server.
type undecidedKey struct{}

// leftToServer reports whether an adapter has yet to receive the request or call of ctx, and
// must be the one to judge it or to count it as missing a stamp.
func leftToServer(ctx context.Context, clock *hlc.Clock, s stamps) bool {
	if isInside, ok := ctx.Value(ConnKey{}).(func(context.Context) bool); ok {
		return s.none() || !isInside(ctx)
	}
	return clock.Adapter().Wiring().ServesHTTP.Load() && ctx.Value(http.ServerContextKey) != nil
}
