// Package backport stands in for what the standard library gained after Go 1.24,
// the oldest release that this module supports.
package backport

import (
	"errors"
	"sync"
)

// Go is sync.WaitGroup.Go.
func Go(wg *sync.WaitGroup, f func()) {
	wg.Add(1)
	go func() {
		defer wg.Done()
		f()
	}()
}

// AsType is errors.AsType.
func AsType[E error](err error) (E, bool) {
	if err == nil { // before the target, which escapes to the heap
		var none E
		return none, false
	}
	var target E
	ok := errors.As(err, &target)
	return target, ok
}
