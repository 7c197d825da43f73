package nats_test

import (
	"context"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/natsmw"
	"github.com/hence/hence/otelprop"
)

// headerPaths are the ways to send that pass on a message's header.
func headerPaths() map[string]func(context.Context, peer, *nats.Msg) error {
	paths := sendPaths()
	for name := range paths {
		if !strings.Contains(name, "Msg") {
			delete(paths, name)
		}
	}
	return paths
}

func TestARelayKeepsAUsableStampAndReplacesAnyOther(t *testing.T) {
	s := start(t)
	old := longStampClock(t).Stamp()
	paths := headerPaths()
	paths["Inject"] = func(ctx context.Context, p peer, m *nats.Msg) error {
		return p.conn.Conn.PublishMsg(natsmw.Inject(ctx, m, p.clock, natsmw.WithStampsKept()))
	}
	for name, send := range paths {
		t.Run(name, func(t *testing.T) {
			relay := newPeer(connect(t, s), newClock(time.Hour), natsmw.WithStampsKept())
			_, subject := newStream(t, relay.js)
			sub := must(relay.conn.Conn.SubscribeSync(subject))
			relayed := func(header nats.Header, size int) nats.Header {
				check(t, send(t.Context(), relay, &nats.Msg{Subject: subject, Header: header, Data: make([]byte, size)}))
				return must(sub.NextMsg(patience)).Header
			}
			for _, header := range []nats.Header{{"hlc": {old}, "Order": {"1"}}, {"Hlc": {old}}, {"hlc": {`"` + old + `"`}}, {"hlc": {"junk", old + "~new"}}} {
				// No room needs to be left for a stamp that the message came with.
				for _, size := range []int{1, maxPayload - (&nats.Msg{Header: header}).Size()} {
					if got := relayed(header, size); !reflect.DeepEqual(got, header) {
						t.Errorf("%v with %d bytes became %v", header, size, got)
					}
				}
			}
			for _, header := range []nats.Header{nil, {"hlc": nil}, {"hlc": {""}}, {"HLC": {"yesterday"}}} {
				if got := relayed(header, 1); stampOf(t, got).Node() != relay.clock.Node() || len(got) != 1 {
					t.Errorf("%v became %v", header, got)
				}
			}
		})
	}
}

func TestAPropagatorDoesNotHideAKeptStamp(t *testing.T) {
	nc := connect(t, start(t))
	clock, old := newClock(time.Minute, signed()), newClock(0, signed()).Stamp()
	relay := newPeer(nc, clock, natsmw.WithStampsKept(), natsmw.WithPropagator(otelprop.Wrap(stockFields(), clock)))
	receiver, got := newClock(0, signed()), make(chan context.Context, 1)
	must(natsmw.WrapConn(nc, receiver, natsmw.WithPropagator(otelprop.Wrap(stockFields(), receiver))).
		SubscribeHandler("x", func(ctx context.Context, _ *nats.Msg) { got <- ctx }))
	check(t, relay.conn.PublishMsgWithContext(traced(t.Context()), &nats.Msg{Subject: "x", Header: nats.Header{"hlc": {old}}}))
	ctx := await(t, got)
	if receipt, _ := hlc.FromContext(ctx); receipt.Remote != must(hlc.Parse(old)) || receipt.Err != nil || !isTraced(ctx) {
		t.Errorf("receipt %+v, want %s and the trace", receipt, old)
	}
}

func TestAReplyKeepsAStampButNeverItsRequests(t *testing.T) {
	nc := connect(t, start(t))
	client, relay := newPeer(nc, newClock(0)), newPeer(nc, newClock(time.Minute), natsmw.WithStampsKept())
	old := nats.Header{"hlc": {newClock(0).Stamp()}}
	answer := func(request nats.Header, data []byte) nats.Header {
		if len(data) > 0 {
			return request
		}
		return old
	}
	// A failed reply shows as a timeout.
	must(relay.conn.Subscribe("core", func(m *nats.Msg) { _ = relay.conn.RespondMsg(m, &nats.Msg{Header: answer(m.Header, m.Data)}) }))
	check(t, must(relay.conn.AddService(serviceConfig())).AddEndpoint("micro", micro.HandlerFunc(func(r micro.Request) {
		_ = r.Respond(nil, micro.WithHeaders(micro.Headers(answer(nats.Header(r.Headers()), r.Data()))))
	})))
	for _, subject := range []string{"core", "micro"} {
		if got := must(client.conn.Request(subject, nil, patience)).Header; !reflect.DeepEqual(got, old) {
			t.Errorf("%s: %v became %v", subject, old, got)
		}
		if got := must(client.conn.Request(subject, []byte("echo"), patience)).Header; stampOf(t, got).Node() != relay.clock.Node() {
			t.Errorf("%s: the reply has the request's stamp", subject)
		}
	}
}

func TestAKeptStampOutlastsFieldsThatDoNotFit(t *testing.T) {
	relay := newPeer(connect(t, start(t)), newClock(time.Minute), natsmw.WithStampsKept(), stockPropagator())
	sub, header := must(relay.conn.SubscribeSync("x")), nats.Header{"hlc": {newClock(0).Stamp()}}
	check(t, relay.conn.PublishMsgWithContext(traced(t.Context()), &nats.Msg{Subject: "x", Header: header, Data: make([]byte, maxPayload-headerSize)}))
	if got := must(sub.NextMsg(patience)).Header; !reflect.DeepEqual(got, header) || relay.clock.Stats().Unstamped > 0 {
		t.Errorf("%v became %v", header, got)
	}
}
