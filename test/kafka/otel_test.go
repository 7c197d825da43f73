package kafka_test

import (
	"context"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"
	"go.opentelemetry.io/otel/baggage"
	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/trace"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/kafkamw"
	"github.com/hence/hence/otelprop"
)

func TestTheTraceAndBaggageFollowARecord(t *testing.T) {
	r := newRig(t)
	topic := r.topic(1)
	span := trace.NewSpanContext(trace.SpanContextConfig{TraceID: trace.TraceID{1}, SpanID: trace.SpanID{2}, TraceFlags: trace.FlagsSampled})
	bag, err := baggage.Parse("tenant=acme")
	r.must(err)
	ctx := baggage.ContextWithBaggage(trace.ContextWithSpanContext(r.ctx, span), bag)
	sender := newClock(time.Minute)
	w := kafkamw.WrapWriter(r.writer(topic), sender, kafkamw.WithPropagator(otelprop.Wrap(nil, sender)))
	r.must(w.WriteMessages(ctx, numbered(2, 1)...))

	check := func(ctx context.Context, msg kafka.Message) {
		t.Helper()
		if got := trace.SpanContextFromContext(ctx); !got.Equal(span.WithRemote(true)) {
			t.Errorf("got the span %+v, want %+v", got, span)
		}
		if got := baggage.FromContext(ctx).Member("tenant").Value(); got != "acme" {
			t.Errorf("got the tenant %q", got)
		}
		if receipt, _ := hlc.FromContext(ctx); receipt.Remote != r.stampOf(msg) || receipt.Err != nil {
			t.Errorf("got %+v, want the record's own stamp %v", receipt, r.stampOf(msg))
		}
	}
	clock := newClock(0)
	stock := propagation.NewCompositeTextMapPropagator(propagation.TraceContext{}, propagation.Baggage{})
	for _, p := range []propagation.TextMapPropagator{stock, otelprop.Wrap(nil, clock)} {
		plain := r.reader(r.config(topic, ""), clock, kafkamw.WithPropagator(p))
		ordered := r.ordered(r.ordering(topic, ""), clock, kafkamw.WithPropagator(p))
		for range 2 {
			ctx, msg, err := plain.FetchMessageContext(r.ctx)
			r.must(err)
			check(ctx, msg)
			ctx, next, err := ordered.FetchMessageContext(r.ctx)
			r.must(err)
			check(ctx, next.Message)
		}
	}
}

// The producer has only OpenTelemetry, which passes on the baggage it was given.
func TestAStampInBaggageAloneIsReceivedAndOrdered(t *testing.T) {
	r := newRig(t)
	topic, upstream := r.topic(1), newClock(time.Minute)
	first, second := upstream.Now(), upstream.Now()
	r.write(topic,
		kafka.Message{Value: []byte("2"), Headers: []kafka.Header{header("baggage", "hlc="+second.String())}},
		kafka.Message{Value: []byte("1"), Headers: []kafka.Header{header("baggage", "hlc="+first.String())}})

	clock := newClock(0)
	opt := kafkamw.WithPropagator(otelprop.Wrap(nil, clock))
	_, err := r.reader(r.config(topic, ""), clock, opt).FetchMessage(r.ctx)
	r.must(err)
	if !clock.Now().After(second) {
		t.Errorf("the clock is at %v, before %v", clock.Now(), second)
	}
	if msgs := r.fetch(r.ordered(r.ordering(topic, ""), clock, opt), 1, 2); msgs[0].Timestamp != first {
		t.Errorf("got %v, want %v", msgs[0].Timestamp, first)
	}
}

func TestEachStampOfARecordCountsOnce(t *testing.T) {
	r := newRig(t)
	topic, stamp := r.topic(1), newClock(0).Stamp()
	msgs := []kafka.Message{
		{Headers: []kafka.Header{header("hlc", stamp), header("baggage", "hlc="+stamp)}},
		{Headers: []kafka.Header{header("baggage", "hlc="+stamp)}},
		{Headers: []kafka.Header{header("hlc", `"`+stamp+`"`)}}, // as Spring may send it
		{Headers: []kafka.Header{header("baggage", "tenant=acme")}},
	}
	r.write(topic, msgs...)
	r.write(topic, kafka.Message{Key: make([]byte, 4), Value: []byte("no marker")})

	for _, ordered := range []bool{false, true} {
		clock := newClock(0)
		opt := kafkamw.WithPropagator(propagation.NewCompositeTextMapPropagator(otelprop.Wrap(nil, clock), otelprop.Header(clock)))
		var next func() error
		if ordered {
			reader := r.ordered(r.ordering(topic, ""), clock, opt)
			next = func() error { _, err := reader.FetchMessage(r.ctx); return err }
		} else {
			reader := r.reader(r.config(topic, ""), clock, opt)
			next = func() error { _, err := reader.FetchMessage(r.ctx); return err }
		}
		for range len(msgs) + 1 {
			r.must(next())
		}
		if stats := clock.Stats(); stats.Accepted != 4 || stats.Missing != 2 {
			t.Errorf("ordered %t: %d accepted and %d missing, want 4 and 2", ordered, stats.Accepted, stats.Missing)
		}
	}
}
