// Package patience bounds the wait for a disk or for user code, either of which may hang.
package patience

import "time"

// Wait reports whether done was closed in time.
func Wait(done <-chan struct{}, limit time.Duration) bool {
	select {
	case <-done:
		return true
	case <-time.After(limit):
		return false
	}
}
