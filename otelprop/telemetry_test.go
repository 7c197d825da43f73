package otelprop_test

import (
	"context"
	"errors"
	"maps"
	"testing"
	"time"

	"go.opentelemetry.io/otel/attribute"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/otelprop"
)

func TestSpansCarryTimestampAndCauseAsText(t *testing.T) {
	clock, recorder := stillClock(0), tracetest.NewSpanRecorder()
	tracer := sdktrace.NewTracerProvider(sdktrace.WithSpanProcessor(otelprop.NewSpanProcessor(clock)), sdktrace.WithSpanProcessor(recorder)).Tracer("")
	cause := stillClock(time.Minute).Now()
	tracer.Start(t.Context(), "root")
	tracer.Start(hlc.NewContext(t.Context(), clock.Receive(cause.String())), "caused")

	root, caused := attribute.NewSet(recorder.Started()[0].Attributes()...), attribute.NewSet(recorder.Started()[1].Attributes()...)
	if !root.HasValue("hlc") || root.HasValue("hlc_cause") {
		t.Errorf("root span: %v", root.ToSlice())
	}
	own, _ := caused.Value("hlc")
	from, _ := caused.Value("hlc_cause")
	if from.AsString() != cause.String() || !hlc.MustParse(own.AsString()).After(cause) {
		t.Errorf("caused span: %v", caused.ToSlice())
	}
}

// collect returns each series of node by its name and reason, and the number of all series.
func collect(t *testing.T, reader sdkmetric.Reader, node hlc.NodeID) (values map[string]float64, series int) {
	t.Helper()
	var data metricdata.ResourceMetrics
	if err := reader.Collect(t.Context(), &data); err != nil {
		t.Fatal(err)
	}
	values = map[string]float64{}
	add := func(name string, attrs attribute.Set, value float64) {
		series++
		if id, _ := attrs.Value("hlc.node"); id.AsString() == node.String() {
			reason, _ := attrs.Value("reason")
			values[name+":"+reason.AsString()] = value
		}
	}
	for _, scope := range data.ScopeMetrics {
		for _, m := range scope.Metrics {
			switch d := m.Data.(type) {
			case metricdata.Gauge[float64]:
				for _, p := range d.DataPoints {
					add(m.Name, p.Attributes, p.Value)
				}
			case metricdata.Sum[float64]:
				for _, p := range d.DataPoints {
					add(m.Name, p.Attributes, p.Value)
				}
			case metricdata.Sum[int64]:
				for _, p := range d.DataPoints {
					add(m.Name, p.Attributes, float64(p.Value))
				}
			}
		}
	}
	return values, series
}

func TestMetrics(t *testing.T) {
	reader := sdkmetric.NewManualReader()
	provider := sdkmetric.NewMeterProvider(sdkmetric.WithReader(reader))
	clock, other := stillClock(0), stillClock(0)
	registration, err := otelprop.RegisterMetrics(provider, clock)
	if _, otherErr := otelprop.RegisterMetrics(provider, other); err != nil || otherErr != nil {
		t.Fatal(err, otherErr)
	}
	for range 500 {
		clock.Receive(stillClock(time.Minute).Stamp()) // each from a new peer
	}
	clock.Receive("x", "y", stillClock(time.Hour).Stamp())
	clock.Receive()
	clock.Adapter().Receive(hlc.Outside, "", stillClock(time.Hour).Stamp())
	stuck := catchup.NewBounded(clock, 0, func(context.Context) error { return errors.New("stuck") })
	if stuck.Wait(t.Context(), clock.Now()) == nil {
		t.Error("the wait did not fail")
	}

	want := map[string]float64{
		"hlc.skew:": 59.9, "hlc.skew.age:": 0, "hlc.healing:": 0, "hlc.lead:": 60, "hlc.state.suspended:": 0, "hlc.stamps.accepted:": 500,
		"hlc.stamps.refused:malformed": 2, "hlc.stamps.refused:too_far_ahead": 1, "hlc.stamps.refused:bad_signature": 0,
		"hlc.stamps.unsigned:": 0, "hlc.messages.unstamped:": 0, "hlc.wall.steps:": 0, "hlc.stamps.missing:": 1,
		"hlc.stamps.outside:": 1, "hlc.gate.waits:": 1, "hlc.gate.failures:": 1,
	}
	want["hlc.gate.waited:"] = clock.Stats().Waited.Seconds()
	if got, series := collect(t, reader, clock.Node()); !maps.Equal(got, want) || series != 2*len(want) {
		t.Errorf("%d series; got %v, want %v", series, got, want)
	}
	if err := registration.Unregister(); err != nil {
		t.Fatal(err)
	}
	if got, series := collect(t, reader, clock.Node()); len(got) != 0 || series != len(want) {
		t.Errorf("after Unregister: %d series, ours %v", series, got)
	}
}
