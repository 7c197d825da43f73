package kafka_test

import (
	"context"
	"fmt"
	"reflect"
	"slices"
	"strings"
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

func TestARelayKeepsUsableStampsAndReplacesTheRest(t *testing.T) {
	r := newRig(t)
	origin, relay, consumer := newClock(-time.Hour, r.signing()), newClock(0, r.signing()), newClock(0, r.signing())
	stamp := origin.Stamp()
	kept := []kafka.Header{header("hlc", stamp), header("HLC", stamp+"~a.7~x.y"), header("hlc", `"`+stamp+`"`), header("hlc", "junk, "+stamp)}
	replaced := []kafka.Header{header("type", "none"), header("hlc", ""), header("Hlc", "junk")}
	var msgs []kafka.Message
	for _, h := range slices.Concat(kept, replaced) {
		msgs = append(msgs, kafka.Message{Headers: []kafka.Header{h}})
	}
	bag, err := baggage.Parse("tenant=acme")
	r.must(err)

	// The relay's propagators would each add a later stamp.
	topic, propagator := r.topic(1), propagation.NewCompositeTextMapPropagator(otelprop.Wrap(nil, relay), otelprop.Header(relay))
	w := kafkamw.WrapWriter(r.writer(topic), relay, kafkamw.WithStampsKept(), kafkamw.WithPropagator(propagator))
	r.must(w.WriteMessages(baggage.ContextWithBaggage(r.ctx, bag), msgs...))

	reader := r.reader(r.config(topic, ""), consumer, kafkamw.WithPropagator(otelprop.Wrap(nil, consumer)))
	for i := range msgs {
		ctx, msg, err := reader.FetchMessageContext(r.ctx)
		r.must(err)
		receipt, _ := hlc.FromContext(ctx)
		stamps := slices.DeleteFunc(msg.Headers, func(h kafka.Header) bool { return !strings.EqualFold(h.Key, "hlc") })
		switch {
		case len(stamps) != 1 || baggage.FromContext(ctx).Member("tenant").Value() != "acme":
			t.Errorf("record %d has the stamps %q and the baggage %v", i, stamps, baggage.FromContext(ctx))
		case i < len(kept) && (fmt.Sprint(stamps[0]) != fmt.Sprint(kept[i]) || receipt.Remote != hlc.MustParse(stamp)):
			t.Errorf("%q arrived as %q, at %v", kept[i], stamps[0], receipt.Remote)
		case i >= len(kept) && (receipt.Remote.Node() != relay.Node() || receipt.Err != nil):
			t.Errorf("%q arrived with %+v, want the relay's stamp", msgs[i].Headers, receipt)
		}
	}
}

func TestAKeptStampIsNeitherSignedNorShed(t *testing.T) {
	r := newRig(t)
	topic, relay := r.topic(1), newClock(0, r.signing())
	bare := r.writer(topic)
	bare.BatchBytes = 500
	w := kafkamw.WrapWriter(bare, relay, kafkamw.WithStampsKept())
	msg := record(1, 0)
	r.must(w.WriteMessages(r.ctx, msg))
	ctx, _, err := r.reader(r.config(topic, ""), newClock(0, r.signing())).FetchMessageContext(r.ctx)
	r.must(err)
	if receipt, _ := hlc.FromContext(ctx); receipt.Err == nil {
		t.Errorf("got %+v, want an unsigned stamp refused", receipt)
	}

	msg.Value = make([]byte, 450)
	if got, want := w.WriteMessages(r.ctx, msg), bare.WriteMessages(r.ctx, msg); want == nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, but the bare writer %v", got, want)
	}
}

func TestAForwardedRecordHasOneTraceWhole(t *testing.T) {
	span := trace.NewSpanContext(trace.SpanContextConfig{TraceID: trace.TraceID{2}, SpanID: trace.SpanID{2}})
	traced := trace.ContextWithSpanContext(t.Context(), span)
	stock := propagation.NewCompositeTextMapPropagator(propagation.TraceContext{}, propagation.Baggage{})
	for _, c := range []struct {
		ctx      context.Context
		had, has string
	}{
		{traced, "traceparent TraceState baggage type", "baggage type traceparent hlc"},
		{traced, "tracestate", "traceparent hlc"},
		{t.Context(), "traceparent tracestate", "traceparent tracestate hlc"},
	} {
		var msg kafka.Message
		for key := range strings.FieldsSeq(c.had) {
			msg.Headers = append(msg.Headers, header(key, "old"))
		}
		var keys []string
		for _, h := range kafkamw.Inject(c.ctx, msg, newClock(0), kafkamw.WithPropagator(stock)).Headers {
			keys = append(keys, h.Key)
		}
		if got := strings.Join(keys, " "); got != c.has {
			t.Errorf("a record with %q was sent with %q, want %q", c.had, got, c.has)
		}
	}
}
