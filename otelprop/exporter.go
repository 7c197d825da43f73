package otelprop

import (
	"context"
	"slices"
	"time"

	"go.opentelemetry.io/otel/attribute"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/logstamp"
)

const (
	leadKey  = attribute.Key("hlc_lead_ns")
	shiftKey = attribute.Key(logstamp.ShiftField)

	// startDelay is how long after a span's start its timestamp is usually taken, at most.
	startDelay = time.Millisecond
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

// leadOf returns the lead that a span's attributes state, or 0 if it has been shifted already.
func leadOf(span sdktrace.ReadOnlySpan) time.Duration {
	var stated, stamp attribute.Value
	for _, attr := range span.Attributes() {
		switch attr.Key {
		case shiftKey:
			return 0
		case leadKey:
			stated = attr.Value
		case hlc.Header:
			stamp = attr.Value
		}
	}
	if stated.Type() == attribute.INT64 {
		return time.Duration(stated.AsInt64())
	}
	if t, err := hlc.Parse(stamp.AsString()); err == nil {
		return apparentLead(t, span.StartTime())
	}
	return 0
}

// apparentLead is the lead of a span that states none.
func apparentLead(t hlc.Timestamp, start time.Time) time.Duration {
	if lead := t.Time().Sub(start); lead.Abs() > startDelay {
		return lead
	}
	return 0
}
