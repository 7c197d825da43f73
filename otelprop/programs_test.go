package otelprop_test

import (
	"bytes"
	"context"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"go.opentelemetry.io/otel/baggage"
	"go.opentelemetry.io/otel/propagation"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/otelprop"
)

// firstOfMany is a carrier like otelgrpc's: Get shows one value, and Set replaces all.
type firstOfMany map[string][]string

func (c firstOfMany) Get(key string) string { return append(slices.Clip(c[key]), "")[0] }
func (c firstOfMany) Set(key, value string) { c[key] = []string{value} }
func (c firstOfMany) Keys() []string        { return slices.Collect(maps.Keys(c)) }

// appendOnly is a carrier for sending alone.
type appendOnly struct{ firstOfMany }

func (appendOnly) Get(string) string       { return "" }
func (c appendOnly) Set(key, value string) { c.firstOfMany[key] = append(c.firstOfMany[key], value) }

// vendor adds a member of its own to the header, and sends the context's in a second format.
type vendor struct{ propagation.Baggage }

func (v vendor) Inject(ctx context.Context, c propagation.TextMapCarrier) {
	own := baggage.FromContext(ctx).String()
	if own == "" {
		own = c.Get("baggage")
	}
	c.Set("baggage", strings.TrimPrefix(own+",vendor=1", ","))
	for _, member := range baggage.FromContext(ctx).Members() {
		c.Set("x-"+member.Key(), "1")
	}
}

// randomBaggage is near a limit more often than not.
func randomBaggage(r *rand.Rand, prefix string) string {
	members := make([]string, []int{0, 0, 1, 3, 3, 3, 62, 63, 64}[r.IntN(9)])
	for i := range members {
		members[i] = fmt.Sprint(prefix, i, "=", []string{"v", "a/b:c", "%20", "v;p=1"}[r.IntN(4)])
	}
	if len(members) == 3 && r.IntN(4) > 0 {
		slashes := r.IntN(2) * r.IntN(100)
		members[0] = prefix + "0=" + strings.Repeat("/", slashes) + strings.Repeat("x", 4000-3*slashes)
		members[1] = prefix + "1=" + strings.Repeat("x", 4000)
		members[2] = prefix + "2=" + strings.Repeat("x", r.IntN(182))
	}
	return strings.Join(members, ",")
}

// send injects into a random carrier, and returns the baggage headers and the other keys.
func send(t *testing.T, r *rand.Rand, p propagation.TextMapPropagator, inContext string) (headers, others []string) {
	var byHand []string
	for i := range r.IntN(2) * r.IntN(3) {
		byHand = append(byHand, fmt.Sprint("hand", i, "=1", []string{"", "", ",not a member"}[r.IntN(3)]))
	}
	ctx, lists := withMembers(t, inContext), firstOfMany{"baggage": byHand}
	switch r.IntN(4) {
	case 0:
		c := propagation.HeaderCarrier{"Baggage": byHand}
		p.Inject(ctx, c)
		headers, others = c["Baggage"], c.Keys()
	case 1:
		c := propagation.MapCarrier{"baggage": strings.Join(byHand, ",")}
		p.Inject(ctx, c)
		headers, others = []string{c["baggage"]}, c.Keys()
	case 2:
		p.Inject(ctx, lists)
		headers, others = lists["baggage"], lists.Keys()
	default:
		lists["baggage"] = nil
		p.Inject(ctx, appendOnly{lists})
		headers, others = lists["baggage"], lists.Keys()
	}
	slices.Sort(others)
	return headers, others
}

// hops are what can stand between two services.
var hops = map[string]func(header string) string{
	"direct": func(header string) string { return header },
	"nginx": func(header string) string {
		if len("baggage: "+header+"\r\n") > 8192 {
			return ""
		}
		return header
	},
	"reencoding": func(header string) string {
		var kept []string
		for member := range strings.SplitSeq(header, ",") {
			key, value, _ := strings.Cut(member, "=")
			value, _ = url.PathUnescape(value)
			kept = append(kept, key+"="+strings.ReplaceAll(url.QueryEscape(value), "+", "%20"))
		}
		if header = strings.Join(kept, ","); len(header) > 8192 {
			return "" // which members would go depends on their order, and Go's is random
		}
		return header
	},
}

