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
	for again := time.Tick(interval); ; {
		go func() {
			answer, err := ask(ctx)
			select {
			case first <- result{answer, err}:
			default:
			}
		}()
		select {
		case r := <-first:
			return r.answer, r.err
		case <-again:
		}
	}
}
