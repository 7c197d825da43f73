package otelprop_test

import (
	"bytes"
	"context"
	"errors"
	"maps"
	"strings"
	"testing"
	"time"

	"go.opentelemetry.io/otel/propagation"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/otelprop"
)

func TestHeaderReadsAnySpelling(t *testing.T) {
	low, high := stillClock(time.Second).Stamp(), stillClock(time.Minute).Stamp()
	for _, carrier := range []propagation.TextMapCarrier{
		propagation.MapCarrier{"hlc": high},
		propagation.MapCarrier{"hlc": low, "hLC": high},
		propagation.MapCarrier{"Hlc": `"` + high + `"`},
		propagation.MapCarrier{"HLC": high + ", " + low},
		propagation.HeaderCarrier{"Hlc": {low, high}},
	} {
		clock := stillClock(0)
		if r := receiptIn(otelprop.Header(clock).Extract(t.Context(), carrier)); r.Remote.String() != high || r.Err != nil || !clock.Now().After(r.Remote) {
			t.Errorf("%v: receipt %+v", carrier, r)
		}
	}
}

func TestHeaderReplacesEarlierStamps(t *testing.T) {
	clock, carrier := stillClock(0), propagation.MapCarrier{"hlc": "old", "HLC": "older", "user": "7"}
	earlier := stillClock(time.Minute).Receive()
	otelprop.Header(clock).Inject(hlc.NewContext(t.Context(), earlier), carrier)
	if !hlc.MustParse(carrier["hlc"]).After(earlier.Local) || carrier["HLC"] != "" || carrier["user"] != "7" {
		t.Errorf("carrier %v", carrier)
	}
}

// bothWays returns each way of putting Header and Wrap together.
func bothWays(clock *hlc.Clock) map[string]propagation.TextMapPropagator {
	header, wrap, composite := otelprop.Header(clock), otelprop.Wrap(nil, clock), propagation.NewCompositeTextMapPropagator
	return map[string]propagation.TextMapPropagator{
		"before": composite(header, wrap),
		"after":  composite(wrap, header),
		"inside": otelprop.Wrap(composite(propagation.Baggage{}, header), clock),
		"twice":  otelprop.Wrap(composite(wrap, header), clock),
	}
}

type counts struct{ accepted, missing, refused uint64 }

func countsOf(clock *hlc.Clock) counts {
	s := clock.Stats()
	return counts{s.Accepted, s.Missing, s.Malformed + s.TooFarAhead + s.BadSignature}
}

// Each message is extracted in the context of each other, and twice.
func TestAMessageIsReceivedOnceAndHasItsOwnReceipt(t *testing.T) {
	ring, _ := hlc.NewKeyring(bytes.Repeat([]byte{7}, 32))
	keys := hlc.WithKeyring(ring)
	stamp := func(offset time.Duration) string {
		clock := stillClock(0, keys, hlc.WithMaxOffset(2*time.Hour))
		clock.Receive(stillClock(offset, keys).Stamp()) // so that the stamp has an age
		return clock.Stamp()
	}
	type message struct {
		header, baggage, remote string
		err                     error
		want                    counts
	}
	s := []string{stamp(time.Second), stamp(2 * time.Second), stamp(3 * time.Second), stamp(4 * time.Second), stamp(5 * time.Second)}
	messages := map[string]message{
		"neither":     {want: counts{missing: 1}},
		"header":      {header: s[0], remote: s[0], want: counts{accepted: 1}},
		"baggage":     {baggage: s[1], remote: s[1], want: counts{accepted: 1}},
		"both":        {header: s[2], baggage: s[3], remote: s[3], want: counts{accepted: 2}},
		"one bad":     {header: "x", baggage: s[4], remote: s[4], err: hlc.ErrMalformed, want: counts{accepted: 1, refused: 1}},
		"both bad":    {header: "y", baggage: "z", err: hlc.ErrMalformed, want: counts{refused: 2}},
		"bad baggage": {baggage: "w", err: hlc.ErrMalformed, want: counts{refused: 1}},
		"future":      {header: stamp(time.Hour), err: hlc.ErrTooFarAhead, want: counts{refused: 1}},
		"unsigned":    {header: stillClock(0).Stamp(), err: hlc.ErrBadSignature, want: counts{refused: 1}},
	}
	extract := func(ctx context.Context, p propagation.TextMapPropagator, m message) context.Context {
		carrier := propagation.MapCarrier{"hlc": m.header, "baggage": strings.TrimSuffix("hlc="+m.baggage, "hlc=")}
		return p.Extract(p.Extract(ctx, carrier), maps.Clone(carrier))
	}
	for way := range bothWays(stillClock(0)) {
		for name, m := range messages {
			for earlierName, earlier := range messages {
				clock, ctx := stillClock(0, keys), t.Context()
				p := bothWays(clock)[way]
				if earlierName != name {
					ctx = extract(ctx, p, earlier)
				}
				before := countsOf(clock)
				r := receiptIn(extract(ctx, p, m))
				after := countsOf(clock)
				got := counts{after.accepted - before.accepted, after.missing - before.missing, after.refused - before.refused}
				if remote, _ := hlc.Parse(m.remote); got != m.want || r.Remote != remote || !errors.Is(r.Err, m.err) {
					t.Errorf("%s, %s after %s: counted %+v, receipt %+v", way, name, earlierName, got, r)
				}
			}
		}
	}
}
