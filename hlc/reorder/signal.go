package reorder

import (
	"context"
	"sync"
	"time"
)

// signal is a sync.Cond whose wait also ends with a context or a timer. Both
// methods need the mutex held.
type signal struct {
	waiters chan struct{} // nil while nobody waits
}

func (s *signal) await(ctx context.Context, mu *sync.Mutex, timeout <-chan time.Time) {
	if s.waiters == nil {
		s.waiters = make(chan struct{})
	}
	woken := s.waiters
	mu.Unlock()
	defer mu.Lock()
	select {
	case <-woken:
	case <-timeout:
	case <-ctx.Done():
	}
}

func (s *signal) broadcast() {
	if s.waiters != nil {
		close(s.waiters)
		s.waiters = nil
	}
}
