// Package gating is the inside of a gate: which writes a caller shows, which of them a pass
// covers, and the passes that callers share. It needs only the standard library.
package gating

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
)

// A Caller is someone who must read their own writes.
type Caller struct {
	Writes []Write
	Clock  *hlc.Clock // the one that received the caller, or nil
	in     *adapt.Inbound
}

// CallerOf returns whom ctx speaks for, including what its handler has written. Nothing is
// known of a context that hence did not make, so that always takes a pass.
func CallerOf(ctx context.Context) Caller {
	in := adapt.InboundIn(ctx)
	if in == nil {
		return Caller{Writes: Unknown()}
	}
	caller := arrived(in)
	if receipt, _ := hlc.FromContext(ctx); in.Wrote.Load() || receipt.Local != in.Receipt.Local { // or a reply has come since
		caller.Writes = Unknown()
	}
	return caller
}

// arrived returns the caller of in, with the writes that it showed on arrival.
func arrived(in *adapt.Inbound) Caller {
	in.Gated.Store(true)
	caller := Caller{Clock: in.Clock, in: in}
	switch {
	case in.Served && !in.Stamped:
		caller.Writes = Cookies(in.Cookies)
	case in.Receipt.Err != nil || in.Receipt.Remote.IsZero():
		caller.Writes = Unknown()
	default:
		caller.Writes = append(Cookies(in.Cookies), Write{at: in.Receipt.Remote})
	}
	return caller
}

// CallerOfRequest is for middleware in front of a request or a call, which may not have been
// received. It leaves out what the handler has yet to write.
func CallerOfRequest[C adapt.Carrier](ctx context.Context, request C, cookies []string) Caller {
	if in := adapt.InboundIn(ctx); in != nil && in.Served {
		return arrived(in)
	}
	if adapt.HasStamps(request) {
		return Caller{Writes: Unknown()}
	}
	return Caller{Writes: Cookies(cookies)}
}

// Await is [Gate.Wait] that counts the wait and reports its failure. It waits for timeout at
// most, unless that is zero. A caller that need not wait costs no timer.
func (g *Gate) Await(ctx context.Context, timeout time.Duration, caller Caller) error {
	if caller.in != nil {
		caller.in.Awaited.Store(true)
	}
	if g.Covers(caller) {
		return nil
	}
	limited := ctx
	if timeout > 0 {
		var cancel context.CancelFunc
		limited, cancel = context.WithTimeout(ctx, timeout)
		defer cancel()
	}
	began := time.Now()
	err := g.Wait(limited, caller)
	took, clock := time.Since(began), g.clockOf(caller)
	if clock != nil {
		clock.Adapter().Wiring().Waits.Add(1)
		clock.Adapter().Wiring().Waited.Add(int64(took))
	}
	callerLeft := errors.Is(ctx.Err(), context.Canceled) || timeout > 0 && ctx.Err() != nil
	switch {
	case err == nil, callerLeft && took < time.Second/2: // impatience says nothing of the view
	case clock != nil:
		clock.Adapter().Report(hlc.Event{Kind: hlc.WaitFailed, Gap: took, Err: err})
	case g.mayLog():
		slog.Warn("hlc: a view has not caught up with a caller's writes", "error", err.Error())
	}
	return err
}

// mayLog limits the rate of a gate that has no clock to do it.
func (g *Gate) mayLog() bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	due := time.Since(g.logged) > 5*time.Second
	if due {
		g.logged = time.Now()
	}
	return due
}

// Require panics if the function named fn was given no gate or no time to wait, so
// that the mistake shows at start-up.
func Require(fn string, gate *Gate, timeout time.Duration) {
	if gate == nil {
		panic(fn + ": the gate is nil; make one with catchup.New")
	}
	if timeout <= 0 {
		panic(fn + ": the timeout is " + timeout.String() + "; give a positive one, such as 2*time.Second")
	}
}
