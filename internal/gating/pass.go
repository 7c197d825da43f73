package gating

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"
)

// A pass runs each stage once, and so covers every write that was stored before it began.
type pass struct {
	stages []func(context.Context) error
	ctx    context.Context // ends when the pass does, or is given up
	cancel context.CancelFunc

	// Gate.mu guards these. start does not change once the pass has begun.
	start         start
	waiters       int
	left          time.Time   // when a caller last gave up
	servesReturns bool        // a caller has a cookie with which it can come back to this pass
	review        *time.Timer // looks again at a pass that nobody waits for

	stage    atomic.Int32 // the index of the one that runs
	progress atomic.Pointer[progress]

	done chan struct{}
	err  error // set before done is closed
}

// progress is what the stage that runs last found to be behind.
type progress struct {
	behind string
	moved  time.Time // when that last changed, or zero if it has not
}

type passKey struct{}

func newPass(stages []func(context.Context) error) *pass {
	p := &pass{stages: stages, done: make(chan struct{})}
	p.ctx, p.cancel = context.WithCancel(context.WithValue(context.Background(), passKey{}, p))
	return p
}

func (p *pass) run() {
	defer p.cancel()
	defer func() {
		// In a handler, net/http would have survived it. This goroutine is ours.
		if value := recover(); value != nil {
			p.err = fmt.Errorf("it panicked: %v", value)
		}
	}()
	for i, stage := range p.stages {
		if last := p.progress.Load(); last != nil {
			p.progress.Store(&progress{moved: last.moved})
		}
		p.stage.Store(int32(i))
		if p.err = stage(p.ctx); p.err == nil {
			p.err = p.ctx.Err() // a stage that was cancelled may return nil too
		}
		if p.err != nil {
			return
		}
	}
}

// Progress tells the pass of ctx, if there is one, what its stage has found to be behind.
func Progress(ctx context.Context, behind string) {
	p, ok := ctx.Value(passKey{}).(*pass)
	if !ok {
		return
	}
	switch last := p.progress.Load(); {
	case last == nil:
		p.progress.Store(&progress{behind: behind})
	case last.behind == "": // the first word of a later stage
		p.progress.Store(&progress{behind, last.moved})
	case last.behind != behind:
		p.progress.Store(&progress{behind, time.Now()})
	}
}

// stalled reports whether p has shown no movement for so long that its stage may hang. Callers
// that come back must then not keep it going.
func (p *pass) stalled() bool {
	const longestStall = 30 * time.Second
	last := p.progress.Load()
	return time.Since(p.start.at) > longestStall && (last == nil || time.Since(last.moved) > longestStall)
}

func (p *pass) position() string {
	return fmt.Sprintf("stage %d of %d", p.stage.Load()+1, len(p.stages))
}

// behind returns what the stage last reported, as the end of a sentence.
func (p *pass) behind() string {
	if last := p.progress.Load(); last != nil && last.behind != "" {
		return ": " + last.behind
	}
	return ""
}
