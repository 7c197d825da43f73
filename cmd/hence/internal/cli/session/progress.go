package session

import (
	"fmt"
	"io"
	"strings"
	"sync"
	"time"
)

// Progress keeps one line on a terminal up to date, and lets notices pass it.
type Progress struct {
	Stderr   io.Writer
	Terminal bool

	mu          sync.Mutex
	stage       string // empty between stages
	done, total int64
	due         time.Time
	width       int // of the line now shown
}

// Start begins a stage of total bytes, which is 0 if nobody knows how many will come. An empty stage shows nothing.
func (p *Progress) Start(stage string, total int64) {
	const delay = 500 * time.Millisecond // shorter work shows nothing
	p.mu.Lock()
	defer p.mu.Unlock()
	p.wipe()
	p.stage, p.done, p.total, p.due = stage, 0, total, time.Now().Add(delay)
}

// Write counts b as done.
func (p *Progress) Write(b []byte) (int, error) {
	const interval = 100 * time.Millisecond
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.done += int64(len(b)); p.Terminal && p.stage != "" && time.Now().After(p.due) {
		line := fmt.Sprintf("hence: %s, %d MB", p.stage, p.done/1e6)
		if p.total > 0 {
			line = fmt.Sprintf("hence: %s, %d%%", p.stage, min(100*p.done/p.total, 100))
		}
		fmt.Fprint(p.Stderr, "\r"+line)
		p.width, p.due = len(line), time.Now().Add(interval)
	}
	return len(b), nil
}

// wipe uses spaces, which need no support from the terminal.
func (p *Progress) wipe() {
	if p.width > 0 {
		fmt.Fprint(p.Stderr, "\r"+strings.Repeat(" ", p.width)+"\r")
		p.width = 0
	}
}

func (p *Progress) println(line string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.wipe()
	fmt.Fprintln(p.Stderr, line)
}
