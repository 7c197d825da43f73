package otelprop

import (
	"context"
	"slices"
	"time"

	"go.opentelemetry.io/otel/attribute"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
)

const shiftKey = attribute.Key("hlc_shift_ns")

// WrapExporter returns an exporter that moves spans from their machine's time to the
// clock's, so that a child on a slow machine does not start before its parent. It needs
// the attributes of [NewSpanProcessor]; a span without them passes unchanged.
//
// A span's start, events and end move together, by how far the clock stood from the wall
// clock when the span began. The attribute "hlc_shift_ns" keeps that, unless it is zero.
func WrapExporter(inner sdktrace.SpanExporter) sdktrace.SpanExporter {
	if inner == nil {
		panic("otelprop.WrapExporter: the exporter is nil; pass one such as that of otlptracehttp.New")
	}
	return exporter{inner}
}

type exporter struct{ sdktrace.SpanExporter }

func (e exporter) ExportSpans(ctx context.Context, spans []sdktrace.ReadOnlySpan) error {
	spans = slices.Clone(spans)
	for i, span := range spans {
		if shift := leadOf(span); shift != 0 {
			spans[i] = shiftedSpan{span, shift}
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
