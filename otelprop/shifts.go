package otelprop

import (
	"sync"
	"time"

	"go.opentelemetry.io/otel/trace"
)

const (
	// mostOpen bounds what spans that are never ended can cost.
	mostOpen = 1 << 16
	// mostEnded is how many spans and traces are remembered after their ends, at least.
	mostEnded = 1 << 13
)

// shifts remembers how far spans were moved. Their attributes say so too, but reading
// those of a parent is a data race before v1.46 of the SDK, and a context may hold only its id.
type shifts struct {
	mu    sync.Mutex
	open  recent
	ended recent // also each trace's latest shift, under a zero span id
}

type spanKey struct {
	trace trace.TraceID
	span  trace.SpanID
}

func keyOf(span trace.SpanContext) spanKey { return spanKey{span.TraceID(), span.SpanID()} }

func (s *shifts) of(key spanKey) (time.Duration, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if shift, ok := s.open.get(key); ok {
		return shift, true
	}
	return s.ended.get(key)
}

// start notes a span's shift. If the span is its trace's way into the process, the trace takes it too.
func (s *shifts) start(key spanKey, shift time.Duration, entry bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.open.put(key, shift, mostOpen)
	if entry {
		s.ended.put(spanKey{trace: key.trace}, shift, mostEnded)
	}
}

// end keeps a span's shift for a while, since work that it began may outlive it.
func (s *shifts) end(key spanKey) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if shift, ok := s.open.get(key); ok {
		s.open.remove(key)
		s.ended.put(key, shift, mostEnded)
	}
}

// recent is a map that forgets its older half when the newer is full.
type recent struct{ newer, older map[spanKey]time.Duration }

func (r *recent) get(key spanKey) (time.Duration, bool) {
	shift, ok := r.newer[key]
	if !ok {
		shift, ok = r.older[key]
	}
	return shift, ok
}

func (r *recent) put(key spanKey, shift time.Duration, most int) {
	if len(r.newer) >= most {
		clear(r.older)
		r.newer, r.older = r.older, r.newer
	}
	if r.newer == nil {
		r.newer = map[spanKey]time.Duration{}
	}
	r.newer[key] = shift
}

func (r *recent) remove(key spanKey) {
	delete(r.newer, key)
	delete(r.older, key)
}
