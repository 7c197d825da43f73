package stage

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"github.com/hence/hence/internal/hedge"
	"github.com/hence/hence/kafkamw/internal/cluster"
)

// askAgainAfter is how long a question waits for a broker that may be paused or cut off,
// before it is also put to whichever broker is in charge by then.
const askAgainAfter = time.Second

type offsets = map[cluster.Partition]int64

// A measurement has a commit above an end only if the log really ends before it.
type measurement struct{ ends, commits offsets }

func (w *wait) measure(ctx context.Context) (measurement, error) {
	return hedge.Ask(ctx, askAgainAfter, func(ctx context.Context) (m measurement, err error) {
		leaders, err := w.cluster.Leaders(ctx, w.topics)
		if err != nil {
			return m, err
		}
		found := make(chan error)
		go func() {
			var err error
			m.ends, err = w.cluster.Ends(ctx, leaders)
			found <- err
		}()
		m.commits, err = w.cluster.Commits(ctx, w.group, slices.Collect(maps.Keys(leaders)))
		if err = cmp.Or(<-found, err); err != nil {
			return m, err
		}
		for p, end := range m.ends {
			if m.commits[p] > end { // it may have been made after the end was read
				m.ends, err = w.cluster.Ends(ctx, leaders)
				break
			}
		}
		return m, err
	})
}
