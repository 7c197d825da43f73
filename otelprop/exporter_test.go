package otelprop_test

import (
	"context"
	"reflect"
	"testing"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/propagation"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"
	"go.opentelemetry.io/otel/trace"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlctest"
	"github.com/hence/hence/otelprop"
)

// A machine times its spans by the wall clock that its hlc.Clock has.
type machine struct {
	*hlctest.Manual
	clock           *hlc.Clock
	tracer          trace.Tracer
	plain, exported *tracetest.InMemoryExporter
}

// newMachine returns a machine whose spans are moved without a cap, unless opts set one.
func newMachine(offset time.Duration, opts ...hlc.Option) *machine {
	m := &machine{Manual: hlctest.NewManual(stillAt.Add(offset)), plain: tracetest.NewInMemoryExporter(), exported: tracetest.NewInMemoryExporter()}
	m.clock = hlc.New(append([]hlc.Option{hlc.WithSource(m), hlc.WithMaxShift(hlc.NoLimit), quiet}, opts...)...)
	m.tracer = sdktrace.NewTracerProvider(sdktrace.WithSpanProcessor(otelprop.NewSpanProcessor(m.clock)),
		sdktrace.WithSyncer(otelprop.WrapExporter(otelprop.WrapExporter(m.exported))), sdktrace.WithSyncer(m.plain)).Tracer("")
	return m
}

// span records a span that began ago, has an event and takes a second. It returns the span as exported.
func (m *machine) span(ctx context.Context, ago time.Duration) (context.Context, tracetest.SpanStub) {
	wall, _ := m.Read()
	start := wall.Add(-ago)
	ctx, span := m.tracer.Start(ctx, "", trace.WithTimestamp(start))
	span.AddEvent("", trace.WithTimestamp(start.Add(time.Millisecond)))
	span.End(trace.WithTimestamp(start.Add(time.Second)))
	spans := m.exported.GetSpans()
	return ctx, spans[len(spans)-1]
}

func (m *machine) call(ctx context.Context, to *machine) context.Context {
	carrier := propagation.MapCarrier{}
	otelprop.Wrap(nil, m.clock).Inject(ctx, carrier)
	return otelprop.Wrap(nil, to.clock).Extract(context.Background(), carrier)
}

func shiftOf(span tracetest.SpanStub) time.Duration {
	attrs := attribute.NewSet(span.Attributes...)
	shift, _ := attrs.Value("hlc_shift_ns")
	return time.Duration(shift.AsInt64())
}

func TestASpanMovesByTheClocksLead(t *testing.T) {
	for name, c := range map[string]struct {
		prepare   func(m *machine)
		ago, want time.Duration
	}{
		"right":              {func(*machine) {}, 0, 0},
		"right, begun early": {func(*machine) {}, time.Hour, 0},
		"slow":               {func(m *machine) { m.clock.Receive(stillClock(time.Minute).Stamp()) }, 0, time.Minute},
		"slow, begun early":  {func(m *machine) { m.clock.Receive(stillClock(time.Minute).Stamp()) }, time.Hour, time.Minute},
		"within the margin":  {func(m *machine) { m.clock.Receive(stillClock(50 * time.Millisecond).Stamp()) }, 0, 50 * time.Millisecond},
		"set back":           {func(m *machine) { m.clock.Now(); m.Step(-time.Minute) }, 0, time.Minute},
	} {
		m := newMachine(0)
		c.prepare(m)
		_, got := m.span(t.Context(), c.ago)
		plain, shift := m.plain.GetSpans()[0], shiftOf(got)
		if (shift-c.want).Abs() > time.Microsecond || shiftOf(plain) != 0 || got.StartTime.Sub(plain.StartTime) != shift ||
			got.Events[0].Time.Sub(plain.Events[0].Time) != shift || got.EndTime.Sub(plain.EndTime) != shift {
			t.Errorf("%s: shift %v, want %v; from %v to %v, with an event at %v", name, shift, c.want, got.StartTime, got.EndTime, got.Events[0].Time)
		}
	}
}

