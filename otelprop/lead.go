package otelprop

import (
	"context"
	"time"

	"go.opentelemetry.io/otel/attribute"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/trace"

	"github.com/hence/hence/hlc"
)

const leadKey = attribute.Key("hlc_lead_ns")

const (
	// readingError is what two readings of one wall clock may differ by.
	readingError = 20 * time.Microsecond
	// startDelay is how long after a span's start its timestamp is usually taken, at most.
	startDelay = time.Millisecond
	// longestStandstill is how long a clock stands at a stamp that is too little ahead to
	// teach it skew: the default of hlc.WithSkewMargin.
	longestStandstill = 100 * time.Millisecond
)

// readLead returns a timestamp, and how far it is ahead of the wall clock that start is from.
// That is more than the skew if the clock stands at a stamp, or the wall clock was set back.
// And it is not the distance to start, which the caller may have set to any time.
func readLead(clock *hlc.Clock, start time.Time) (hlc.Timestamp, time.Duration) {
	before := time.Now()
	now := clock.Now()
	after := time.Now()

	var lead time.Duration
	if t := now.Time(); t.After(after.Add(readingError)) {
		lead = t.Sub(after)
	} else if t.Before(before.Add(-readingError)) {
		lead = t.Sub(before)
	}
	// A start that the caller set may be from the clock's own hlc.Source. Of the two wall
	// clocks, it is then nearer to that one.
	if before.Sub(start).Abs() > startDelay {
		own, distance := clock.Stats().Lead, now.Time().Sub(start)
		if own <= readingError {
			own = 0
		}
		if (own-lead).Abs() > startDelay && (distance-own).Abs() < (distance-lead).Abs() {
			lead = own
		}
	}
	return now, lead
}

// leadAfterParent returns lead, raised if the span would else start before its parent. The
// lead is read after the start, and shrinks in between while the clock stands still.
func leadAfterParent(ctx context.Context, span sdktrace.ReadOnlySpan, lead time.Duration, cause hlc.Timestamp) time.Duration {
	if !span.Parent().IsValid() {
		return lead
	}
	start := span.StartTime().Round(0)
	if parent, ok := trace.SpanFromContext(ctx).(sdktrace.ReadOnlySpan); ok {
		if span.StartTime().Before(parent.StartTime()) {
			return lead // on purpose, since one machine timed both
		}
		return max(lead, parent.StartTime().Add(leadOf(parent)).Sub(start))
	}
	// A remote parent started before it sent cause, which is rounded down to a microsecond.
	if least := cause.Time().Add(time.Microsecond).Sub(start); !cause.IsZero() && least <= lead+longestStandstill {
		return max(lead, least)
	}
	return lead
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
