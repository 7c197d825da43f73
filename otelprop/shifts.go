package otelprop

import (
	"maps"
	"sync"
	"time"

	"go.opentelemetry.io/otel/trace"
)

const (
	// generation is how many other traces must come into the process before an ended one is
	// forgotten. Work that a trace began may outlive its spans.
	generation = 1 << 13
	// mostKept bounds the traces that never end, and the spans that are kept for one trace.
	mostKept = 1 << 16
)

// shifts remembers how far spans were moved. Their attributes say so too, but reading
// those of a parent is a data race before v1.46 of the SDK, and a context may hold only its id.
type shifts struct {
	mu      sync.Mutex
	traces  map[trace.TraceID]*traceShifts
	entered int // the traces that have come in
}

type traceShifts struct {
	first  time.Duration                  // the shift of every span that is not in others
	others map[trace.SpanID]time.Duration // nil unless the trace came in again and moved further
	latest time.Duration                  // the shift of the span by which it last came in
	open   int                            // its spans that have not ended
	usedAt int                            // shifts.entered when one of them last ended
}

func (t *traceShifts) start(span trace.SpanID, shift time.Duration) {
	t.open++
	switch {
	case shift == t.first:
	case len(t.others) == mostKept: // the trace's older spans are long over
		t.first, t.others = shift, nil
	case t.others == nil:
		t.others = map[trace.SpanID]time.Duration{span: shift}
	default:
		t.others[span] = shift
	}
}

// enter notes the shift of a span by which its trace comes into the process.
func (s *shifts) enter(span trace.SpanContext, shift time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	t := s.traces[span.TraceID()]
	if t == nil {
		if s.entered++; s.entered%generation == 0 {
			maps.DeleteFunc(s.traces, func(_ trace.TraceID, t *traceShifts) bool {
				return s.entered-t.usedAt > generation && (t.open <= 0 || len(s.traces) > mostKept)
			})
		}
		t = &traceShifts{first: shift, usedAt: s.entered}
		s.traces[span.TraceID()] = t
	}
	t.latest = shift
	t.start(span.SpanID(), shift)
}

// inherit gives a span the shift of its parent, unless their trace is unknown.
func (s *shifts) inherit(span trace.SpanContext, parent trace.SpanID) (shift time.Duration, ok bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	t := s.traces[span.TraceID()]
	if t == nil {
		return 0, false
	}
	if shift, ok = t.others[parent]; !ok {
		shift = t.first
	}
	t.start(span.SpanID(), shift)
	return shift, true
}

// latest returns the shift with which a trace last came in.
func (s *shifts) latest(id trace.TraceID) (shift time.Duration, ok bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if t := s.traces[id]; t != nil {
		return t.latest, true
	}
	return 0, false
}

// end notes that a span of a trace has ended.
func (s *shifts) end(id trace.TraceID) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if t := s.traces[id]; t != nil {
		t.open--
		t.usedAt = s.entered
	}
}
