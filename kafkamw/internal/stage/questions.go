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

// questions are what a stage asks of the cluster. None keeps state, so each can be hedged.
type questions struct {
	cluster cluster.Cluster
	group   string
	topics  []string
}

// A measurement has a commit above an end only if the log really ends before it.
type measurement struct{ ends, commits offsets }

func (q questions) measure(ctx context.Context) (measurement, error) {
	return hedge.Ask(ctx, askAgainAfter, func(ctx context.Context) (m measurement, err error) {
		leaders, err := q.cluster.Leaders(ctx, q.topics)
		if err != nil {
			return m, err
		}
		found := make(chan error)
		go func() {
			var err error
			m.ends, err = q.cluster.Ends(ctx, leaders)
			found <- err
		}()
		m.commits, err = q.cluster.Commits(ctx, q.group, slices.Collect(maps.Keys(leaders)))
		if err = cmp.Or(<-found, err); err != nil {
			return m, err
		}
		for p, end := range m.ends {
			if m.commits[p] > end { // it may have been made after the end was read
				m.ends, err = q.cluster.Ends(ctx, leaders)
				break
			}
		}
		return m, err
	})
}

func (q questions) commits(ctx context.Context, partitions []cluster.Partition) (offsets, error) {
	return hedge.Ask(ctx, askAgainAfter, func(ctx context.Context) (offsets, error) {
		return q.cluster.Commits(ctx, q.group, partitions)
	})
}

// skipVoids returns how far each span got, also with an error.
func (q questions) skipVoids(ctx context.Context, spans []cluster.Span) ([]cluster.Span, error) {
	return hedge.Ask(ctx, askAgainAfter, func(ctx context.Context) ([]cluster.Span, error) {
		rest := slices.Clone(spans)
		leaders, err := q.cluster.Leaders(ctx, q.topics)
		if err != nil {
			return rest, err
		}
		return rest, q.cluster.SkipVoids(ctx, leaders, rest)
	})
}
