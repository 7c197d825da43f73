package broker_test

import (
	"log/slog"
	"testing"
	"time"

	"go.opentelemetry.io/otel/propagation"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
	"github.com/hence/hence/internal/broker"
)

// A handler may run a propagator on the message that it was handed, or on another.
func TestARefusedMessageIsToldFromAnother(t *testing.T) {
	future := func(node hlc.NodeID) propagation.HeaderCarrier {
		return propagation.HeaderCarrier{"Hlc": {hlc.NewTimestamp(time.Now().Add(time.Hour).UnixNano(), node).String()}}
	}
	first, second := future(1), future(2)
	for _, propagator := range []propagation.TextMapPropagator{nil, propagation.TraceContext{}} {
		clock := hlc.New(hlc.WithLogger(slog.New(slog.DiscardHandler)))
		ctx := broker.Receive(clock, propagator, "orders", first).Context(t.Context())
		for i, message := range []propagation.HeaderCarrier{first, second} {
			_, refusal := adapt.Receive(ctx, clock, "orders", message)
			if refused := clock.Stats().TooFarAhead; refusal == nil || refused != uint64(i+1) {
				t.Errorf("%d refusals for %d messages; the last is %v", refused, i+1, refusal)
			}
		}
	}
}
