package hlclog

import (
	"context"
	"log"
	"log/slog"
	"os"
	"reflect"
	"slices"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
	"github.com/hence/hence/internal/logstamp"
)

// Wrap returns a handler that adds "hlc", a fresh timestamp, to each record before it passes the
// record to inner. If the context holds an [hlc.Receipt] with a remote stamp, it adds that as
// "hlc_cause", so log with InfoContext and its like. Both stay at the top level under WithGroup.
//
// For that, inner is given a group's attributes anew with each record, so With copies them while
// a group is open. If a value will change and cannot be copied, such as an error or a struct with
// a lock or an unexported pointer, give it a LogValue method, which is called at once.
//
// Wrap a handler of your own, such as a [slog.JSONHandler]. slog's initial handler writes through
// the default logger, so a default logger that wraps it panics on its first record, rather than hang.
func Wrap(inner slog.Handler, clock *hlc.Clock) slog.Handler {
	return newHandler("hlclog.Wrap", inner, clock, nil)
}

// WrapWith is [Wrap], and adds fields to the top level of each record, unless the
// record has an attribute of that name there. With otelprop.TraceID, the command
// hence can tell the records of one request from those of another.
func WrapWith(inner slog.Handler, clock *hlc.Clock, fields ...Field) slog.Handler {
	return newHandler("hlclog.WrapWith", inner, clock, fields)
}

// WrapTimed is [WrapWith], and also sets each record's time to its timestamp, to the
// nanosecond, so that a store that sorts by time shows causes before effects. If that moves
// the record by a millisecond or more, it adds "hlc_shift_ns": the new time less the
// machine's own. A record without a time stays without one.
//
// No record is put further ahead of the wall clock than [hlc.WithMaxShift] allows, 25 seconds by
// default. While the clock leads by more, it logs a warning, and only "hlc" has the order.
//
// [slog.TextHandler] writes only milliseconds, so prefer [slog.JSONHandler].
func WrapTimed(inner slog.Handler, clock *hlc.Clock, fields ...Field) slog.Handler {
	h := newHandler("hlclog.WrapTimed", inner, clock, fields)
	h.timed = true
	return h
}

func newHandler(fn string, inner slog.Handler, clock *hlc.Clock, fields []Field) *handler {
	require(fn, clock, fields)
	if inner == nil {
		panic(fn + ": the handler is nil; pass one such as slog.NewJSONHandler(os.Stderr, nil)")
	}
	return &handler{bare: inner, top: inner, clock: clock, fields: slices.Clone(fields), viaDefault: reflect.TypeOf(inner) == initialHandler}
}

// initialHandler is the type of slog's initial handler, or nil if an earlier package has already
// replaced that handler. slog.SetDefault clears the flags of package log when it does so.
var initialHandler = func() reflect.Type {
	if log.Flags() != log.LstdFlags || log.Writer() != os.Stderr {
		return nil
	}
	return reflect.TypeOf(slog.Default().Handler())
}()

type handler struct {
	bare    slog.Handler // the handler that the logger would have without us
	top     slog.Handler // bare as it was before its first group
	topKeys []string     // the keys of top's attributes, kept only if there are fields
	steps   []step       // what leads from top to bare
	replays bool         // the steps must be taken by replay, and not by nest

	clock      *hlc.Clock
	fields     []Field
	timed      bool
	viaDefault bool // the inner handler is slog's initial default
}

func (h *handler) Enabled(ctx context.Context, level slog.Level) bool {
	return h.bare.Enabled(ctx, level)
}

// Handle puts our attributes before the record's, because slog's own handlers garble
// whatever follows a group that turns out to be empty.
func (h *handler) Handle(ctx context.Context, record slog.Record) error {
	if h.viaDefault {
		refuseLoop()
	}
	var room [24]slog.Attr
	attrs := h.stamp(orBackground(ctx), &record, room[:0])
	switch {
	case h.replays:
		return replay(h.top.WithAttrs(slices.Clone(attrs)), h.steps).Handle(ctx, record)
	case len(h.steps) > 0:
		attrs = append(attrs, nest(&record, h.steps))
	default:
		shadowed := false
		for attr := range record.Attrs {
			attrs, shadowed = append(attrs, attr), shadowed || attr.Key == hlc.Header
		}
		if shadowed {
			attrs = append(attrs[1:], attrs[0]) // of a repeated key, readers keep the last
		}
	}
	record = slog.NewRecord(record.Time, record.Level, record.Message, record.PC)
	record.AddAttrs(attrs...)
	return h.top.Handle(ctx, record)
}

func refuseLoop() {
	if current, ok := slog.Default().Handler().(*handler); ok && current.viaDefault {
		panic("hlclog: the default logger wraps slog's initial handler, which logs through the default logger; " +
			"wrap one of your own, such as slog.NewJSONHandler(os.Stderr, nil)")
	}
}

// stamp takes a timestamp for record, moves the record to it if h is timed, and appends
// our attributes to attrs.
func (h *handler) stamp(ctx context.Context, record *slog.Record, attrs []slog.Attr) []slog.Attr {
	receipt, _ := hlc.FromContext(ctx)
	now := h.clock.Now()
	stamp, cause := logstamp.Texts(now, receipt.Remote)
	attrs = append(attrs, slog.String(hlc.Header, stamp))
	if cause != "" {
		attrs = append(attrs, slog.String(adapt.CauseField, cause))
	}
	if h.timed && !record.Time.IsZero() {
		var shift time.Duration
		if record.Time, shift = logstamp.Time(h.clock, now, record.Time); shift != 0 {
			attrs = append(attrs, slog.Int64(logstamp.ShiftField, shift.Nanoseconds()))
		}
	}
	for _, field := range h.fields {
		if attr := field(ctx); attr.Key != "" && !h.hasAtTop(record, attr.Key) {
			attrs = append(attrs, attr)
		}
	}
	return attrs
}

func (h *handler) hasAtTop(record *slog.Record, key string) bool {
	found := slices.Contains(h.topKeys, key)
	if !found && len(h.steps) == 0 {
		record.Attrs(func(attr slog.Attr) bool {
			found = attr.Key == key
			return !found
		})
	}
	return found
}

func (h *handler) WithAttrs(attrs []slog.Attr) slog.Handler {
	derived := *h
	if len(h.steps) > 0 {
		attrs = snapshot(attrs, formatsOf(h.top))
		derived.steps = append(slices.Clip(h.steps), step{attrs: attrs})
		derived.bare, derived.replays = h.bare.WithAttrs(slices.Clone(attrs)), true
		return &derived
	}
	if len(h.fields) > 0 {
		derived.topKeys = slices.Clip(h.topKeys)
		for _, attr := range attrs {
			derived.topKeys = append(derived.topKeys, attr.Key)
		}
	}
	derived.top = h.top.WithAttrs(attrs)
	derived.bare = derived.top
	return &derived
}

func (h *handler) WithGroup(name string) slog.Handler {
	if name == "" {
		return h
	}
	derived := *h
	derived.steps = append(slices.Clip(h.steps), step{group: name})
	derived.bare, derived.replays = h.bare.WithGroup(name), h.replays || !formatsOf(h.top).known()
	return &derived
}
