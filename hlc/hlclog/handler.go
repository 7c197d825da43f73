package hlclog

import (
	"context"
	"log/slog"
	"reflect"
	"slices"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
	"github.com/hence/hence/internal/logstamp"
)

// Wrap returns a handler that adds "hlc", a fresh timestamp, to each record
// before it passes the record to inner. If the context holds an [hlc.Receipt] with
// a remote stamp, it adds that as "hlc_cause"; log with InfoContext and its like to
// pass the context. Both stay at the top level under WithGroup.
//
// That means that inner is given a group's attributes anew with each record, so With
// copies them when a group is open. It does not copy an error, or a struct that has a
// lock or an unexported pointer, slice, map or struct. Nor does it look behind what the
// handler may never read: a field tagged `json:"-"`, or the fields of a value that
// formats itself. If such a value will change, give it a LogValue method, which is called
// at once. Do the same for a shared map that only a ReplaceAttr keeps from being read.
//
// Wrap a handler of your own, such as a [slog.JSONHandler]. slog's initial default
// handler writes through whichever logger is the default, so a wrapper around it
// cannot be given to [slog.SetDefault]: it panics on its first record, where any
// other wrapper would hang.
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
// No record is put more than nine minutes ahead of the wall clock, since Loki drops one at
// ten. While the clock is further ahead than that, only "hlc" has the order. A clock
// made with [hlc.WithoutWallClock] has nothing to measure that by, so its records always
// get their timestamps, which are in 1970 until it has heard from a peer.
//
// [slog.TextHandler] writes only milliseconds, so prefer [slog.JSONHandler].
func WrapTimed(inner slog.Handler, clock *hlc.Clock, fields ...Field) slog.Handler {
	h := newHandler("hlclog.WrapTimed", inner, clock, fields)
	h.timed = true
	return h
}

func newHandler(fn string, inner slog.Handler, clock *hlc.Clock, fields []Field) *handler {
	adapt.RequireClock(fn, clock)
	requireFields(fn, fields)
	if inner == nil {
		panic(fn + ": the handler is nil; pass one such as slog.NewJSONHandler(os.Stderr, nil)")
	}
	viaDefault := reflect.TypeOf(inner).String() == "*slog.defaultHandler"
	return &handler{bare: inner, top: inner, clock: clock, fields: slices.Clone(fields), viaDefault: viaDefault}
}

type handler struct {
	bare    slog.Handler // the handler that the logger would have without us
	top     slog.Handler // bare as it was before its first group
	topKeys []string     // the keys of top's attributes, kept only if there are fields
	steps   []step       // what leads from top to bare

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
	var room [8]slog.Attr
	attrs := h.stamp(orBackground(ctx), &record, room[:0])
	if len(h.steps) > 0 {
		return replay(h.top.WithAttrs(slices.Clone(attrs)), h.steps).Handle(ctx, record)
	}
	shadowed := false
	record.Attrs(func(attr slog.Attr) bool {
		attrs, shadowed = append(attrs, attr), shadowed || attr.Key == hlc.Header
		return true
	})
	if shadowed {
		attrs = append(attrs[1:], attrs[0]) // of a repeated key, readers keep the last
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
		derived.bare = h.bare.WithAttrs(slices.Clone(attrs))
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
	derived.bare = h.bare.WithGroup(name)
	return &derived
}
