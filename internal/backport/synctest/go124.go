//go:build !go1.25

package synctest

import "testing"

// Test skips t.
func Test(t *testing.T, _ func(*testing.T)) { t.Skip("fake time needs Go 1.25") }

// Wait cannot be reached, since Test runs nothing.
func Wait() { panic("synctest.Wait outside synctest.Test") }
