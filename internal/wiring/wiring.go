// Package wiring holds what hlc shares with this module's adapters and hides from users.
package wiring

import "sync/atomic"

// ReceiptKey is the context key of a *hlc.Receipt.
type ReceiptKey struct{}

// Clock is what the adapters of one clock tell each other.
type Clock struct {
	// ServesHTTP means that httpmw.Middleware was made for the clock.
	ServesHTTP atomic.Bool
	// ReadsBaggage means that otelprop.Wrap was made for the clock. Without it, no adapter
	// believes baggage, in which a stock propagator may have passed on a stranger's stamp.
	ReadsBaggage atomic.Bool

	// Waits counts the waits at gates, and Waited their nanoseconds.
	Waits  atomic.Uint64
	Waited atomic.Int64
}
