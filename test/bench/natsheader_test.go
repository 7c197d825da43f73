package bench_test

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/nats-io/nats.go"
	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/trace"

	"github.com/hence/hence/natsmw"
)

// The baseline of Inject is a clone of the header, and that of Extract is W3C TraceContext's.
func BenchmarkNATSHeaders(b *testing.B) {
	for _, n := range []int{2, 20} {
		msg := nats.NewMsg("orders.created")
		for i := range n {
			msg.Header.Set(fmt.Sprintf("X-Field-%d", i), "some value")
		}
		b.Run(fmt.Sprintf("Inject/headers=%d", n), func(b *testing.B) {
			beside(b, func(b *testing.B) {
				for b.Loop() {
					cloned = &nats.Msg{Subject: msg.Subject, Header: nats.Header(http.Header(msg.Header).Clone())}
				}
			}, func(b *testing.B) {
				for clock := newClock(); b.Loop(); {
					cloned = natsmw.Inject(b.Context(), msg, clock)
				}
			})
		})

		received := natsmw.Inject(b.Context(), msg, newClock())
		span := trace.NewSpanContext(trace.SpanContextConfig{TraceID: trace.TraceID{1}, SpanID: trace.SpanID{2}, TraceFlags: trace.FlagsSampled})
		propagation.TraceContext{}.Inject(trace.ContextWithSpanContext(b.Context(), span), propagation.HeaderCarrier(received.Header))
		b.Run(fmt.Sprintf("Extract/headers=%d", n), func(b *testing.B) {
			beside(b, func(b *testing.B) {
				for b.Loop() {
					propagation.TraceContext{}.Extract(b.Context(), propagation.HeaderCarrier(received.Header))
				}
			}, func(b *testing.B) {
				for clock := newClock(); b.Loop(); {
					natsmw.Extract(b.Context(), received, clock)
				}
			})
		})
	}
}

var cloned *nats.Msg
