package hlclog

import (
	"log/slog"
	"reflect"
	"slices"
)

// A step is a call to WithGroup, or else to WithAttrs. From the first group on, steps are
// taken anew for each record, since only a handler outside them can add to the top level.
type step struct {
	group string
	attrs []slog.Attr
}

// replay suits any handler, also one that routes or filters by the groups it is told of.
func replay(h slog.Handler, steps []step) slog.Handler {
	for _, s := range steps {
		if s.group != "" {
			h = h.WithGroup(s.group)
		} else {
			h = h.WithAttrs(slices.Clone(s.attrs)) // a handler owns the slice
		}
	}
	return h
}

// nest returns the record's attributes in the groups of steps, which begin with one. It costs
// far less than replay, and gives the same output if the handler [isPlain] and no step
// has an attribute that [isGroup].
func nest(steps []step, record *slog.Record) slog.Attr {
	n := record.NumAttrs()
	for _, s := range steps {
		n += max(len(s.attrs), 1)
	}
	// All groups share one slice, which is filled from its end.
	all := make([]slog.Attr, n)
	start, end := n-record.NumAttrs(), n
	own := all[start:start]
	record.Attrs(func(attr slog.Attr) bool {
		own = append(own, attr)
		return true
	})
	for _, s := range slices.Backward(steps) {
		if s.group == "" {
			start -= len(s.attrs)
			copy(all[start:], s.attrs)
			continue
		}
		all[start-1] = slog.Attr{Key: s.group, Value: slog.GroupValue(all[start:end]...)}
		start, end = start-1, start
	}
	return all[start]
}

// isPlain reports whether h is one of slog's own, with no ReplaceAttr that could empty
// a group. Should slog hide its options elsewhere, it says no.
func isPlain(h slog.Handler) bool {
	switch h.(type) {
	case *slog.JSONHandler, *slog.TextHandler:
		opts := reflect.ValueOf(h).Elem().FieldByName("opts")
		return opts.IsValid() && opts.Type() == reflect.TypeFor[slog.HandlerOptions]() && opts.FieldByName("ReplaceAttr").IsNil()
	}
	return false
}

func isGroup(attr slog.Attr) bool { return attr.Value.Kind() == slog.KindGroup }

func mayHaveGroup(record *slog.Record) (found bool) {
	record.Attrs(func(attr slog.Attr) bool {
		kind := attr.Value.Kind()
		found = kind == slog.KindGroup || kind == slog.KindLogValuer
		return !found
	})
	return found
}
