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
//
// Unless the span starts at its timestamp, it also gets "hlc_lead_ns": how far the
// clock stood ahead of the span's own time, which is what [WrapExporter] goes by.
func NewSpanProcessor(clock *hlc.Clock) sdktrace.SpanProcessor {
	adapt.RequireClock("otelprop.NewSpanProcessor", clock)
	return spanProcessor{clock}
}

type spanProcessor struct{ clock *hlc.Clock }

func (p spanProcessor) OnStart(parent context.Context, span sdktrace.ReadWriteSpan) {
	start := span.StartTime()
	now, lead := readLead(p.clock, start)
	receipt, _ := hlc.FromContext(parent)
	// First, so that a span at its limit of attributes does not keep the timestamp without it.
	if lead = leadAfterParent(parent, span, lead, receipt.Remote); lead != 0 || apparentLead(now, start) != 0 {
		span.SetAttributes(leadKey.Int64(int64(lead)))
	}
	span.SetAttributes(attribute.String(hlc.Header, now.String()))
	if !receipt.Remote.IsZero() {
		span.SetAttributes(attribute.String(adapt.CauseField, receipt.Remote.String()))
	}
}

// OnEnd can add nothing: an ended span is read-only.
func (spanProcessor) OnEnd(sdktrace.ReadOnlySpan)      {}
func (spanProcessor) Shutdown(context.Context) error   { return nil }
func (spanProcessor) ForceFlush(context.Context) error { return nil }
