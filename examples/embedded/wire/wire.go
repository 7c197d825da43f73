// Package wire stands between two programs on loopback, as a network cable that a
// test can pull out.
package wire

import (
	"context"
	"fmt"
	"net"
	"sync"
)

// A Wire forwards connections to one address.
type Wire struct {
	listener net.Listener
	stop     context.CancelFunc

	mu     sync.Mutex
	mended chan struct{} // closed while the wire is whole
}

// To returns a wire on a free loopback port that leads to target. With no target, it
// hangs up on every caller.
func To(target string) (*Wire, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, fmt.Errorf("wire: %w", err)
	}
	ctx, stop := context.WithCancel(context.Background())
	w := &Wire{listener: listener, stop: stop, mended: make(chan struct{})}
	w.Mend()
	go func() {
		for {
			in, err := listener.Accept()
			if err != nil {
				return
			}
			go w.connect(ctx, in, target)
		}
	}()
	return w, nil
}

// Addr returns the host and port to dial.
func (w *Wire) Addr() string { return w.listener.Addr().String() }

// Cut holds back all bytes, and tells neither end. Call Mend before cutting again.
func (w *Wire) Cut() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.mended = make(chan struct{})
}

// Mend delivers what was held back, as TCP does when a network returns.
func (w *Wire) Mend() {
	w.mu.Lock()
	defer w.mu.Unlock()
	close(w.mended)
}

// Close ends all connections.
func (w *Wire) Close() {
	w.stop()
	w.listener.Close()
}

func (w *Wire) connect(ctx context.Context, in net.Conn, target string) {
	defer in.Close()
	if target == "" {
		return
	}
	out, err := net.Dial("tcp", target)
	if err != nil {
		return
	}
	defer out.Close()
	ctx, hangUp := context.WithCancel(ctx)
	defer hangUp()
	go func() { w.forward(ctx, in, out); hangUp() }()
	go func() { w.forward(ctx, out, in); hangUp() }()
	<-ctx.Done()
}

func (w *Wire) forward(ctx context.Context, from, to net.Conn) {
	buffer := make([]byte, 32<<10)
	for {
		n, readErr := from.Read(buffer)
		w.mu.Lock()
		mended := w.mended
		w.mu.Unlock()
		select {
		case <-mended:
		case <-ctx.Done():
			return
		}
		if _, err := to.Write(buffer[:n]); err != nil || readErr != nil {
			return
		}
	}
}
