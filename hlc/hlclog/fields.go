package hlclog

import (
	"context"
	"iter"
	"log/slog"
	"slices"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
	"github.com/hence/hence/internal/logstamp"
)

// A Field takes an attribute from the context of a record, such as the id of its
// trace or request. It returns the zero Attr if the context has none.
type Field func(context.Context) slog.Attr

func require(fn string, clock *hlc.Clock, fields []Field) {
	adapt.RequireClock(fn, clock)
	if slices.ContainsFunc(fields, func(f Field) bool { return f == nil }) {
		panic(fn + ": a field is nil; pass one such as otelprop.TraceID")
	}
}

// Fields yields the keys and values that [WrapWith] would add to a record, for any other
// logger. They are "hlc", then "hlc_cause" if ctx holds an [hlc.Receipt] with a remote
// stamp, and then those of fields that ctx has. A group yields its members, as "group.key".
//
// Each loop takes a fresh timestamp. ctx may be nil, as it is in a logrus entry without one.
func Fields(ctx context.Context, clock *hlc.Clock, fields ...Field) iter.Seq2[string, string] {
	// Small enough to inline, which keeps the body of the caller's loop off the heap.
	require("hlclog.Fields", clock, fields)
	return func(yield func(key, value string) bool) { yieldFields(orBackground(ctx), clock, fields, yield) }
}

func yieldFields(ctx context.Context, clock *hlc.Clock, fields []Field, yield func(key, value string) bool) {
	receipt, _ := hlc.FromContext(ctx)
	stamp, cause := logstamp.Texts(clock.Now(), receipt.Remote)
	if !yield(hlc.Header, stamp) || cause != "" && !yield(adapt.CauseField, cause) {
		return
	}
	for _, field := range fields {
		if attr := field(ctx); attr.Key != "" && !yieldText(attr.Key, attr.Value, yield) {
			return
		}
	}
}

func yieldText(key string, value slog.Value, yield func(key, value string) bool) bool {
	if value = value.Resolve(); value.Kind() != slog.KindGroup {
		return yield(key, value.String())
	}
	for _, member := range value.Group() {
		if member.Key != "" && !yieldText(key+"."+member.Key, member.Value, yield) {
			return false
		}
	}
	return true
}

func orBackground(ctx context.Context) context.Context {
	if ctx == nil {
		return context.Background()
	}
	return ctx
}

// Time returns the time that [WrapTimed] would give a record, for any other logger. stamp is
// the value of "hlc" from [Fields], and own is the time that the logger gave the record.
// Log shiftNanos as "hlc_shift_ns"; it is zero for a shift of less than a millisecond. If
// stamp is malformed, Time returns own.
func Time(clock *hlc.Clock, stamp string, own time.Time) (at time.Time, shiftNanos int64) {
	adapt.RequireClock("hlclog.Time", clock)
	t, err := hlc.Parse(stamp)
	if err != nil || own.IsZero() {
		return own, 0
	}
	at, shift := logstamp.Time(clock, t, own)
	return at, shift.Nanoseconds()
}
