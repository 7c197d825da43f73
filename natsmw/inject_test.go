package natsmw_test

import (
	"reflect"
	"testing"

	"github.com/nats-io/nats.go"
	"go.opentelemetry.io/otel/baggage"
	"go.opentelemetry.io/otel/propagation"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/natsmw"
)

func TestInjectReplacesOldFieldsInACopy(t *testing.T) {
	bag, err := baggage.Parse("tenant=new")
	if err != nil {
		t.Fatal(err)
	}
	original := func() *nats.Msg {
		return &nats.Msg{Subject: "s", Reply: "r", Data: []byte("d"), Header: nats.Header{
			"hlc": {"old"}, "Hlc": {"old"}, "Baggage": {"tenant=old"}, "Order": append(make([]string, 0, 2), "1"),
		}}
	}
	clock, msg := newClock(0), original()
	before := clock.Now()
	got := natsmw.Inject(baggage.ContextWithBaggage(t.Context(), bag), msg, clock, natsmw.WithPropagator(propagation.Baggage{}))
	got.Header.Add("Order", "2")

	stamp := hlc.NewTimestamp(before.UnixNano()+1, clock.Node()).String()
	want := &nats.Msg{Subject: "s", Reply: "r", Data: []byte("d"), Header: nats.Header{
		"hlc": {stamp}, "baggage": {"tenant=new"}, "Order": {"1", "2"},
	}}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
	if !reflect.DeepEqual(msg, original()) || msg.Header["Order"][:2][1] != "" {
		t.Errorf("the caller's message became %+v", msg)
	}
}

func TestInjectTakesMessagesWithNothingInThem(t *testing.T) {
	if got := natsmw.Inject(t.Context(), nil, newClock(0)); got != nil {
		t.Errorf("nil became %+v", got)
	}
	msg := &nats.Msg{}
	if got := natsmw.Inject(t.Context(), msg, newClock(0)); got.Header.Get(hlc.Header) == "" || msg.Header != nil {
		t.Errorf("got %v, and the caller has %v", got.Header, msg.Header)
	}
}
