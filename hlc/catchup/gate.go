package catchup

import (
	"context"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
	"github.com/hence/hence/internal/gating"
)

// A Stage returns nil once all that was stored before the call has been applied.
// It must return soon after ctx ends. Its context is not that of any one caller.
type Stage func(ctx context.Context) error

// A Gate holds reads back until a view has caught up. Callers that wait together share one
// pass through its stages. It is safe for concurrent use, and its memory is bounded. While
// nobody waits, it only finishes a pass that a writer gave up on, and only if the view is moving.
//
// A gate remembers what its view has applied, so make a new one when you rebuild the view.
type Gate gating.Gate

// New returns a gate with the given stages, in the order that data flows: an outbox,
// say, and then the consumer of its topic. A browser that has written waits once, and
// a caller with a stamp waits each time. New panics if a stage is nil.
func New(stages ...Stage) *Gate { return (*Gate)(gating.New("catchup.New", stages...)) }

// NewBounded is [New] for a gate that also lets old stamps through at once, with no request,
// lock or allocation. A stamp is old if it is more than bound before the start of the last
// good pass, by this machine's wall clock.
//
// Choose a bound above the most that a writer's clock can be behind this machine's: a second
// is ample under NTP. Add the longest time from a stamp to the storing of its write, as in a
// streamed response. Too large a bound only costs waits, and too small a one allows stale reads.
//
// It panics if clock or a stage is nil, or bound is negative.
func NewBounded(clock *hlc.Clock, bound time.Duration, stages ...Stage) *Gate {
	adapt.RequireClock("catchup.NewBounded", clock)
	if bound < 0 {
		panic("catchup.NewBounded: the bound is " + bound.String() + "; give the most that a writer's clock can be behind, such as time.Second")
	}
	g := gating.New("catchup.NewBounded", stages...)
	g.Clock, g.Bound = clock, bound
	return (*Gate)(g)
}

// Await returns nil once the view has the writes of whoever ctx speaks for: the caller of an
// HTTP request or a gRPC call, or the sender of a message. A caller that has written nothing
// does not wait. With a context that no adapter made, Await waits for all that is stored.
//
// Give ctx a deadline, since one stuck record holds every recent writer. The error says what
// is behind, wraps ctx.Err() if ctx ended, and has been logged.
func (g *Gate) Await(ctx context.Context) error {
	return (*gating.Gate)(g).Await(ctx, 0, gating.CallerOf(ctx))
}

// Wait is [Gate.Await] for a stamp that you carry yourself. It returns once the view has every
// write that was stored before after was sent. The zero Timestamp does not wait.
func (g *Gate) Wait(ctx context.Context, after hlc.Timestamp) error {
	if g.Covers(after) {
		return nil
	}
	caller := gating.Caller{Writes: gating.At(after)}
	if in := adapt.InboundIn(ctx); in != nil {
		caller.Clock = in.Clock
	}
	return (*gating.Gate)(g).Await(ctx, 0, caller)
}

// Covers reports whether [Gate.Wait] would return at once.
func (g *Gate) Covers(after hlc.Timestamp) bool {
	return (*gating.Gate)(g).Covers(gating.Caller{Writes: gating.At(after)})
}
