package otelprop

import (
	"fmt"
	"sync"
	"time"

	"go.opentelemetry.io/otel"
)

// A CarryOption configures [Carry].
type CarryOption func(*carryConfig)

type carryConfig struct {
	maxSize int
	onError func(error)
}

func newCarryConfig(opts []CarryOption) carryConfig {
	c := carryConfig{maxSize: 4096, onError: new(sparingHandler).handle}
	for _, opt := range opts {
		opt(&c)
	}
	return c
}

// WithMaxHeaderSize sets the most bytes that a timestamp may take in its header, sent
// or received. The default of 4,096 is modest because HTTP proxies refuse a whole
// request whose headers are too large. It panics unless n is positive.
func WithMaxHeaderSize(n int) CarryOption {
	if n < 1 {
		panic("otelprop.WithMaxHeaderSize: n must be at least 1")
	}
	return func(c *carryConfig) { c.maxSize = n }
}

// WithErrorHandler has handle called for each timestamp that is refused or cannot be
// sent, on the goroutine of the message. By default they go to [otel.Handle], at most
// one a minute, with a count of the rest. It panics on nil.
func WithErrorHandler(handle func(error)) CarryOption {
	if handle == nil {
		panic("otelprop.WithErrorHandler: the handler is nil; pass a function, or leave the option out")
	}
	return func(c *carryConfig) { c.onError = handle }
}

// sparingHandler keeps a bad peer from flooding the log, since OpenTelemetry's default
// handler prints every error.
type sparingHandler struct {
	mu      sync.Mutex
	next    time.Time
	skipped int
}

func (h *sparingHandler) handle(err error) {
	h.mu.Lock()
	now, skipped := time.Now(), h.skipped
	if now.Before(h.next) {
		h.skipped++
		h.mu.Unlock()
		return
	}
	h.next, h.skipped = now.Add(time.Minute), 0
	h.mu.Unlock()
	if skipped > 0 {
		err = fmt.Errorf("%w (and %d more errors since the last report)", err, skipped)
	}
	otel.Handle(err)
}
