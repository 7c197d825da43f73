package otelprop

import (
	"context"
	"errors"
	"strings"

	"go.opentelemetry.io/otel/baggage"
	"go.opentelemetry.io/otel/propagation"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
)

// The limits of W3C baggage. OpenTelemetry enforces them only at the receiver, by
// dropping members or the whole header. nginx has the same limit for a header's whole line.
const (
	baggageMaxMembers = 64
	baggageMaxBytes   = 8192 - len("baggage: \r\n")
)

var (
	errBaggageFull = errors.New("otelprop: the stamp does not fit in baggage, which holds 64 members and 8,192 bytes; " +
		"carry less baggage, or use the transport's own adapter as well")
	errBaggageByHand = errors.New("otelprop: the message has baggage headers that cannot be rewritten without risk to their members; " +
		"put your baggage in the context with baggage.ContextWithBaggage, or use the transport's own adapter as well")
)

// stampBaggage makes a fresh stamp the last member of the carrier's baggage, which is
// the first that Python and Node drop. seesAll says that the carrier hides no header.
func (p *propagator) stampBaggage(ctx context.Context, carrier propagation.TextMapCarrier, seesAll bool) {
	headers := valuesOf(carrier, adapt.BaggageField)
	var room [1]string
	own := strings.Join(adapt.AppendBaggageWithoutStamps(room[:0], headers), ",")
	// A header with a stamp was written by Set, which leaves no other.
	hidesSome := !seesAll && len(headers) > 0 && own == headers[0]
	if hidesSome || len(headers) > 1 && !canJoin(own) {
		p.reportUnstamped(errBaggageByHand)
		return
	}
	if p.addsBaggage {
		own = withMembers(own, baggage.FromContext(ctx))
	}

	header := append(make([]byte, 0, 256), own...)
	if own != "" {
		header = append(header, ',')
	}
	header = p.clock.AppendStamp(append(header, hlc.Header+"="...)) // no byte of a stamp needs escaping
	if stamped := string(header); fits(stamped) {
		setValue(carrier, adapt.BaggageField, stamped)
		return
	}
	p.reportUnstamped(errBaggageFull)
	if len(headers) <= 1 { // several may each be within a limit that their sum is not
		setValue(carrier, adapt.BaggageField, own)
	}
}

func (p *propagator) reportUnstamped(err error) {
	p.clock.Adapter().Report(hlc.Event{Kind: hlc.Unstamped, Where: adapt.BaggageField, Err: err})
}

// canJoin reports whether joined headers are well formed. Some receivers drop a whole
// header for one bad member, so a good header must not be joined to a bad one.
func canJoin(joined string) bool {
	_, err := baggage.Parse(joined)
	return err == nil || !fits(joined) // which is the better complaint
}

// withMembers returns header with those members of bag that it lacks, if there is room.
func withMembers(header string, bag baggage.Baggage) string {
	for member := range strings.SplitSeq(header, ",") {
		if key, _, ok := strings.Cut(member, "="); ok {
			bag = bag.DeleteMember(strings.TrimSpace(key))
		}
	}
	more := strings.Join(adapt.BaggageWithoutStamps([]string{bag.String()}), ",")
	if header == "" {
		return more
	}
	if joined := header + "," + more; more != "" && fits(joined) {
		return joined
	}
	return header
}

// fits reports whether all of header will reach the end of any chain of services.
func fits(header string) bool {
	const escapedLen = len("%2F")
	return strings.Count(header, ",") < baggageMaxMembers &&
		(len(header)*escapedLen <= baggageMaxBytes || reencodedLen(header) <= baggageMaxBytes)
}

// reencodedLen returns the most that header can grow to at a hop that, as Python and
// Node do, escapes every byte that is not unreserved in a URL.
func reencodedLen(header string) int {
	n, inKey := len(header), true
	for _, c := range []byte(header) {
		switch {
		case c == ',':
			inKey = true
		case c == '=' && inKey:
			inKey = false
		case 'a' <= c|0x20 && c|0x20 <= 'z' || '0' <= c && c <= '9' || strings.IndexByte("-._~%", c) >= 0:
		default:
			n += len("2F")
		}
	}
	return n
}
