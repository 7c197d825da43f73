package hlclog

import (
	"log/slog"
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

// nest returns a record's attributes within the groups of steps. It is much faster than replay,
// but suits only slog's own handlers, and only steps without attributes: ReplaceAttr can make an
// empty group of any attribute, and those handlers garble whatever follows one in the same call.
func nest(record *slog.Record, steps []step) slog.Attr {
	var members []slog.Attr
	if len(steps) > 1 {
		members = []slog.Attr{nest(record, steps[1:])}
	} else {
		members = make([]slog.Attr, 0, record.NumAttrs())
		for attr := range record.Attrs {
			members = append(members, attr)
		}
	}
	return slog.Attr{Key: steps[0].group, Value: slog.GroupValue(members...)}
}
