//go:build go1.25

package synctest

import (
	"testing"
	"testing/synctest"
)

// Test runs f in a bubble with fake time.
func Test(t *testing.T, f func(*testing.T)) { synctest.Test(t, f) }

// Wait blocks until every other goroutine in the bubble is blocked.
func Wait() { synctest.Wait() }
