package nats_test

import (
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/nats-io/nats.go/micro"
	"go.opentelemetry.io/otel/baggage"
	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/trace"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/natsmw"
)

// wantReceipt checks that ctx holds the Receipt of the message with the given header.
func wantReceipt(ctx context.Context, t *testing.T, header nats.Header) {
	t.Helper()
	r, ok := hlc.FromContext(ctx)
	if stamp := stampOf(t, header); !ok || r.Remote != stamp || !r.Local.After(stamp) || r.Err != nil {
		t.Errorf("receipt %+v for stamp %v", r, stamp)
	}
}

// A handlerForm starts to serve a new subject, and sends each message's context to got.
type handlerForm func(t *testing.T, p peer, got chan<- context.Context) (subject string)

func handlerForms() map[string]handlerForm {
	return map[string]handlerForm{
		"core": func(_ *testing.T, p peer, got chan<- context.Context) string {
			return must(p.conn.SubscribeHandler(nats.NewInbox(), func(ctx context.Context, _ *nats.Msg) { got <- ctx })).Subject
		},
		"JetStream": func(t *testing.T, p peer, got chan<- context.Context) string {
			stream, subject := newStream(t, p.js)
			handler := natsmw.JetStreamHandler(func(ctx context.Context, _ jetstream.Msg) { got <- ctx }, p.clock)
			t.Cleanup(must(must(stream.CreateConsumer(t.Context(), jetstream.ConsumerConfig{})).Consume(handler)).Stop)
			return subject
		},
		"micro": func(t *testing.T, p peer, got chan<- context.Context) string {
			cfg := serviceConfig()
			cfg.Endpoint = &micro.EndpointConfig{
				Subject: nats.NewInbox(),
				Handler: p.conn.MicroHandler(func(ctx context.Context, _ micro.Request) { got <- ctx }),
			}
			must(p.conn.AddService(cfg))
			return cfg.Endpoint.Subject
		},
	}
}

func TestABadStampCostsNoMessageAndIsRefusedOnce(t *testing.T) {
	s := start(t)
	otherKey := hlc.WithKeyring(must(hlc.NewKeyring([]byte(strings.Repeat("x", 32)))))
	for form, serve := range handlerForms() {
		for name, tc := range map[string]struct {
			header nats.Header
			want   error
		}{
			"no header":  {nil, nil},
			"no stamp":   {nats.Header{"Order": {"1"}}, nil},
			"malformed":  {nats.Header{"hlc": {"yesterday"}}, hlc.ErrMalformed},
			"oversized":  {nats.Header{"Hlc": {strings.Repeat("9", 60_000)}}, hlc.ErrMalformed},
			"far future": {nats.Header{"HLC": {newClock(time.Hour, signed()).Stamp()}}, hlc.ErrTooFarAhead},
			"unsigned":   {nats.Header{"hlc": {newClock(time.Minute).Stamp()}}, hlc.ErrBadSignature},
			"forged":     {nats.Header{"hlc": {newClock(time.Minute, otherKey).Stamp()}}, hlc.ErrBadSignature},
		} {
			t.Run(form+"/"+name, func(t *testing.T) {
				events := make(chan hlc.Event, 8)
				p := newPeer(connect(t, s), newClock(0, signed(), hlc.WithObserver(func(e hlc.Event) { events <- e })))
				before, got := p.clock.Now(), make(chan context.Context, 1)
				subject := serve(t, p, got)
				check(t, p.conn.Conn.PublishMsg(&nats.Msg{Subject: subject, Header: tc.header}))

				r, ok := hlc.FromContext(await(t, got))
				if !ok || !errors.Is(r.Err, tc.want) || !r.Remote.IsZero() || !r.Local.Time().Equal(before.Time()) {
					t.Errorf("receipt %+v, want an unmoved clock and %v", r, tc.want)
				}
				if tc.want == nil {
					return
				}
				if stats := p.clock.Stats(); stats.Malformed+stats.TooFarAhead+stats.BadSignature != 1 {
					t.Errorf("want one refusal: %+v", stats)
				}
				if e := await(t, events); e.Kind != hlc.StampRefused || e.Where != subject {
					t.Errorf("event %+v does not name %s", e, subject)
				}
			})
		}
	}
}

