package otelprop_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"strings"
	"testing"
	"time"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/baggage"
	"go.opentelemetry.io/otel/propagation"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/trace"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlctest"
	"github.com/hence/hence/otelprop"
)

var stillAt = time.Date(2026, 12, 21, 10, 15, 0, 0, time.UTC)

var quiet = hlc.WithLogger(slog.New(slog.DiscardHandler))

func stillClock(offset time.Duration, opts ...hlc.Option) *hlc.Clock {
	return hlc.New(append(opts, hlc.WithSource(hlctest.NewManual(stillAt.Add(offset))), quiet)...)
}

func withMembers(t *testing.T, members string) context.Context {
	t.Helper()
	bag, err := baggage.Parse(members)
	if err != nil {
		t.Fatal(err)
	}
	return baggage.ContextWithBaggage(t.Context(), bag)
}

func receiptIn(ctx context.Context) hlc.Receipt {
	receipt, _ := hlc.FromContext(ctx)
	return receipt
}

func TestStampAndUserBaggageCrossAStockService(t *testing.T) {
	keys, _ := hlc.NewKeyring(bytes.Repeat([]byte{7}, 32))
	stock := propagation.NewCompositeTextMapPropagator(propagation.TraceContext{}, propagation.Baggage{})
	for name, inner := range map[string]propagation.TextMapPropagator{"nil": nil, "composite": stock, "no baggage": propagation.TraceContext{}} {
		sender, receiver := stillClock(time.Minute, hlc.WithKeyring(keys)), stillClock(0, hlc.WithKeyring(keys))
		ctx, span := sdktrace.NewTracerProvider().Tracer("").Start(withMembers(t, "user=a%20b;p=1,hlc=stale,HLC=stale"), "send")
		sent := sender.Now()

		first, second := propagation.MapCarrier{}, propagation.HeaderCarrier{}
		otelprop.Wrap(inner, sender).Inject(ctx, first)
		stock.Inject(stock.Extract(t.Context(), first), second)
		got := otelprop.Wrap(inner, receiver).Extract(t.Context(), second)

		if r := receiptIn(got); r.Err != nil || !r.Remote.After(sent) || !receiver.Now().After(r.Remote) {
			t.Errorf("%s: receipt %+v from %v", name, r, second)
		}
		if user := baggage.FromContext(got).Member("user").String(); user != "user=a%20b;p=1" {
			t.Errorf("%s: user's member = %q", name, user)
		}
		if trace.SpanContextFromContext(got).TraceID() != span.SpanContext().TraceID() {
			t.Errorf("%s: the trace was lost", name)
		}
		if baggage.FromContext(ctx).Member("hlc").Value() != "stale" {
			t.Errorf("%s: the caller's baggage changed", name)
		}
	}
}

func TestStampIsLeftOutOfFullBaggage(t *testing.T) {
	members := func(n int) string {
		list := make([]string, n)
		for i := range list {
			list[i] = fmt.Sprintf("k%d=v", i)
		}
		return strings.Join(list, ",")
	}
	size := func(n int) string {
		return "a=" + strings.Repeat("x", 4090) + ",b=" + strings.Repeat("x", n-4095) // older releases take 4,096 bytes a member
	}
	const ours = len("baggage: \r\n") + len(",hlc=") + 47 + 2*len("3A") // with its colons escaped
	for name, c := range map[string]struct {
		baggage string
		users   int
		fits    bool
	}{
		"63 members":        {members(63), 63, true},
		"63 and an old one": {members(63) + ",hlc=old", 63, true},
		"64 members":        {members(64), 64, false},
		"exactly fits":      {size(8192 - ours), 2, true},
		"one byte over":     {size(8193-ours) + ",hlc=old", 2, false},
	} {
		clock, carrier := stillClock(0), propagation.HeaderCarrier{}
		otelprop.Wrap(nil, clock).Inject(withMembers(t, c.baggage), carrier)
		bag := baggage.FromContext(propagation.Baggage{}.Extract(t.Context(), carrier))
		stamped := bag.Member("hlc").Key() != ""
		if users := bag.DeleteMember("hlc").Len(); users != c.users || stamped != c.fits || (clock.Stats().Unstamped == 0) != c.fits {
			t.Errorf("%s: %d of the user's members, stamped %v, counted %d", name, users, stamped, clock.Stats().Unstamped)
		}
	}
}

