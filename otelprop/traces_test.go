package otelprop_test

import (
	"context"
	"math/rand/v2"
	"sync"
	"testing"
	"time"

	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"
	"go.opentelemetry.io/otel/trace"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/backport"
	"github.com/hence/hence/otelprop"
)

// A fleet is machines for which the same time passes.
type fleet struct {
	*rand.Rand
	machines []*machine
}

func newFleet(seed uint64, offsets ...time.Duration) *fleet {
	f := &fleet{Rand: rand.New(rand.NewPCG(seed, 1))}
	for _, offset := range offsets {
		f.machines = append(f.machines, newMachine(offset))
	}
	return f
}

func (f *fleet) pass(d time.Duration) {
	for _, m := range f.machines {
		m.Advance(d)
	}
}

// pause lets a time pass that is as often microseconds as tens of milliseconds.
func (f *fleet) pause() { f.pass(time.Duration(1000 + f.Int64N(1<<(10+f.IntN(17))))) }

func (m *machine) now() trace.SpanEventOption {
	return trace.WithTimestamp(m.clock.Adapter().WallTime())
}

// work records a span on m, within which there are steps, calls to others and unrelated messages.
func (f *fleet) work(ctx context.Context, m *machine, depth int, next func() *machine) {
	ctx, span := m.tracer.Start(ctx, "", m.now())
	for range f.IntN(depth + 1) {
		f.pause()
		switch f.IntN(3) {
		case 0:
			f.work(ctx, m, depth-1, next)
		case 1:
			m.clock.Receive(f.machines[f.IntN(len(f.machines))].clock.Stamp())
		default:
			if callee := next(); callee != nil {
				stamp, remote := m.clock.Stamp(), span.SpanContext().WithRemote(true)
				f.pause()
				f.work(hlc.NewContext(trace.ContextWithSpanContext(context.Background(), remote), callee.clock.Receive(stamp)), callee, depth-1, next)
				m.clock.Receive(callee.clock.Stamp())
			}
		}
	}
	f.pause()
	span.End(m.now())
	if f.IntN(4) == 0 && depth > 0 { // work that outlives its parent, of which it has only the id
		f.work(trace.ContextWithSpanContext(context.Background(), span.SpanContext()), m, depth-1, next)
	}
}

func TestRandomTracesKeepTheirShapeAndTheirOrder(t *testing.T) {
	const ms = time.Millisecond
	spans := 0
	for seed := range uint64(200) {
		f := newFleet(seed, 0, 0, 30*ms, 80*ms, -80*ms, 150*ms, 3*time.Second, -time.Minute)
		revisits := seed%2 == 0
		for range 3 {
			order := f.Perm(len(f.machines))
			next := func() (m *machine) {
				if revisits {
					return f.machines[f.IntN(len(f.machines))]
				} else if len(order) > 0 {
					m, order = f.machines[order[0]], order[1:]
				}
				return m
			}
			f.work(t.Context(), next(), 5, next)
		}

		shown := map[trace.SpanID]tracetest.SpanStub{}
		for _, m := range f.machines {
			for _, span := range m.exported.GetSpans() {
				shown[span.SpanContext.SpanID()] = span
			}
		}
		spans += len(shown)
		for _, m := range f.machines {
			shifts := map[trace.TraceID]time.Duration{}
			for _, measured := range m.plain.GetSpans() {
				span := shown[measured.SpanContext.SpanID()]
				shift, id := span.StartTime.Sub(measured.StartTime), span.SpanContext.TraceID()
				if other, ok := shifts[id]; span.EndTime.Sub(measured.EndTime) != shift || ok && other != shift && !revisits {
					t.Fatalf("seed %d: a span moved by %v, its end by %v, and its trace by %v", seed, shift, span.EndTime.Sub(measured.EndTime), other)
				}
				shifts[id] = shift
				parent, ok := shown[span.Parent.SpanID()]
				if ok && (span.StartTime.Before(parent.StartTime) || !span.Parent.IsRemote() && shiftOf(parent) != shift) {
					t.Fatalf("seed %d: a child moved by %v starts %v after its parent, moved by %v", seed, shift, span.StartTime.Sub(parent.StartTime), shiftOf(parent))
				}
			}
		}
	}
	if spans < 3000 {
		t.Errorf("only %d spans", spans)
	}
}

