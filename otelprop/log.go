package otelprop

import (
	"context"
	"log/slog"

	"go.opentelemetry.io/otel/trace"
)

// TraceID returns the id of the trace that ctx belongs to, sampled or not, as the log
// attribute "trace_id". Outside a trace it returns the zero Attr. Give it to
// hlclog.WrapWith, WrapTimed or Fields, and one request can be followed through the logs.
func TraceID(ctx context.Context) slog.Attr {
	if id := trace.SpanContextFromContext(ctx).TraceID(); id.IsValid() {
		return slog.String("trace_id", id.String())
	}
	return slog.Attr{}
}
