package kafkamw

import (
	"context"
	"slices"
	"strings"

	"github.com/segmentio/kafka-go"
	"go.opentelemetry.io/otel/propagation"

	"github.com/hence/hence/internal/adapt"
)

// fields are the headers that a propagator injects. A whole batch shares them,
// because it shares the context.
type fields struct {
	headers    headerList
	propagator propagation.TextMapPropagator
	traceKeys  []string // all that the propagator may write for a trace; nil until needed
}

func (c *config) fields(ctx context.Context) fields {
	if c.propagator == nil {
		return fields{}
	}
	var injected carrier
	c.propagator.Inject(ctx, &injected)
	// Each record gets a stamp of its own in place of otelprop.Header's.
	return fields{headers: slices.DeleteFunc(injected.headerList, isStamp), propagator: c.propagator}
}

// withoutStamps is for a record that keeps its stamp, which a later one in its
// baggage would outrank.
func (f *fields) withoutStamps() fields {
	rest := fields{propagator: f.propagator}
	for _, h := range f.headers {
		if adapt.IsBaggageKey(h.Key) {
			others := adapt.BaggageWithoutStamps([]string{string(h.Value)})
			if len(others) == 0 {
				continue
			}
			h.Value = slices.Clip([]byte(others[0]))
		}
		rest.headers = append(rest.headers, h)
	}
	return rest
}

// appendWith appends own and then the fields to headers. Of own, it leaves out what
// the fields replace, and any stamp unless that is kept.
func (f *fields) appendWith(headers, own headerList, keepStamp bool) headerList {
	// A trace replaces the old one whole, also the parts that it has none of, such
	// as tracestate.
	retraced := slices.ContainsFunc(f.headers, func(h kafka.Header) bool {
		return !adapt.IsBaggageKey(h.Key) && own.has(h.Key) || h.Key == "traceparent" && own.has("tracestate")
	})
	for _, h := range own {
		switch {
		case isStamp(h) && !keepStamp, f.headers.has(h.Key), retraced && !isStamp(h) && f.isTraceKey(h.Key):
		default:
			headers = append(headers, h)
		}
	}
	return append(headers, f.headers...)
}

func (f *fields) isTraceKey(key string) bool {
	if f.traceKeys == nil {
		f.traceKeys = f.propagator.Fields()
	}
	return !adapt.IsBaggageKey(key) && slices.ContainsFunc(f.traceKeys, func(k string) bool { return strings.EqualFold(k, key) })
}
