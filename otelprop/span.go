package otelprop

import (
	"context"
	"time"

	"go.opentelemetry.io/otel/attribute"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/trace"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
	"github.com/hence/hence/internal/logstamp"
)

const (
	// longestStandstill is how long a clock stands at a stamp that is too little ahead to
	// teach it skew: the default of hlc.WithSkewMargin.
	longestStandstill = 100 * time.Millisecond
	// startDelay is how long after a span's start the processor usually sees it, at most.
	startDelay = time.Millisecond
)

// NewSpanProcessor returns a processor that gives each recorded span the attribute "hlc", the
// timestamp of its start, and "hlc_cause", the stamp of the message that led to it, if its
// context holds one. Both are text, because back ends round large numbers.
//
// While the clock is ahead of the wall clock, a span also gets "hlc_lead_ns", which is how far
// [WrapExporter] will move it, within the cap of [hlc.WithMaxShift]. A span moves as far as its
// parent in the process, so durations and gaps stay as measured. A span with a remote parent
// moves far enough to start after that parent.
//
// Receive a message's stamp before its span starts, as [Wrap] does, and register both parts:
//
//	sdktrace.NewTracerProvider(
//		sdktrace.WithSpanProcessor(otelprop.NewSpanProcessor(clock)),
//		sdktrace.WithBatcher(otelprop.WrapExporter(exporter)),
//	)
func NewSpanProcessor(clock *hlc.Clock) sdktrace.SpanProcessor {
	adapt.RequireClock("otelprop.NewSpanProcessor", clock)
	return &spanProcessor{clock: clock, shifts: shifts{traces: map[trace.TraceID]*traceShifts{}}}
}

type spanProcessor struct {
	clock  *hlc.Clock
	shifts shifts
}

func (p *spanProcessor) OnStart(ctx context.Context, span sdktrace.ReadWriteSpan) {
	start, parent, own := span.StartTime(), span.Parent(), span.SpanContext()
	receipt, _ := hlc.FromContext(ctx)

	shift, inherited := time.Duration(0), false
	if parent.IsValid() && !parent.IsRemote() {
		shift, inherited = p.shifts.inherit(own, parent.SpanID())
	}
	if !inherited {
		shift = p.clock.Adapter().Shift(p.shiftOnEntry(parent, start.Round(0), receipt.Remote))
		p.shifts.enter(own, shift)
	}
	// The clock comes up to the moved start, so that the next service's spans start after it.
	stamp, cause := logstamp.Texts(p.clock.Adapter().Reach(p.begun(start).Add(shift)), receipt.Remote)

	// The lead goes first, so that a span at its limit of attributes still moves with its trace.
	attrs := make([]attribute.KeyValue, 0, 3)
	if shift != 0 {
		attrs = append(attrs, leadKey.Int64(int64(shift)))
	}
	attrs = append(attrs, attribute.String(hlc.Header, stamp))
	if cause != "" {
		attrs = append(attrs, attribute.String(adapt.CauseField, cause))
	}
	span.SetAttributes(attrs...)
}

// begun returns start, or the present if start is yet to come: a plan must not move the clock.
func (p *spanProcessor) begun(start time.Time) time.Time {
	if ago := time.Since(start); ago < 0 || ago > startDelay {
		if _, wall := readLead(p.clock, start); wall.Before(start) {
			return wall
		}
	}
	return start
}

// shiftOnEntry returns the shift of a span that has no known parent in this process.
func (p *spanProcessor) shiftOnEntry(parent trace.SpanContext, start time.Time, cause hlc.Timestamp) time.Duration {
	lead, _ := readLead(p.clock, start)
	if !parent.IsValid() {
		return lead
	}
	// A greater shift is from before the clock healed, or for a start that was set early on purpose.
	most := lead + longestStandstill
	shift := lead
	if earlier, ok := p.shifts.latest(parent.TraceID()); ok && earlier <= most {
		shift = earlier
	}
	if !parent.IsRemote() {
		return shift
	}
	// The parent started before it sent cause. Without a cause, only the clock is known to be later.
	if least := time.Unix(0, cause.UnixNano()+1).Sub(start); !cause.IsZero() && least <= most {
		return max(shift, least)
	}
	return max(shift, lead)
}

// OnEnd can add nothing: an ended span is read-only.
func (p *spanProcessor) OnEnd(span sdktrace.ReadOnlySpan) { p.shifts.end(span.SpanContext().TraceID()) }
func (*spanProcessor) Shutdown(context.Context) error     { return nil }
func (*spanProcessor) ForceFlush(context.Context) error   { return nil }
