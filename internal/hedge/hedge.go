// Package hedge repeats a question that a server may have dropped, or may be too slow to answer.
package hedge

import (
	"context"
	"time"
)

// Ask calls ask, and again after each interval without a result, and returns the first
// result. The earlier calls go on until then, since the link may just be slow. ask must be
// safe to run concurrently, and must return once its context ends.
func Ask[T any](ctx context.Context, interval time.Duration, ask func(context.Context) (T, error)) (T, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	type result struct {
		answer T
		err    error
	}
	first := make(chan result, 1)
	try := func() {
		answer, err := ask(ctx)
		select {
		case first <- result{answer, err}:
			cancel()
		default:
		}
	}
	// The first call is made here, so that a prompt answer costs no goroutine.
	timer := time.AfterFunc(interval, func() {
		for again := time.Tick(interval); ctx.Err() == nil; {
			go try()
			select {
			case <-again:
			case <-ctx.Done():
			}
		}
	})
	defer timer.Stop()
	try()
	r := <-first
	return r.answer, r.err
}