func traced(ctx context.Context) context.Context {
	ctx = baggage.ContextWithBaggage(ctx, must(baggage.Parse("tenant=acme")))
	return trace.ContextWithSpanContext(ctx, trace.NewSpanContext(trace.SpanContextConfig{TraceID: trace.TraceID{1}, SpanID: trace.SpanID{2}}))
}

func isTraced(ctx context.Context) bool {
	return trace.SpanContextFromContext(ctx).TraceID() == trace.TraceID{1} && baggage.FromContext(ctx).Member("tenant").Value() == "acme"
}

func stockFields() propagation.TextMapPropagator {
	return propagation.NewCompositeTextMapPropagator(propagation.TraceContext{}, propagation.Baggage{})
}

func stockPropagator() natsmw.Option { return natsmw.WithPropagator(stockFields()) }

func TestEveryHandlerFormGetsTheReceiptAndTheTrace(t *testing.T) {
	s := start(t)
	for form, serve := range handlerForms() {
		t.Run(form, func(t *testing.T) {
			sender, receiver := pair(t, s, stockPropagator())
			got := make(chan context.Context, 1)
			subject := serve(t, receiver, got)
			spy := must(sender.conn.Conn.SubscribeSync(subject))
			check(t, sender.conn.PublishMsgWithContext(traced(t.Context()), nats.NewMsg(subject)))
			ctx, header := await(t, got), must(spy.NextMsg(patience)).Header
			wantReceipt(ctx, t, header)
			receiver.wantReceivedOnce(t, receiver.see(header))
			if !isTraced(ctx) {
				t.Errorf("the trace or the baggage of %v was lost", header)
			}
		})
	}
}

func TestEverySendWithAContextCarriesIt(t *testing.T) {
	s := start(t)
	paths := sendPaths()
	paths["PublishMsgWithContext"] = func(ctx context.Context, p peer, m *nats.Msg) error { return p.conn.PublishMsgWithContext(ctx, m) }
	for _, name := range []string{"PublishMsgWithContext", "RequestWithContext", "RequestMsgWithContext", "JetStream.Publish", "JetStream.PublishMsg"} {
		for kind, opts := range map[string][]natsmw.Option{"plain": nil, "propagator": {stockPropagator()}} {
			t.Run(name+"/"+kind, func(t *testing.T) {
				other, sender := pair(t, s, opts...)
				_, subject := newStream(t, sender.js)
				spy := must(sender.conn.Conn.SubscribeSync(subject))
				// A second clock in the process, by mistake, and ahead.
				cause := other.clock.Receive()
				check(t, paths[name](hlc.NewContext(traced(t.Context()), cause), sender, nats.NewMsg(subject)))
				msg := must(spy.NextMsg(patience))
				if stamp := stampOf(t, msg.Header); !stamp.After(cause.Local) {
					t.Errorf("sent at %v, before its cause at %v", stamp, cause.Local)
				}
				if isTraced(natsmw.Extract(t.Context(), msg, other.clock, stockPropagator())) != (opts != nil) {
					t.Errorf("header %v", msg.Header)
				}
			})
		}
	}
}

func TestAForwardedTraceStateGoesWithItsTraceParent(t *testing.T) {
	old := nats.Header{"traceparent": {"00-99999999999999999999999999999999-9999999999999999-01"}, "tracestate": {"old=1"}}
	forward := func(ctx context.Context) nats.Header {
		return natsmw.Inject(ctx, &nats.Msg{Header: old}, newClock(0), stockPropagator()).Header
	}
	if got := forward(traced(t.Context())); got.Get("traceparent") == old.Get("traceparent") || got.Get("tracestate") != "" {
		t.Errorf("under a new trace: %v", got)
	}
	if got := forward(t.Context()); got.Get("traceparent") != old.Get("traceparent") || got.Get("tracestate") != "old=1" {
		t.Errorf("under no trace: %v", got)
	}
}
