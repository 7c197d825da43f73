package otelprop

import (
	"context"
	"slices"
	"time"

	"go.opentelemetry.io/otel/attribute"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"

	"github.com/hence/hence/internal/logstamp"
)

const (
	leadKey  = attribute.Key("hlc_lead_ns")
	shiftKey = attribute.Key(logstamp.ShiftField)
)

// WrapExporter returns an exporter that moves spans from their machine's time to the
// clock's, so that a child on a slow machine does not start before its parent. It needs
// the attributes of [NewSpanProcessor]; a span without them passes unchanged.
//
// A span's start, events and end move together, as far as the other spans of its trace in
// the process. The attribute "hlc_shift_ns" keeps that, unless it is zero.
func WrapExporter(inner sdktrace.SpanExporter) sdktrace.SpanExporter {
	if inner == nil {
		panic("otelprop.WrapExporter: the exporter is nil; pass one such as that of otlptracehttp.New")
	}
	return exporter{inner}
}

type exporter struct{ sdktrace.SpanExporter }

func (e exporter) ExportSpans(ctx context.Context, spans []sdktrace.ReadOnlySpan) error {
	var shifted []sdktrace.ReadOnlySpan
	for i, span := range spans {
		if shift := leadOf(span); shift != 0 {
			if shifted == nil {
				shifted = slices.Clone(spans) // the slice is the caller's
				spans = shifted
			}
			shifted[i] = shiftedSpan{span, shift}
		}
	}
	return e.SpanExporter.ExportSpans(ctx, spans)
}

// shiftedSpan copies what it changes, since other exporters are given the same span.
type shiftedSpan struct {
	sdktrace.ReadOnlySpan
	shift time.Duration
}

func (s shiftedSpan) StartTime() time.Time { return s.ReadOnlySpan.StartTime().Add(s.shift) }
func (s shiftedSpan) EndTime() time.Time   { return s.ReadOnlySpan.EndTime().Add(s.shift) }

func (s shiftedSpan) Events() []sdktrace.Event {
	events := slices.Clone(s.ReadOnlySpan.Events())
	for i := range events {
		events[i].Time = events[i].Time.Add(s.shift)
	}
	return events
}

func (s shiftedSpan) Attributes() []attribute.KeyValue {
	return append(slices.Clip(s.ReadOnlySpan.Attributes()), shiftKey.Int64(int64(s.shift)))
}

// leadOf returns the lead that a span's attributes state, or 0 if it has been shifted already.
func leadOf(span sdktrace.ReadOnlySpan) (lead time.Duration) {
	for _, attr := range span.Attributes() {
		switch {
		case attr.Key == shiftKey:
			return 0
		case attr.Key == leadKey && attr.Value.Type() == attribute.INT64:
			lead = time.Duration(attr.Value.AsInt64())
		}
	}
	return lead
}
