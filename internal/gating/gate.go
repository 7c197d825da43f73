package gating

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hence/hence/hlc"
)

// A Gate runs passes through its stages, one at a time, for the callers that wait.
// Set its exported fields before its first use.
type Gate struct {
	stages []func(context.Context) error
	// Linger is how long a pass goes on after its last caller has left.
	Linger time.Duration
	// Clock and Bound are those of catchup.NewBounded.
	Clock *hlc.Clock
	Bound time.Duration

	lastGood atomic.Pointer[start] // that of the last pass that succeeded, or nil

	mu               sync.Mutex
	current          *pass             // the pass under way, or nil
	next             *pass             // the pass that has not begun; nil if nobody wants one
	running          bool              // a goroutine is taking passes
	begun            uint64            // how many passes have begun
	seen, seenBefore map[uint64]uint64 // begun, at the first sight of each cookie
	logged           time.Time
}

// New returns a gate. It panics in the name of fn if a stage is nil.
func New[Stage ~func(context.Context) error](fn string, stages ...Stage) *Gate {
	g := new(Gate)
	for i, stage := range stages {
		if stage == nil {
			panic(fmt.Sprintf("%s: stage %d is nil; make one with natsmw.ConsumerStage or kafkamw.GroupStage", fn, i+1))
		}
		g.stages = append(g.stages, stage)
	}
	return g
}

// Covers reports whether a pass has already found all of the caller's writes.
func (g *Gate) Covers(caller Caller) bool {
	g.see(caller.Writes)
	last := g.lastGood.Load()
	if !g.covers(last, caller.Writes) {
		return false
	}
	g.settle(last, caller.Writes)
	return true
}

// Wait returns nil once a pass has found all of the caller's writes. The error names the stage
// that failed or is behind. If ctx ended, it wraps ctx.Err().
func (g *Gate) Wait(ctx context.Context, caller Caller) error {
	if g.Covers(caller) {
		return nil
	}
	if err := ctx.Err(); err != nil {
		return fmt.Errorf("catchup: no time was left to ask the stages: %w", err)
	}
	p := g.join(caller)
	select {
	case <-p.done:
	case <-ctx.Done():
		return g.leave(p, ctx.Err())
	}
	if p.err != nil {
		return fmt.Errorf("catchup: %s failed: %w", p.position(), p.err)
	}
	g.settle(&p.start, caller.Writes)
	return nil
}

// Behind says what holds up the pass under way.
func (g *Gate) Behind() string {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.current == nil {
		return "no stage has answered"
	}
	return g.current.position() + g.current.behind()
}

// join returns the pass to wait for. One that has begun may have found the end of a
// log before a write, so it will do only for writes that it covers.
func (g *Gate) join(caller Caller) *pass {
	g.mu.Lock()
	defer g.mu.Unlock()
	p := g.current
	if p == nil || p.ctx.Err() != nil || p.stalled() || !g.covers(&p.start, caller.Writes) {
		if g.next == nil {
			g.next = newPass(g.stages)
		}
		if p = g.next; p.start.clock == nil {
			p.start.clock = g.clockOf(caller)
		}
	}
	p.waiters++
	p.servesReturns = p.servesReturns || slices.ContainsFunc(caller.Writes, func(w Write) bool { return w.key != 0 || w.lasting })
	if !g.running {
		g.running = true
		go g.takePasses()
	}
	return p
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
		if p.err == nil {
			g.lastGood.Store(&p.start)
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
	p := g.next
	if g.current, g.next, g.running = p, nil, p != nil; p != nil {
		g.begun++
		p.start.number, p.start.at = g.begun, time.Now()
		if p.start.clock != nil {
			p.start.wall = p.start.clock.Adapter().WallTime()
		}
	}
	return p
}

// lastWords is how long the last caller to give up waits for a stage to say why.
const lastWords = 20 * time.Millisecond

// leave takes a caller off p, and returns its error.
func (g *Gate) leave(p *pass, cause error) error {
	g.mu.Lock()
	holdUp, begun := p, p != g.next
	if !begun && g.current != nil {
		holdUp = g.current
	}
	position, behind := holdUp.position(), holdUp.behind()
	p.waiters--
	p.left = time.Now()
	ended := g.endIfAbandoned(p)
	g.mu.Unlock()

	if ended && begun && behind == "" {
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

// A pass for callers that will return goes on without them while its view moves. Otherwise,
// under a steady lag that is longer than their timeout, no pass would ever end.
const (
	stillMoving = 5 * time.Second
	longestStay = 10 * time.Minute
)

// endIfAbandoned cancels p unless someone waits for it or it may stay. It needs g.mu.
func (g *Gate) endIfAbandoned(p *pass) (ended bool) {
	if p.waiters > 0 || p.ctx.Err() != nil {
		return false
	}
	stay := g.Linger - time.Since(p.left)
	if progress := p.progress.Load(); progress != nil && p.servesReturns && time.Since(p.left) < longestStay {
		stay = max(stay, stillMoving-time.Since(progress.moved))
	}
	switch {
	case stay <= 0:
		if p.cancel(); p == g.next {
			g.next = nil
		}
	case p.review == nil:
		p.review = time.AfterFunc(stay, func() {
			g.mu.Lock()
			defer g.mu.Unlock()
			g.endIfAbandoned(p)
		})
	default:
		p.review.Reset(stay)
	}
	return stay <= 0
}
