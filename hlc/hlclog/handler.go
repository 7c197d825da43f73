// Package hlclog puts hybrid timestamps on log/slog records, so that the logs of
// many services sort into one order. The command hence reads them.
package hlclog

import (
	"context"
	"log/slog"
	"reflect"
	"slices"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
)

// Wrap returns a handler that adds "hlc", a fresh timestamp, to each record
// before it passes the record to inner. If the context holds an [hlc.Receipt] with
// a remote stamp, it adds that as "hlc_cause"; log with InfoContext and its like to
// pass the context. Both stay at the top level under WithGroup.
//
// Wrap a handler of your own, such as a [slog.JSONHandler]. slog's initial default
// handler writes through whichever logger is the default, so a wrapper around it
// cannot be given to [slog.SetDefault]: it panics on its first record, where any
// other wrapper would hang.
func Wrap(inner slog.Handler, clock *hlc.Clock) slog.Handler {
	adapt.RequireClock("hlclog.Wrap", clock)
	if inner == nil {
		panic("hlclog.Wrap: the handler is nil; pass one such as slog.NewJSONHandler(os.Stderr, nil)")
	}
	return &handler{inner: inner, clock: clock, viaDefault: reflect.TypeOf(inner).String() == "*slog.defaultHandler"}
}

// handler keeps open groups to itself, since inner would put the timestamps in them.
type handler struct {
	inner  slog.Handler
	clock  *hlc.Clock
	groups []group // outermost first

	viaDefault bool // inner is slog's initial default handler
}

type group struct {
	name  string
	attrs []slog.Attr
}

func (h *handler) Enabled(ctx context.Context, level slog.Level) bool {
	return h.inner.Enabled(ctx, level)
}

func (h *handler) Handle(ctx context.Context, record slog.Record) error {
	if h.viaDefault {
		if current, ok := slog.Default().Handler().(*handler); ok && current.viaDefault {
			panic("hlclog: the default logger wraps slog's initial handler, which logs through the default logger; " +
				"wrap one of your own, such as slog.NewJSONHandler(os.Stderr, nil)")
		}
	}
	if len(h.groups) == 0 {
		record = record.Clone()
	} else {
		record = h.nest(record)
	}
	record.AddAttrs(slog.String(hlc.Header, h.clock.Now().String()))
	if ctx != nil {
		if receipt, _ := hlc.FromContext(ctx); !receipt.Remote.IsZero() {
			record.AddAttrs(slog.String(adapt.CauseField, receipt.Remote.String()))
		}
	}
	return h.inner.Handle(ctx, record)
}

// nest returns record with its attributes inside the open groups.
func (h *handler) nest(record slog.Record) slog.Record {
	attrs := slices.AppendSeq(make([]slog.Attr, 0, record.NumAttrs()), record.Attrs)
	for _, g := range slices.Backward(h.groups) {
		attrs = []slog.Attr{{Key: g.name, Value: slog.GroupValue(slices.Concat(g.attrs, attrs)...)}}
	}
	nested := slog.NewRecord(record.Time, record.Level, record.Message, record.PC)
	nested.AddAttrs(attrs...)
	return nested
}

func (h *handler) WithAttrs(attrs []slog.Attr) slog.Handler {
	derived := *h
	if len(h.groups) == 0 {
		derived.inner = h.inner.WithAttrs(attrs)
		return &derived
	}
	derived.groups = slices.Clone(h.groups)
	open := &derived.groups[len(h.groups)-1]
	open.attrs = slices.Clip(open.attrs)
	for _, attr := range attrs {
		attr.Value = attr.Value.Resolve() // now, as inner would
		open.attrs = append(open.attrs, attr)
	}
	return &derived
}

func (h *handler) WithGroup(name string) slog.Handler {
	if name == "" {
		return h
	}
	derived := *h
	derived.groups = append(slices.Clip(h.groups), group{name: name})
	return &derived
}