func deliver(p propagation.TextMapPropagator, headers []string, hop func(string) string) (members []string, r hlc.Receipt) {
	carrier := propagation.HeaderCarrier{}
	for _, header := range headers {
		carrier["Baggage"] = append(carrier["Baggage"], hop(header))
	}
	ctx := p.Extract(context.Background(), carrier)
	for _, member := range baggage.FromContext(ctx).Members() {
		if member.Key() != hlc.Header {
			members = append(members, member.String())
		}
	}
	slices.Sort(members)
	return members, receiptIn(ctx)
}

// The allowed difference: the baggage ends in a stamp, or else the message is counted as unstamped.
func TestRandomBaggageArrivesTheSameWrapped(t *testing.T) {
	keys, _ := hlc.NewKeyring(bytes.Repeat([]byte{7}, 32))
	stamped := 0
	for seed := range uint64(1500) {
		r := rand.New(rand.NewPCG(seed, 0))
		opts := []hlc.Option{hlc.WithKeyring(keys)}[:r.IntN(2)]
		clock := stillClock(0, opts...)
		if r.IntN(2) == 0 {
			if clock.Receive(stillClock(time.Minute, opts...).Stamp()); !strings.Contains(clock.Stamp(), "~a.") {
				t.Fatal("a clock that has learned skew should send longer stamps, with an age")
			}
		}
		inner, inContext := []propagation.TextMapPropagator{propagation.Baggage{}, vendor{}}[r.IntN(2)], randomBaggage(r, "k")
		bare, bareOthers := send(t, rand.New(rand.NewPCG(seed, 1)), inner, inContext)
		wrapped, others := send(t, rand.New(rand.NewPCG(seed, 1)), otelprop.Wrap(inner, clock), inContext)
		if !slices.Equal(others, bareOthers) {
			t.Fatalf("seed %d: keys %q, and bare %q", seed, others, bareOthers)
		}
		leftOut := clock.Stats().Unstamped > 0
		if !leftOut {
			stamped++
		}
		if strings.Count(strings.Join(bare, ","), ",") >= 64 {
			continue // the receiver drops members at random
		}

		for name, hop := range hops {
			want, _ := deliver(inner, bare, hop)
			atStock, _ := deliver(inner, wrapped, hop)
			atOurs, receipt := deliver(otelprop.Wrap(inner, stillClock(0, opts...)), wrapped, hop)
			if !slices.Equal(atStock, want) || !slices.Equal(atOurs, want) {
				t.Fatalf("seed %d, %s: %d and %d members arrived, and %d bare; sent %.60q", seed, name, len(atStock), len(atOurs), len(want), wrapped)
			}
			if receipt.Remote.IsZero() != leftOut || receipt.Err != nil {
				t.Fatalf("seed %d, %s: left out %v, receipt %+v", seed, name, leftOut, receipt)
			}
		}
	}
	if stamped < 900 || stamped > 1400 {
		t.Errorf("%d of 1,500 had a stamp, so the programs miss one side of the limits", stamped)
	}
}

func TestAddedBaggageJoinsTheCarriersOwn(t *testing.T) {
	clock, carrier := stillClock(0), propagation.MapCarrier{"baggage": "tenant=acme"}
	p := otelprop.Wrap(propagation.TraceContext{}, clock)
	p.Inject(withMembers(t, "user=7,tenant=other"), carrier)
	if want := "tenant=acme,user=7,hlc=" + clock.Peek().String(); carrier["baggage"] != want || !slices.Contains(p.Fields(), "baggage") {
		t.Errorf("baggage %q, want %q; fields %q", carrier["baggage"], want, p.Fields())
	}
}

func TestAForwardedStampIsReplacedOnAnyCarrier(t *testing.T) {
	clock, carrier := stillClock(0), firstOfMany{"baggage": {"hlc=old,user=7"}}
	otelprop.Wrap(vendor{}, clock).Inject(withMembers(t, "hlc=old"), carrier)
	if got, want := fmt.Sprint(carrier), "map[baggage:[user=7,vendor=1,hlc="+clock.Peek().String()+"]]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