func TestATraceThatComesAgainKeepsItsShift(t *testing.T) {
	caller, here := newMachine(0), newMachine(0)
	ctx, _ := caller.span(t.Context(), 0)
	here.Advance(time.Millisecond)
	here.span(caller.call(ctx, here), 0)
	here.clock.Receive(stillClock(time.Minute).Stamp())
	if _, again := here.span(caller.call(ctx, here), 0); shiftOf(again) != 0 {
		t.Errorf("shift %v", shiftOf(again))
	}
}

// Each machine has a span that never ends, whose children keep the shift of the worst moment.
func TestSpansNeitherPushAFleetAheadNorKeepItThere(t *testing.T) {
	for _, pushed := range []time.Duration{80 * time.Millisecond, time.Minute} {
		f := newFleet(1, 0, -20*time.Millisecond, -time.Second)
		var loops []context.Context
		for _, m := range f.machines {
			m.clock.Receive(stillClock(pushed).Stamp())
			loop, _ := m.tracer.Start(t.Context(), "", m.now())
			loops = append(loops, loop)
		}
		fastest, deadline := f.machines[0], stillAt.Add(5*time.Minute+4*pushed+5*time.Second)
		for fastest.clock.Adapter().WallTime().Before(deadline) {
			for range 5 {
				from, to := f.IntN(len(loops)), f.machines[f.IntN(len(loops))]
				ctx, _ := f.machines[from].span(loops[from], 0)
				f.pass(time.Microsecond)
				to.span(f.machines[from].call(ctx, to), 0)
			}
			for _, m := range f.machines {
				m.exported.Reset()
				m.plain.Reset()
				if ahead := m.clock.Peek().Time().Sub(fastest.clock.Adapter().WallTime()); ahead > pushed+200*time.Millisecond {
					t.Fatalf("pushed by %v, a clock is %v ahead", pushed, ahead)
				}
			}
			f.pass(time.Second)
		}
		if skew := fastest.clock.Stats().Skew; skew != 0 {
			t.Errorf("pushed by %v, the fastest machine still has a skew of %v", pushed, skew)
		}
	}
}

func TestASpanThatIsPlannedDoesNotMoveTheClock(t *testing.T) {
	m := newMachine(0)
	if m.span(t.Context(), -time.Minute); m.clock.Stats().Lead != 0 {
		t.Errorf("lead %v", m.clock.Stats().Lead)
	}
}

// On the oldest SDK, the race detector finds any reading of the parent's attributes.
func TestChildrenThatStartAtOnceTakeTheShiftOfAParentThatStaysOpen(t *testing.T) {
	clock, exported := hlc.New(quiet), tracetest.NewInMemoryExporter()
	tracer := sdktrace.NewTracerProvider(sdktrace.WithSpanProcessor(otelprop.NewSpanProcessor(clock)), sdktrace.WithSyncer(otelprop.WrapExporter(exported))).Tracer("")
	ctx, _ := tracer.Start(t.Context(), "")
	clock.Receive(hlc.NewTimestamp(time.Now().Add(time.Minute).UnixNano(), 2).String())
	var wg sync.WaitGroup
	for range 4 {
		backport.Go(&wg, func() {
			for range 500 {
				_, child := tracer.Start(ctx, "")
				child.End()
			}
		})
	}
	wg.Wait()
	for _, child := range exported.GetSpans() {
		if shiftOf(child) != 0 {
			t.Fatalf("shift %v", shiftOf(child))
		}
	}
}

func TestATraceIsForgottenOnlyAfterItHasEnded(t *testing.T) {
	m := newMachine(0)
	open, _ := m.tracer.Start(t.Context(), "", m.now())
	ended, _ := m.span(t.Context(), 0)
	m.clock.Receive(stillClock(time.Minute).Stamp())
	for range 20_000 {
		_, other := m.tracer.Start(t.Context(), "", m.now())
		other.End()
		m.exported.Reset()
		m.plain.Reset()
	}
	_, ofOpen := m.span(open, 0)
	if _, ofEnded := m.span(ended, 0); shiftOf(ofOpen) != 0 || shiftOf(ofEnded).Round(time.Second) != time.Minute {
		t.Errorf("shifts %v and %v", shiftOf(ofOpen), shiftOf(ofEnded))
	}
}