func TestExtract(t *testing.T) {
	low, high := stillClock(time.Second).Stamp(), stillClock(time.Minute).Stamp()
	for name, c := range map[string]struct {
		baggage []string
		remote  string
		err     error
	}{
		"missing":         {baggage: []string{"user=7"}},
		"greatest first":  {baggage: []string{"hlc=" + high + ",user=7", "hlc=" + low}, remote: high},
		"escaped":         {baggage: []string{"user=7, HLC = " + url.QueryEscape(high) + ";p"}, remote: high},
		"malformed":       {baggage: []string{"hlc=%zz,user=7"}, err: hlc.ErrMalformed},
		"oversized":       {baggage: []string{"user=7,hlc=" + strings.Repeat("9", 9000)}, err: hlc.ErrMalformed},
		"too many":        {baggage: []string{strings.Repeat("hlc="+low+",", 500) + "user=7"}, remote: low, err: hlc.ErrMalformed},
		"from the future": {baggage: []string{"user=7,hlc=" + stillClock(time.Hour).Stamp()}, err: hlc.ErrTooFarAhead},
	} {
		for _, carrier := range []propagation.TextMapCarrier{
			propagation.HeaderCarrier{"Baggage": c.baggage},
			propagation.MapCarrier{"baggage": strings.Join(c.baggage, ",")},
		} {
			p := otelprop.Wrap(nil, stillClock(0))
			ctx := p.Extract(p.Extract(t.Context(), carrier), carrier) // it may run twice
			want, _ := hlc.Parse(c.remote)
			r, bag := receiptIn(ctx), baggage.FromContext(ctx)
			if r.Remote != want || !errors.Is(r.Err, c.err) || r.Local.Time().After(stillAt) != (c.remote != "") {
				t.Errorf("%s: receipt %+v", name, r)
			}
			if bag.Member("user").Value() != "7" || bag.Len() != 1 {
				t.Errorf("%s: baggage %.100s", name, bag)
			}
		}
	}
}

func TestBaggageOutsideTheUsualPlaceSurvives(t *testing.T) {
	clock := stillClock(0)
	p := otelprop.Wrap(nil, clock)
	carrier := propagation.HeaderCarrier{"Baggage": {"tenant=acme,hlc=old", "b=2"}}
	p.Inject(t.Context(), carrier)
	if got := carrier.Get("baggage"); got != "tenant=acme,b=2,hlc="+clock.Peek().String() {
		t.Errorf("a header set by hand became %q", got)
	}

	ctx := p.Extract(withMembers(t, "region=eu"), propagation.MapCarrier{"baggage": "hlc=" + clock.Stamp()})
	if got := baggage.FromContext(ctx).String(); got != "region=eu" {
		t.Errorf("the receiver's own baggage became %q", got)
	}
}

func TestInjectFollowsAnotherClocksReceipt(t *testing.T) {
	receipt, carrier := stillClock(time.Minute).Receive(), propagation.MapCarrier{}
	otelprop.Wrap(nil, stillClock(0)).Inject(hlc.NewContext(t.Context(), receipt), carrier)
	if sent := hlc.MustParse(strings.TrimPrefix(carrier["baggage"], "hlc=")); !sent.After(receipt.Local) {
		t.Errorf("sent %v under %v", sent, receipt.Local)
	}
}

func TestTheHeadersRefusalIsKept(t *testing.T) {
	clock := stillClock(0)
	ctx := hlc.NewContext(t.Context(), clock.Receive("nonsense"))
	r := receiptIn(otelprop.Wrap(nil, clock).Extract(ctx, propagation.MapCarrier{"hlc": "nonsense", "baggage": "hlc=" + clock.Stamp()}))
	if r.Remote.IsZero() || !errors.Is(r.Err, hlc.ErrMalformed) {
		t.Errorf("receipt %+v", r)
	}
}

func TestAnEarlierMessagesReceiptIsNotInherited(t *testing.T) {
	p, low := otelprop.Wrap(nil, stillClock(0)), stillClock(time.Second).Now()
	first := p.Extract(t.Context(), propagation.MapCarrier{"baggage": "hlc=x,hlc=" + stillClock(time.Minute).Stamp()})
	second := p.Extract(first, propagation.MapCarrier{"baggage": "hlc=" + low.String(), "hlc": low.String()})
	if r := receiptIn(second); r.Remote != low || r.Err != nil {
		t.Errorf("receipt %+v", r)
	}
}

func TestWrappingTheUnsetGlobalDoesNotRecurse(t *testing.T) {
	otel.SetTextMapPropagator(otelprop.Wrap(otel.GetTextMapPropagator(), stillClock(0)))
	carrier := propagation.MapCarrier{}
	otel.GetTextMapPropagator().Inject(t.Context(), carrier)
	if !strings.HasPrefix(carrier["baggage"], "hlc=2026") {
		t.Errorf("carrier = %v", carrier)
	}
}

func FuzzExtract(f *testing.F) {
	f.Add("a=1,hlc=2026-12-21T10%3A15%3A00.123456007Z-9f3a5c0e7b1d2468;p")
	f.Fuzz(func(t *testing.T, header string) {
		p := otelprop.Wrap(nil, stillClock(0))
		r := receiptIn(p.Extract(t.Context(), propagation.MapCarrier{"baggage": header}))
		if !r.Local.After(r.Remote) || r.Local.Time().Sub(stillAt) > 15*time.Minute {
			t.Fatalf("receipt %+v", r)
		}
	})
}
