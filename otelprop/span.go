package otelprop

import (
	"context"
	"time"

	"go.opentelemetry.io/otel/attribute"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/trace"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
)

// longestStandstill is how long a clock stands at a stamp that is too little ahead to
// teach it skew: the default of hlc.WithSkewMargin.
const longestStandstill = 100 * time.Millisecond

// NewSpanProcessor returns a processor that gives each recorded span the
// attribute "hlc", the timestamp of its start, and "hlc_cause", the stamp of the
// message that led to it, if its context holds one. Both are text, because back
// ends round large numbers.
//
// Unless the span starts at its timestamp, it also gets "hlc_lead_ns", which is how far
// [WrapExporter] will move it. The first span of a trace in the process takes the clock's lead
// over the wall clock, and the rest take the same, so their durations and gaps stay as
// measured. There is one exception. If the trace comes in again, and a span would then
// start before the stamp of its remote parent, it moves up to that with its descendants.
// A span whose caller set its start moves at most 100 ms more than the lead for that.
//
// Each span brings the clock up to its moved start, with [hlc.Adapter.Reach], so that the next
// service's spans start after it. That falls short while the clock is healing, after the wall
// clock was set back, and under [hlc.WithoutSkewCorrection]. A remote child may then start
// early, by no more than its trace has spent in this process.
//
// The processor remembers a span until some thousands of others have ended after it. A
// child that starts later than that takes the clock's lead afresh.
func NewSpanProcessor(clock *hlc.Clock) sdktrace.SpanProcessor {
	adapt.RequireClock("otelprop.NewSpanProcessor", clock)
	return &spanProcessor{clock: clock}
}

type spanProcessor struct {
	clock  *hlc.Clock
	shifts shifts
}

func (p *spanProcessor) OnStart(ctx context.Context, span sdktrace.ReadWriteSpan) {
	start, parent, key := span.StartTime().Round(0), span.Parent(), keyOf(span.SpanContext())
	receipt, _ := hlc.FromContext(ctx)

	shift, inherited := time.Duration(0), false
	if parent.IsValid() && !parent.IsRemote() {
		shift, inherited = p.shifts.of(keyOf(parent))
	}
	if !inherited {
		shift = p.shiftOnEntry(parent, start, receipt.Remote)
	}
	p.shifts.start(key, shift, !inherited)
	now := p.clock.Adapter().Reach(p.begun(span.StartTime()).Add(shift))

	// The lead goes first, so that a span at its limit of attributes does not keep the timestamp without it.
	attrs := make([]attribute.KeyValue, 0, 3)
	if shift != 0 || apparentLead(now, start) != 0 {
		attrs = append(attrs, leadKey.Int64(int64(shift)))
	}
	attrs = append(attrs, attribute.String(hlc.Header, now.String()))
	if !receipt.Remote.IsZero() {
		attrs = append(attrs, attribute.String(adapt.CauseField, receipt.Remote.String()))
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
	if earlier, ok := p.shifts.of(spanKey{trace: parent.TraceID()}); ok && earlier <= most {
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
func (p *spanProcessor) OnEnd(span sdktrace.ReadOnlySpan) { p.shifts.end(keyOf(span.SpanContext())) }
func (*spanProcessor) Shutdown(context.Context) error     { return nil }
func (*spanProcessor) ForceFlush(context.Context) error   { return nil }
