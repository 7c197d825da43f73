package adapt

import (
	"context"
	"strings"

	"github.com/hence/hence/hlc"
)

// BaggageField is the header that holds W3C baggage.
const BaggageField = "baggage"

// A Carrier shows the headers of one message. Values is asked only for
// [hlc.Header] and [BaggageField], and matches them in any letter case.
type Carrier interface{ Values(key string) []string }

// Receive updates clock from the stamp header of a message. It is the way in for
// every adapter.
//
// A message can hold stamps in its header and in its baggage, which an adapter and
// a propagator read in either order. Whoever is second finds the Receipt of the
// first in ctx and joins it, so that the message has one Receipt and counts once.
// refusal is the part of its Err that the header caused. Pass the Receipt on with
// [NewContext].
func Receive[C Carrier](ctx context.Context, clock *hlc.Clock, where string, carrier C) (receipt hlc.Receipt, refusal error) {
	return join(ctx, clock, where, carrier, carrier.Values(hlc.Header))
}

// ReceiveBaggage is [Receive] for the stamps that [BaggageStamps] found.
func ReceiveBaggage[C Carrier](ctx context.Context, clock *hlc.Clock, carrier C, stamps []string) hlc.Receipt {
	if earlier, _ := hlc.FromContext(ctx); isAllRefused(earlier) && markIn(ctx, earlier) == nil {
		// The program received a header by hand. If it was this message's, its refusal must not be lost.
		header := ReceiveFirst(clock, "", carrier, carrier.Values(hlc.Header))
		return clock.Adapter().ReceiveMore(header, BaggageField, stamps...)
	}
	receipt, _ := join(ctx, clock, BaggageField, carrier, stamps)
	return receipt
}

// ReceiveNothing returns the Receipt of a message from which no stamp is wanted or
// expected, such as an untrusted one. It does not count as missing a stamp.
func ReceiveNothing(clock *hlc.Clock) hlc.Receipt {
	return clock.Adapter().ReceiveMore(hlc.Receipt{}, "")
}

func join[C Carrier](ctx context.Context, clock *hlc.Clock, where string, carrier C, stamps []string) (hlc.Receipt, error) {
	earlier, ok := hlc.FromContext(ctx)
	if !ok || earlier.Local.Node() != clock.Node() || !isOf(ctx, earlier, carrier) {
		receipt := ReceiveFirst(clock, where, carrier, stamps)
		return receipt, receipt.Err
	}
	receipt := clock.Adapter().ReceiveMore(earlier, where, stamps...)
	if receipt.Err == earlier.Err { //nolint:errorlint // it asks whether this is the very same refusal
		return receipt, nil
	}
	return receipt, receipt.Err
}

// ReceiveFirst is [Receive] for a caller that knows that nobody has read the message
// yet, and has its stamps at hand.
func ReceiveFirst[C Carrier](clock *hlc.Clock, where string, carrier C, stamps []string) hlc.Receipt {
	if len(stamps) == 0 && HasStamps(carrier) {
		return ReceiveNothing(clock)
	}
	return clock.ReceiveFrom(where, stamps...)
}

// isOf tells the Receipt of this message from one that an earlier message left in
// the context. A message is known by its stamps, so two that have none pass for one.
func isOf[C Carrier](ctx context.Context, r hlc.Receipt, carrier C) bool {
	switch {
	case !r.Remote.IsZero():
		return Carries(carrier, r.Remote)
	case r.Err != nil:
		return markIn(ctx, r).matches(allStamps(carrier))
	default:
		return true
	}
}

// Carries reports whether a message has the stamp of t, in its header or its baggage.
func Carries[C Carrier](carrier C, t hlc.Timestamp) bool {
	return holds(carrier.Values(hlc.Header), t) || holds(BaggageStamps(carrier.Values(BaggageField)), t)
}

// HasStamps reports whether a message has a stamp, good or bad, in its header or its baggage.
func HasStamps[C Carrier](carrier C) bool {
	return len(carrier.Values(hlc.Header)) > 0 || len(BaggageStamps(carrier.Values(BaggageField))) > 0
}

func holds(values []string, t hlc.Timestamp) bool {
	looked := 0
	for _, value := range values {
		for stamp := range strings.SplitSeq(value, ",") {
			if parsed, _ := hlc.Parse(stamp); parsed == t {
				return true
			}
			if looked++; looked == MostStamps {
				return false
			}
		}
	}
	return false
}
