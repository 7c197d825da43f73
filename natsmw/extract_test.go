package natsmw_test

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"go.opentelemetry.io/otel/baggage"
	"go.opentelemetry.io/otel/propagation"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlctest"
	"github.com/hence/hence/natsmw"
)

// newClock returns a clock whose wall clock stands still, offset from a fixed moment.
func newClock(offset time.Duration) *hlc.Clock {
	source := hlctest.NewManual(time.Date(2026, 12, 21, 10, 15, 0, 0, time.UTC).Add(offset))
	return hlc.New(hlc.WithSource(source), hlc.WithLogger(slog.New(slog.DiscardHandler)))
}

func receiptOf(ctx context.Context, t *testing.T) hlc.Receipt {
	t.Helper()
	r, ok := hlc.FromContext(ctx)
	if !ok || r.Local.IsZero() {
		t.Fatal("the context holds no Receipt")
	}
	return r
}

func TestExtractTakesTheGreatestStampInAnyLetterCase(t *testing.T) {
	sender := newClock(time.Minute)
	older, newer := sender.Now(), sender.Now()
	o, n := older.String(), newer.String()
	for name, tc := range map[string]struct {
		msg  *nats.Msg
		want hlc.Timestamp
	}{
		"nil message":        {},
		"nil header":         {msg: &nats.Msg{}},
		"key without values": {msg: &nats.Msg{Header: nats.Header{"hlc": {}, "traceparent": {}}}},
		"another key":        {msg: &nats.Msg{Header: nats.Header{"hlc2": {n}}}},
		"lower case":         {&nats.Msg{Header: nats.Header{"hlc": {n}}}, newer},
		"from HTTP":          {&nats.Msg{Header: nats.Header{"Hlc": {n}}}, newer},
		"repeated":           {&nats.Msg{Header: nats.Header{"hlc": {n, o}}}, newer},
		"folded":             {&nats.Msg{Header: nats.Header{"hlc": {o + ", " + n}}}, newer},
		"in JSON quotes":     {&nats.Msg{Header: nats.Header{"hlc": {`"` + n + `"`}}}, newer},
		"two spellings":      {&nats.Msg{Header: nats.Header{"hlc": {o}, "hLC": {n}}}, newer},
	} {
		r := receiptOf(natsmw.Extract(t.Context(), tc.msg, newClock(0), natsmw.WithPropagator(propagation.TraceContext{})), t)
		if r.Remote != tc.want || r.Err != nil || !r.Local.After(tc.want) {
			t.Errorf("%s: receipt %+v, want %v", name, r, tc.want)
		}
	}
}

func TestExtractDoesNotWriteIntoTheMessage(t *testing.T) {
	values := []string{"first", "spare"}
	natsmw.Extract(t.Context(), &nats.Msg{Header: nats.Header{"hlc": values[:1], "HLC": {"second"}}}, newClock(0))
	if values[1] != "spare" {
		t.Errorf("the header's slice became %q", values)
	}
}

func TestExtractReadsBaggageSplitOverHeaders(t *testing.T) {
	msg := &nats.Msg{Header: nats.Header{"baggage": {"a=1", "b=2"}, "Baggage": {"c=3"}}}
	if bag := baggage.FromContext(natsmw.Extract(t.Context(), msg, newClock(0), natsmw.WithPropagator(propagation.Baggage{}))); bag.Len() != 3 {
		t.Errorf("got %v", bag)
	}
}

func TestExtractIgnoresTheReceiptOfAnEarlierMessage(t *testing.T) {
	clock := newClock(0)
	stale := hlc.NewContext(t.Context(), clock.Receive(newClock(time.Minute).Stamp(), "malformed"))
	for _, opts := range [][]natsmw.Option{nil, {natsmw.WithPropagator(propagation.TraceContext{})}} {
		if r := receiptOf(natsmw.Extract(stale, &nats.Msg{}, clock, opts...), t); !r.Remote.IsZero() || r.Err != nil {
			t.Errorf("receipt %+v", r)
		}
	}
}

// bareMsg is a JetStream message that came through no wrapper.
type bareMsg struct {
	jetstream.Msg
	header nats.Header
}

func (m bareMsg) Subject() string      { return "x" }
func (m bareMsg) Headers() nats.Header { return m.header }

func TestExtractJetStreamReceivesABareMessage(t *testing.T) {
	sent := newClock(time.Minute).Now()
	if r := receiptOf(natsmw.ExtractJetStream(t.Context(), bareMsg{header: nats.Header{"hlc": {sent.String()}}}, newClock(0)), t); r.Remote != sent {
		t.Errorf("receipt %+v, want %v", r, sent)
	}
	if r := receiptOf(natsmw.ExtractJetStream(t.Context(), nil, newClock(0)), t); !r.Remote.IsZero() {
		t.Errorf("receipt %+v for no message", r)
	}
}

// keyLister is a propagator that, like Jaeger's, needs the carrier's keys.
type keyLister struct {
	propagation.TraceContext
	keys []string
}

func (l *keyLister) Extract(ctx context.Context, c propagation.TextMapCarrier) context.Context {
	l.keys = slices.Sorted(slices.Values(c.Keys()))
	return ctx
}

func TestAPropagatorSeesEveryKey(t *testing.T) {
	var lister keyLister
	natsmw.Extract(t.Context(), &nats.Msg{Header: nats.Header{"a": {"1"}, "B": {"2"}}}, newClock(0), natsmw.WithPropagator(&lister))
	if !slices.Equal(lister.keys, []string{"B", "a"}) {
		t.Errorf("got %q", lister.keys)
	}
}

func FuzzExtract(f *testing.F) {
	f.Add([]byte("NATS/1.0\r\nhlc: " + newClock(time.Minute).Stamp() + "\r\n\r\n"))
	f.Add([]byte("NATS/1.0 503\r\nHLC: " + newClock(time.Hour).Stamp() + "\r\nhlc:\r\nbaggage: a=b\r\n\r\n"))
	f.Fuzz(func(t *testing.T, wire []byte) {
		header, err := nats.DecodeHeadersMsg(wire)
		if err != nil {
			t.Skip()
		}
		clock, msg := newClock(0), &nats.Msg{Header: header}
		before := clock.Now()
		r := receiptOf(natsmw.Extract(t.Context(), msg, clock, natsmw.WithPropagator(propagation.Baggage{})), t)
		if !r.Local.After(r.Remote) || r.Remote.IsZero() && !r.Local.Time().Equal(before.Time()) {
			t.Errorf("receipt %+v", r)
		}
		if r.Err != nil && !errors.Is(r.Err, hlc.ErrMalformed) && !errors.Is(r.Err, hlc.ErrTooFarAhead) {
			t.Errorf("cause %v", r.Err)
		}
		// Whatever came in, what is forwarded has one good stamp.
		if next := receiptOf(natsmw.Extract(t.Context(), natsmw.Inject(t.Context(), msg, clock), clock), t); next.Err != nil || !next.Remote.After(r.Local) {
			t.Errorf("forwarded with %+v", next)
		}
	})
}
