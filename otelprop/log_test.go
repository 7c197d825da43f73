package otelprop_test

import (
	"bytes"
	"encoding/json"
	"log/slog"
	"maps"
	"testing"

	"go.opentelemetry.io/otel/propagation"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/trace"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlclog"
	"github.com/hence/hence/otelprop"
)

func TestRecordsOfAnUnsampledTraceHaveItsID(t *testing.T) {
	var out bytes.Buffer
	logger := slog.New(hlclog.WrapWith(slog.NewJSONHandler(&out, nil), stillClock(0), otelprop.TraceID)).WithGroup("order")
	ctx, span := sdktrace.NewTracerProvider(sdktrace.WithSampler(sdktrace.NeverSample())).Tracer("").Start(t.Context(), "pack")
	logger.InfoContext(ctx, "inside", "id", 7)
	logger.InfoContext(t.Context(), "outside")

	records := json.NewDecoder(&out)
	for _, want := range []any{span.SpanContext().TraceID().String(), nil} {
		var record map[string]any
		if err := records.Decode(&record); err != nil || record["trace_id"] != want {
			t.Errorf("record %v, %v; want the trace %v", record, err, want)
		}
	}
}

func TestAReceiptThatAFrameworkDroppedCanBeCopied(t *testing.T) {
	clock, carrier := stillClock(0), propagation.MapCarrier{}
	otelprop.Wrap(nil, stillClock(0)).Inject(t.Context(), carrier)
	extracted := otelprop.Wrap(nil, clock).Extract(t.Context(), carrier)
	ctx := trace.ContextWithSpan(t.Context(), trace.SpanFromContext(extracted))
	before := maps.Collect(hlclog.Fields(ctx, clock))

	if receipt, ok := hlc.FromContext(extracted); ok {
		ctx = hlc.NewContext(ctx, receipt)
	}

	if after := maps.Collect(hlclog.Fields(ctx, clock)); before["hlc_cause"] != "" || "hlc="+after["hlc_cause"] != carrier["baggage"] {
		t.Errorf("fields %v, and then %v", before, after)
	}
}