func TestNoSpanMovesPastTheCap(t *testing.T) {
	for _, most := range []time.Duration{0, time.Second} {
		capped := make(chan hlc.Event, 10)
		fast, slow := newMachine(time.Minute), newMachine(0, hlc.WithMaxShift(most), hlc.WithObserver(func(e hlc.Event) {
			if e.Kind == hlc.ShiftCapped {
				capped <- e
			}
		}))
		ctx, _ := fast.span(t.Context(), 0)
		ctx, child := slow.span(fast.call(ctx, slow), 0)
		_, grandchild := slow.span(ctx, 0)
		_, root := slow.span(t.Context(), 0)
		for _, span := range []tracetest.SpanStub{child, grandchild, root} {
			if shiftOf(span) != most || span.StartTime.Sub(stillAt) != most {
				t.Errorf("with a cap of %v, a span moved by %v to %v", most, shiftOf(span), span.StartTime)
			}
		}
		if e := <-capped; e.Gap.Round(time.Second) != time.Minute {
			t.Errorf("%+v", e)
		}
	}
}

// The child's clock stands still at the parent's stamp, so its lead is smaller when the span
// is made than when it began.
func TestAChildThatIsMadeLateStartsAfterItsParent(t *testing.T) {
	for _, behind := range []time.Duration{30 * time.Millisecond, 80 * time.Millisecond, time.Minute} {
		fast, slow := newMachine(0), newMachine(-behind)
		ctx, parent := fast.span(t.Context(), 0)
		ctx = fast.call(ctx, slow)
		for _, name := range []string{"child", "grandchild"} {
			slow.Advance(40 * time.Millisecond)
			var span tracetest.SpanStub
			ctx, span = slow.span(ctx, map[string]time.Duration{"child": 40 * time.Millisecond, "grandchild": 80 * time.Millisecond}[name])
			if gap := span.StartTime.Sub(parent.StartTime); gap < 0 || gap > time.Millisecond {
				t.Errorf("%v behind: the %s starts %v after its parent", behind, name, gap)
			}
			parent = span
		}
	}
}

func TestAChildMayBeginLongBeforeItsParentOnPurpose(t *testing.T) {
	sender, receiver := newMachine(0), newMachine(0)
	ctx, _ := sender.span(t.Context(), 0)
	_, local := sender.span(ctx, 10*time.Millisecond)
	_, remote := receiver.span(sender.call(ctx, receiver), time.Minute)
	if shiftOf(local) != 0 || shiftOf(remote) != 0 {
		t.Errorf("shifts %v and %v", shiftOf(local), shiftOf(remote))
	}
}

func TestSpansInRealTimeMoveOnlyWhenTheClockIsAhead(t *testing.T) {
	clock, exported := hlc.New(quiet), tracetest.NewInMemoryExporter()
	tracer := sdktrace.NewTracerProvider(sdktrace.WithSpanProcessor(otelprop.NewSpanProcessor(clock)), sdktrace.WithSyncer(otelprop.WrapExporter(exported))).Tracer("")
	_, span := tracer.Start(t.Context(), "", trace.WithTimestamp(time.Now().Add(-time.Hour)))
	span.End()
	clock.Receive(hlc.New(hlc.WithSource(hlctest.NewOffset(10 * time.Minute))).Stamp())
	_, span = tracer.Start(t.Context(), "")
	span.End()
	if spans := exported.GetSpans(); shiftOf(spans[0]) != 0 || shiftOf(spans[1]) != 25*time.Second {
		t.Errorf("shifts %v and %v", shiftOf(spans[0]), shiftOf(spans[1]))
	}
}

func TestSpansWithoutOurAttributesPassUnchanged(t *testing.T) {
	stubs := tracetest.SpanStubs{
		{StartTime: stillAt},
		{StartTime: stillAt, Attributes: []attribute.KeyValue{attribute.String("hlc", "theirs"), attribute.String("hlc_lead_ns", "1")}},
		{StartTime: stillAt, Attributes: []attribute.KeyValue{attribute.String("hlc", stillClock(time.Second).Stamp())}},
		{StartTime: stillAt, Attributes: []attribute.KeyValue{attribute.Int64("hlc_lead_ns", 1e9)}},
	}
	spans, exported := stubs.Snapshots(), tracetest.NewInMemoryExporter()
	err := otelprop.WrapExporter(exported).ExportSpans(t.Context(), spans)
	got := exported.GetSpans()
	if err != nil || !reflect.DeepEqual(got[:3], stubs[:3]) || shiftOf(got[3]) != time.Second || !spans[3].StartTime().Equal(stillAt) {
		t.Errorf("%v: %+v", err, got)
	}
}
