// Package adapt holds what the adapters share. It needs only the standard library.
package adapt

import "github.com/hence/hence/hlc"

// CauseField names the stamp that led to a log record or a span.
const CauseField = "hlc_cause"

// RequireClock panics if the function named fn was given no clock, so that the
// mistake shows at start-up and not on the first message.
func RequireClock(fn string, clock *hlc.Clock) {
	if clock == nil {
		panic(fn + ": the clock is nil; make one per process with hlc.New or hlc.Open, and pass it to every adapter")
	}
}

// Merge combines the receipts of a message that carried stamps both in its header
// and in its baggage.
func Merge(earlier, later hlc.Receipt) hlc.Receipt {
	if earlier.Remote.After(later.Remote) {
		later.Remote = earlier.Remote
	}
	if earlier.Local.After(later.Local) {
		later.Local = earlier.Local
	}
	if earlier.Err != nil {
		later.Err = earlier.Err
	}
	return later
}
