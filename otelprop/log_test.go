package otelprop_test

import (
	"bytes"
	"encoding/json"
	"log/slog"
	"testing"

	sdktrace "go.opentelemetry.io/otel/sdk/trace"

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
