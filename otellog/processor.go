// Package otellog puts hybrid timestamps on the records of the OpenTelemetry Logs SDK, and so
// on those of every logger that has a bridge to it. It is a module of its own, because that
// SDK needs a newer Go and a newer OpenTelemetry than the rest of hence.
package otellog

import (
	"context"

	"go.opentelemetry.io/otel/attribute"
	sdklog "go.opentelemetry.io/otel/sdk/log"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
	"github.com/hence/hence/internal/logstamp"
)

// NewProcessor returns a processor that gives each record the attribute "hlc", a fresh
// timestamp, and "hlc_cause", the stamp of the message that led to it, if its context holds
// one. Register it before the processor that exports, which otherwise sees none of this.
//
// It sets the record's time to the timestamp, as hlclog.WrapTimed does, within the cap of
// [hlc.WithMaxShift]. If that moves the record by a millisecond or more, it adds "hlc_shift_ns":
// the new time less the old one. The observed time stays as it is.
//
// The SDK drops these attributes from a record that is already at its limit of attributes.
func NewProcessor(clock *hlc.Clock) sdklog.Processor {
	adapt.RequireClock("otellog.NewProcessor", clock)
	return processor{clock}
}

type processor struct{ clock *hlc.Clock }

func (p processor) OnEmit(ctx context.Context, record *sdklog.Record) error {
	receipt, _ := hlc.FromContext(ctx)
	now := p.clock.Now()
	stamp, cause := logstamp.Texts(now, receipt.Remote)
	own := record.Timestamp()
	if own.IsZero() {
		own = record.ObservedTimestamp()
	}
	at, shift := logstamp.Time(p.clock, now, own)
	record.SetTimestamp(at)

	attrs := append(make([]attribute.KeyValue, 0, 3), attribute.String(hlc.Header, stamp))
	if cause != "" {
		attrs = append(attrs, attribute.String(adapt.CauseField, cause))
	}
	if shift != 0 {
		attrs = append(attrs, attribute.Int64(logstamp.ShiftField, shift.Nanoseconds()+earlierShift(record)))
	}
	record.AddAttributes(attrs...)
	return nil
}

// earlierShift returns how far the record was moved before it reached the bridge.
func earlierShift(record *sdklog.Record) (nanos int64) {
	for attr := range record.WalkAttributes {
		if attr.Key == logstamp.ShiftField && attr.Value.Type() == attribute.INT64 {
			nanos = attr.Value.AsInt64()
		}
	}
	return nanos
}

// Enabled leaves the choice to the other processors: a logger is enabled if any of them is,
// and the SDK calls OnEmit whatever the answer.
func (processor) Enabled(context.Context, sdklog.EnabledParameters) bool { return false }
func (processor) Shutdown(context.Context) error                         { return nil }
func (processor) ForceFlush(context.Context) error                       { return nil }
