package otlp_test

import (
	"context"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"
	"time"

	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracehttp"
	"go.opentelemetry.io/otel/propagation"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/trace"
	tracepb "go.opentelemetry.io/proto/otlp/trace/v1"
	"google.golang.org/protobuf/proto"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlctest"
	"github.com/hence/hence/otelprop"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// collector keeps the spans that it is sent, by their ids.
type collector struct {
	mu    sync.Mutex
	spans map[string]*tracepb.Span
}

func (c *collector) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var data tracepb.TracesData // an export request has the same fields
	if err := proto.Unmarshal(must(io.ReadAll(r.Body)), &data); err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, resource := range data.ResourceSpans {
		for _, scope := range resource.ScopeSpans {
			for _, span := range scope.Spans {
				c.spans[string(span.SpanId)] = span
			}
		}
	}
}

func newExporter(t *testing.T) (*collector, func() sdktrace.SpanExporter) {
	c := &collector{spans: map[string]*tracepb.Span{}}
	server := httptest.NewServer(c)
	t.Cleanup(server.Close)
	return c, func() sdktrace.SpanExporter {
		return must(otlptracehttp.New(t.Context(), otlptracehttp.WithEndpointURL(server.URL+"/v1/traces")))
	}
}

func (c *collector) earlyChildren() (n int) {
	for _, span := range c.spans {
		if parent, ok := c.spans[string(span.ParentSpanId)]; ok && span.StartTimeUnixNano < parent.StartTimeUnixNano {
			n++
		}
	}
	return n
}

// A service times its spans by its own wrong wall clock, and calls the next.
type service struct {
	wall       *hlctest.Offset
	tracer     trace.Tracer
	propagator propagation.TextMapPropagator
	next       string
}

func (s *service) now() trace.SpanEventOption {
	wall, _ := s.wall.Read()
	return trace.WithTimestamp(wall)
}

func (s *service) ServeHTTP(_ http.ResponseWriter, r *http.Request) {
	ctx := s.propagator.Extract(r.Context(), propagation.HeaderCarrier(r.Header))
	ctx, server := s.tracer.Start(ctx, "serve", s.now())
	defer func() { server.End(s.now()) }()
	server.AddEvent("read", s.now())

	ctx, client := s.tracer.Start(ctx, "call", s.now())
	defer func() { client.End(s.now()) }()
	if s.next != "" {
		req := must(http.NewRequest(http.MethodGet, s.next, nil))
		s.propagator.Inject(ctx, propagation.HeaderCarrier(req.Header))
		must(http.DefaultClient.Do(req)).Body.Close()
	}
}

func TestNoChildStartsBeforeItsParent(t *testing.T) {
	const users, requests = 10, 5
	plain, toPlain := newExporter(t)
	corrected, toCorrected := newExporter(t)
	offsets := []time.Duration{-20 * time.Second, 2 * time.Second, -5 * time.Second, -50 * time.Millisecond, 0} // the last is called first
	var providers []*sdktrace.TracerProvider
	next := ""
	for _, offset := range offsets {
		wall := hlctest.NewOffset(offset)
		clock := hlc.New(hlc.WithSource(wall), hlc.WithLogger(slog.New(slog.DiscardHandler)))
		tracers := sdktrace.NewTracerProvider(sdktrace.WithSpanProcessor(otelprop.NewSpanProcessor(clock)),
			sdktrace.WithBatcher(otelprop.WrapExporter(toCorrected())), sdktrace.WithBatcher(toPlain()))
		server := httptest.NewServer(&service{wall, tracers.Tracer(""), otelprop.Wrap(nil, clock), next})
		defer server.Close()
		providers, next = append(providers, tracers), server.URL
	}

	var wg sync.WaitGroup
	for range users {
		wg.Go(func() {
			for range requests {
				must(http.Get(next)).Body.Close()
			}
		})
	}
	wg.Wait()
	for _, tracers := range providers {
		must(0, tracers.Shutdown(context.Background()))
	}

	if want := users * requests * len(offsets) * 2; len(corrected.spans) != want || plain.earlyChildren() < users*requests || corrected.earlyChildren() != 0 {
		t.Fatalf("%d spans of %d; %d children start early, and %d uncorrected", len(corrected.spans), want, corrected.earlyChildren(), plain.earlyChildren())
	}
	for id, span := range corrected.spans {
		var shift uint64 // wraps around if negative, as the differences below do
		for _, attr := range span.Attributes {
			if attr.Key == "hlc_shift_ns" {
				shift = uint64(attr.Value.GetIntValue())
			}
		}
		was := plain.spans[id]
		if span.StartTimeUnixNano-was.StartTimeUnixNano != shift || span.EndTimeUnixNano-was.EndTimeUnixNano != shift ||
			span.Name == "serve" && span.Events[0].TimeUnixNano-was.Events[0].TimeUnixNano != shift {
			t.Fatalf("%v\nwas %v", span, was)
		}
	}
}
