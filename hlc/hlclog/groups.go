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
