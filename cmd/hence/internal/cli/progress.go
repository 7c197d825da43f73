package cli

import (
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/term"
)

const (
	progressDelay    = 500 * time.Millisecond // shorter work shows nothing
	progressInterval = 100 * time.Millisecond
)

// progress keeps one line on a terminal up to date, and lets notices pass it.
type progress struct {
	w        io.Writer
	terminal bool
	began    time.Time
	done     atomic.Int64

	mu    sync.Mutex
	timer *time.Timer // nil between stages
	width int         // of the line now shown
}

func newProgress(w io.Writer) *progress {
	return &progress{w: w, terminal: isTerminal(w), began: time.Now()}
}

// isTerminal takes a reader or a writer.
func isTerminal(stream any) bool {
	f, ok := stream.(*os.File)
	return ok && term.IsTerminal(int(f.Fd()))
}

// start begins a stage of total steps. With a total of 0 the steps are bytes,
// of which nobody knows how many will come.
func (p *progress) start(stage string, total int64) {
	p.stop()
	if !p.terminal {
		return
	}
	p.done.Store(0)
	p.mu.Lock()
	defer p.mu.Unlock()
	var timer *time.Timer
	timer = time.AfterFunc(max(progressDelay-time.Since(p.began), progressInterval), func() {
		p.mu.Lock()
		defer p.mu.Unlock()
		if p.timer != timer {
			return
		}
		line := fmt.Sprintf("hence: %s, %d MB", stage, p.done.Load()/1e6)
		if total > 0 {
			line = fmt.Sprintf("hence: %s, %d%%", stage, min(100*p.done.Load()/total, 100))
		}
		fmt.Fprint(p.w, "\r"+line)
		p.width = len(line)
		timer.Reset(progressInterval)
	})
	p.timer = timer
}

// stop ends the stage and wipes its line.
func (p *progress) stop() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.timer != nil {
		p.timer.Stop()
		p.timer = nil
	}
	p.wipe()
}

// wipe uses spaces, which need no support from the terminal.
func (p *progress) wipe() {
	if p.width > 0 {
		fmt.Fprint(p.w, "\r"+strings.Repeat(" ", p.width)+"\r")
		p.width = 0
	}
}

func (p *progress) println(line string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.wipe()
	fmt.Fprintln(p.w, line)
}

// Write counts b as done.
func (p *progress) Write(b []byte) (int, error) {
	p.done.Add(int64(len(b)))
	return len(b), nil
}
