package otelprop

import (
	"context"

	"go.opentelemetry.io/otel/attribute"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
)

// NewSpanProcessor returns a processor that gives each recorded span the
// attribute "hlc", the timestamp of its start, and "hlc_cause", the stamp of the
// message that led to it, if its context holds one. Both are text, because back
// ends round large numbers.
func NewSpanProcessor(clock *hlc.Clock) sdktrace.SpanProcessor {
	adapt.RequireClock("otelprop.NewSpanProcessor", clock)
	return spanProcessor{clock}
}

type spanProcessor struct{ clock *hlc.Clock }

func (p spanProcessor) OnStart(parent context.Context, span sdktrace.ReadWriteSpan) {
	span.SetAttributes(attribute.String(hlc.Header, p.clock.Now().String()))
	if receipt, _ := hlc.FromContext(parent); !receipt.Remote.IsZero() {
		span.SetAttributes(attribute.String(adapt.CauseField, receipt.Remote.String()))
	}
}

// OnEnd can add nothing: an ended span is read-only.
func (spanProcessor) OnEnd(sdktrace.ReadOnlySpan)      {}
func (spanProcessor) Shutdown(context.Context) error   { return nil }
func (spanProcessor) ForceFlush(context.Context) error { return nil }
