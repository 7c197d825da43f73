// Package adapt holds what the adapters share. It needs only the standard library.
package adapt

import (
	"net/textproto"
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

// SameKey reports whether two headers have one name. Clients and gateways change the letter case.
func SameKey(a, b string) bool { return len(a) == len(b) && strings.EqualFold(a, b) }

// IsStampKey reports whether key is hlc.Header, in any letter case.
func IsStampKey(key string) bool { return SameKey(key, hlc.Header) }

// HTTPKey spells key as net/http does, without an allocation if it is a usual one.
func HTTPKey(key string) string {
	switch key {
	case hlc.Header:
		return "Hlc"
	case BaggageField:
		return "Baggage"
	case forwardedFor:
		return "X-Forwarded-For"
	case realIP:
		return "X-Real-Ip"
	case forwarded:
		return "Forwarded"
	case "traceparent":
		return "Traceparent"
	case "tracestate":
		return "Tracestate"
	}
	return textproto.CanonicalMIMEHeaderKey(key)
}

// RequireClock panics if the function named fn was given no clock, so that the
// mistake shows at start-up and not on the first message.
func RequireClock(fn string, clock *hlc.Clock) {
	if clock == nil {
		panic(fn + ": the clock is nil; make one per process with hlc.New or hlc.Open, and pass it to every adapter")
	}
}
