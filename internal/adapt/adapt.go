// Package adapt holds what the adapters share. It needs only the standard library.
package adapt

import (
	"strings"

	"github.com/hence/hence/hlc"
)

// CauseField names the stamp that led to a log record or a span.
const CauseField = "hlc_cause"

// MostStamps is one more than a clock looks at: enough for it to refuse the excess,
// without an adapter copying a flood of them.
const MostStamps = 17

// MaxStampLen is the longest stamp that a clock sends: a timestamp, a signature and
// an age. One clock's stamps differ in length from call to call.
const MaxStampLen = 47 + 44 + 7

// IsStampKey reports whether key is hlc.Header, in any letter case.
func IsStampKey(key string) bool {
	return len(key) == len(hlc.Header) && strings.EqualFold(key, hlc.Header)
}

// RequireClock panics if the function named fn was given no clock, so that the
// mistake shows at start-up and not on the first message.
func RequireClock(fn string, clock *hlc.Clock) {
	if clock == nil {
		panic(fn + ": the clock is nil; make one per process with hlc.New or hlc.Open, and pass it to every adapter")
	}
}
