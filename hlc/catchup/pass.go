package catchup

import (
	"context"
	"fmt"
	"sync/atomic"
)

// A pass runs each stage once, for all who were waiting when it began.
type pass struct {
	stages  []Stage
	ctx     context.Context
	cancel  context.CancelFunc
	waiters int   // guarded by Gate.mu
	start   int64 // when it began, by the horizon; guarded by Gate.mu

	stage    atomic.Int32 // the index of the one that runs
	progress atomic.Pointer[string]

	done chan struct{}
	err  error // set before done is closed
}

func newPass(stages []Stage) *pass {
	p := &pass{stages: stages, done: make(chan struct{})}
	p.ctx, p.cancel = context.WithCancel(context.WithValue(context.Background(), progressKey{}, &p.progress))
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
		if p.err = p.ctx.Err(); p.err != nil {
			return
		}
		p.progress.Store(nil)
		p.stage.Store(int32(i))
		if p.err = stage(p.ctx); p.err != nil {
			return
		}
	}
}

func (p *pass) position() string {
	return fmt.Sprintf("stage %d of %d", p.stage.Load()+1, len(p.stages))
}

// behind returns what the stage last reported, as the end of a sentence.
func (p *pass) behind() string {
	if text := p.progress.Load(); text != nil {
		return ": " + *text
	}
	return ""
}
