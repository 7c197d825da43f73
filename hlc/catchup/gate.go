package catchup

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/hence/hence/hlc"
)

// A Stage returns nil once all that was stored before the call has been applied.
// It must return soon after ctx ends. Its context is not that of any one caller.
type Stage func(ctx context.Context) error

// A Gate holds reads back until a view has caught up. It is safe for concurrent
// use. While nobody waits, it makes no requests and keeps no goroutine.
type Gate struct {
	stages  []Stage
	horizon horizon

	mu      sync.Mutex
	current *pass // the pass under way, or nil
	next    *pass // the pass that has not begun, and so can be joined; nil if nobody wants one
	running bool  // a goroutine is taking passes
}

// New returns a gate with the given stages, in the order that data flows: an outbox,
// say, and then the consumer of its topic. It assumes nothing about clocks, so every
// stamp waits. It panics if a stage is nil.
func New(stages ...Stage) *Gate { return newGate("catchup.New", stages) }

func newGate(fn string, stages []Stage) *Gate {
	for i, stage := range stages {
		if stage == nil {
			panic(fmt.Sprintf("%s: stage %d is nil; make one with natsmw.ConsumerStage or kafkamw.GroupStage", fn, i+1))
		}
	}
	return &Gate{stages: slices.Clone(stages)}
}

// Covers reports whether [Gate.Wait] would return at once: after is the zero Timestamp,
// or old enough for a gate from [NewBounded]. It saves a caller making a context.
func (g *Gate) Covers(after hlc.Timestamp) bool {
	return after.IsZero() || g.horizon.covers(g.horizon.lastGood.Load(), after)
}

// Wait returns nil once the view has every write that was stored before the response
// that carried after was sent. It returns at once if the gate [Gate.Covers] after.
//
// Callers that wait together share one pass through the stages, which ends early
// only when all have given up. The error names the stage that failed or is behind.
// If ctx ended, it wraps ctx.Err().
func (g *Gate) Wait(ctx context.Context, after hlc.Timestamp) error {
	if g.Covers(after) {
		return nil
	}
	if err := ctx.Err(); err != nil {
		return fmt.Errorf("catchup: no time was left to ask the stages: %w", err)
	}
	p := g.join(after)
	select {
	case <-p.done:
	case <-ctx.Done():
		return g.leave(p, ctx.Err())
	}
	if p.err != nil {
		return fmt.Errorf("catchup: %s failed: %w", p.position(), p.err)
	}
	return nil
}

// join returns the pass to wait for. One that has begun may have found the end of a
// log before the write, so it will do only for a stamp that it covers.
func (g *Gate) join(after hlc.Timestamp) *pass {
	g.mu.Lock()
	defer g.mu.Unlock()
	if p := g.current; p != nil && p.waiters > 0 && g.horizon.covers(p.start, after) {
		p.waiters++
		return p
	}
	if g.next == nil {
		g.next = newPass(g.stages)
	}
	g.next.waiters++
	if !g.running {
		g.running = true
		go g.takePasses()
	}
	return g.next
}

func (g *Gate) takePasses() {
	for p := g.advance(); p != nil; p = g.advance() {
		p.run()
	}
}

const gatherRounds = 64

// advance ends the current pass and begins the next, if there is one.
func (g *Gate) advance() *pass {
	g.mu.Lock()
	defer g.mu.Unlock()
	if p := g.current; p != nil {
		if p.err == nil && p.waiters > 0 { // a stage that was cancelled may return nil too
			g.horizon.lastGood.Store(p.start)
		}
		close(p.done)
		g.current = nil
	}
	// Let a burst of callers that are ready to run join first, or a quick broker would be
	// asked many times for it.
	for seen, round := 0, 0; g.next != nil && g.next.waiters > seen && round < gatherRounds; round++ {
		seen = g.next.waiters
		g.mu.Unlock()
		runtime.Gosched()
		g.mu.Lock()
	}
	g.current, g.next = g.next, nil
	if g.running = g.current != nil; g.running {
		g.current.start = g.horizon.now()
	}
	return g.current
}

// lastWords is how long the last caller to give up waits for a stage to say why.
const lastWords = 20 * time.Millisecond

// leave takes a caller off p, and returns its error.
func (g *Gate) leave(p *pass, cause error) error {
	g.mu.Lock()
	p.waiters--
	abandoned, begun, holdUp := p.waiters == 0, p != g.next, p
	if !begun && g.current != nil {
		holdUp = g.current
	}
	if abandoned && !begun {
		g.next = nil
	}
	g.mu.Unlock()

	position, behind := holdUp.position(), holdUp.behind()
	if abandoned {
		p.cancel()
	}
	if abandoned && begun && behind == "" {
		select {
		case <-p.done:
			if p.err != nil {
				behind = ": " + p.err.Error()
			}
		case <-time.After(lastWords):
		}
	}
	return fmt.Errorf("catchup: %s has not caught up%s; let its consumer run, or wait longer: %w", position, behind, cause)
}
