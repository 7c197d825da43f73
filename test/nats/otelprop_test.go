package nats_test

import (
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"go.opentelemetry.io/otel/propagation"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/natsmw"
	"github.com/hence/hence/otelprop"
)

func newTracingPeer(nc *nats.Conn, offset time.Duration) peer {
	clock := newClock(offset, signed())
	return newPeer(nc, clock, natsmw.WithPropagator(otelprop.Wrap(nil, clock)))
}

// inBaggage returns the header of a message from a sender that has no NATS wrapper, and its stamp.
func inBaggage(ctx context.Context, offset time.Duration) (nats.Header, hlc.Timestamp) {
	sender, fields := newClock(offset, signed()), propagation.MapCarrier{}
	otelprop.Wrap(nil, sender).Inject(ctx, fields)
	return nats.Header{"baggage": {fields["baggage"]}}, must(hlc.Parse(strings.TrimPrefix(fields["baggage"], "hlc=")))
}

func TestTheReceiptCombinesHeaderAndBaggage(t *testing.T) {
	s := start(t)
	for form, serve := range handlerForms() {
		for name, tc := range map[string]struct {
			stamps []string
			want   error
		}{
			"baggage only":     {nil, nil},
			"older header":     {[]string{newClock(time.Second, signed()).Stamp()}, nil},
			"malformed header": {[]string{"yesterday"}, hlc.ErrMalformed},
		} {
			t.Run(form+"/"+name, func(t *testing.T) {
				p, got := newTracingPeer(connect(t, s), 0), make(chan context.Context, 1)
				header, sent := inBaggage(t.Context(), time.Minute)
				header["hlc"] = tc.stamps
				check(t, p.conn.Conn.PublishMsg(&nats.Msg{Subject: serve(t, p, got), Header: header}))
				if r, _ := hlc.FromContext(await(t, got)); r.Remote != sent || !r.Local.After(sent) || !errors.Is(r.Err, tc.want) {
					t.Errorf("receipt %+v, want %v and %v", r, sent, tc.want)
				}
				if name == "baggage only" {
					if n := p.clock.Stats().Accepted; n != 1 {
						t.Errorf("accepted %d stamps, want 1", n)
					}
				}
			})
		}
	}
}

func TestAStampInBaggageAloneReachesAPlainSubscriber(t *testing.T) {
	p := newTracingPeer(connect(t, start(t)), 0)
	sub := must(p.conn.SubscribeSync("x"))
	header, sent := inBaggage(t.Context(), time.Minute)
	check(t, p.conn.Conn.PublishMsg(&nats.Msg{Subject: "x", Header: header}))
	must(sub.NextMsg(patience))
	if now := p.clock.Now(); !now.After(sent) {
		t.Errorf("user code ran at %v, before the message was sent at %v", now, sent)
	}
}

func TestASendWithoutAContextKeepsInjectedBaggage(t *testing.T) {
	s := start(t)
	for _, name := range []string{"PublishMsg", "RespondMsg", "RequestMsg", "JetStream.PublishMsgAsync"} {
		p := newTracingPeer(connect(t, s), 0)
		_, subject := newStream(t, p.js)
		sub := must(p.conn.SubscribeSync(subject))
		check(t, sendPaths()[name](t.Context(), p, natsmw.Inject(traced(t.Context()), nats.NewMsg(subject), p.clock, stockPropagator())))
		if msg := must(sub.NextMsg(patience)); !isTraced(natsmw.Extract(t.Context(), msg, p.clock, stockPropagator())) {
			t.Errorf("%s: header %v", name, msg.Header)
		}
	}
}

func TestAMessagesContextKeepsItsParentButNotItsParentsReceipt(t *testing.T) {
	type key struct{}
	p := newTracingPeer(connect(t, start(t)), 0)
	tracing := natsmw.WithPropagator(otelprop.Wrap(nil, p.clock))
	stream, subject := newStream(t, p.js)
	consumer := must(stream.CreateConsumer(t.Context(), jetstream.ConsumerConfig{}))
	earlier := p.clock.Receive(newClock(5*time.Minute, signed()).Stamp(), "malformed")
	parent, cancel := context.WithCancel(hlc.NewContext(context.WithValue(t.Context(), key{}, "kept"), earlier))
	cancel()

	baggageOnly, sent := inBaggage(t.Context(), time.Minute)
	for _, header := range []nats.Header{baggageOnly, {"hlc": {newClock(time.Minute, signed(), hlc.WithNode(sent.Node())).Stamp()}}} {
		must(unwrap(p.js).PublishMsg(t.Context(), &nats.Msg{Subject: subject, Header: header}))
		msg := must(consumer.Next())
		for name, ctx := range map[string]context.Context{
			"Extract":                  natsmw.Extract(parent, &nats.Msg{Header: header}, p.clock, tracing),
			"the wrapper's propagator": natsmw.ExtractJetStream(parent, msg, p.clock),
			"another propagator":       natsmw.ExtractJetStream(parent, msg, p.clock, tracing),
		} {
			if r, _ := hlc.FromContext(ctx); r.Remote != sent || r.Err != nil {
				t.Errorf("%s: receipt %+v, want %v", name, r, sent)
			}
			if ctx.Value(key{}) != "kept" || ctx.Err() == nil {
				t.Errorf("%s: the context is no child of its parent", name)
			}
		}
	}
}
