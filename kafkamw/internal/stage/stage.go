// Package stage is the work behind kafkamw.GroupStage.
package stage

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync/atomic"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/internal/hedge"
	"github.com/hence/hence/kafkamw/internal/cluster"
)

// New returns a stage that waits for group to commit what topics hold.
func New(client *kafka.Client, group string, topics []string) catchup.Stage {
	topics = slices.Compact(slices.Sorted(slices.Values(topics)))
	var answered atomic.Bool
	return func(ctx context.Context) error {
		w := wait{cluster: cluster.New(*client), group: group, topics: topics, answered: &answered}
		if err := catchup.Poll(ctx, w.check); err != nil {
			return fmt.Errorf("kafkamw: %w", err)
		}
		return nil
	}
}

const (
	// patience is how long a cluster may fail that has never answered, before its
	// address is taken to be wrong.
	patience = 10 * time.Second

	// trustFor is how long what was learned from the cluster is not asked for again.
	trustFor = 250 * time.Millisecond
)

// A wait is one call of a stage.
type wait struct {
	cluster  cluster.Cluster
	group    string
	topics   []string
	answered *atomic.Bool // in any call

	measured bool
	atWork   bool   // the group has committed on some partition
	lags     []*lag // of the partitions that are not yet known to be caught up

	failingSince, refreshedAt time.Time
}

// A lag is the part of a partition that a group has yet to get through.
type lag struct {
	cluster.Span
	neededAt  time.Time // Needed is only trusted for a while, since records expire
	committed bool      // the group has an offset here
	pastEnd   int64     // that offset, if the log ended before it; else zero
}

func (l *lag) isKnownBehind() bool {
	return l.pastEnd > 0 || l.From < l.Needed && time.Since(l.neededAt) < trustFor
}

// advance takes in a commit. One that was past the end counts only once it has been
// reset: a log that grows up to it has not been applied.
func (l *lag) advance(offset int64) {
	if l.committed = true; l.pastEnd == 0 || offset < l.pastEnd {
		l.From, l.pastEnd = max(l.From, offset), 0
	}
}

// check is [wait.look] that takes a passing fault for a reason to wait.
func (w *wait) check(ctx context.Context) (behind string, err error) {
	if behind, err = w.look(ctx); err == nil {
		return behind, nil
	}
	err = fmt.Errorf("group %q could not be checked: %w", w.group, cluster.NotEOF(err))
	w.failingSince = cmp.Or(w.failingSince, time.Now())
	if ctx.Err() != nil || !cluster.MayPass(err) || !w.answered.Load() && time.Since(w.failingSince) > patience {
		return "", err
	}
	if time.Since(w.refreshedAt) > trustFor {
		refreshed := w.cluster.Refresh(ctx)
		w.refreshedAt = time.Now()
		if _, err := w.cluster.Describe(ctx, w.topics); refreshed && errors.Is(err, kafka.UnknownTopicOrPartition) {
			return "", err
		}
	}
	return err.Error(), nil
}

// look says what the group has yet to commit, or "" if nothing.
func (w *wait) look(ctx context.Context) (behind string, err error) {
	commits, err := w.poll(ctx)
	if err != nil {
		return "", err
	}
	w.answered.Store(true)
	for _, l := range w.lags {
		if offset, ok := commits[l.Partition]; ok {
			l.advance(offset)
		}
	}
	if w.dropCaughtUp(); len(w.lags) == 0 {
		return "", nil
	}

	// One record that is still to be applied settles it, and the greatest lag is
	// the likeliest to have one.
	slices.SortFunc(w.lags, func(a, b *lag) int {
		return cmp.Or(cmp.Compare(b.pastEnd, a.pastEnd), cmp.Compare(b.End-b.From, a.End-a.From))
	})
	for _, lags := range [][]*lag{w.lags[:1], w.lags[1:]} {
		if len(lags) == 0 || slices.ContainsFunc(w.lags, (*lag).isKnownBehind) {
			break
		}
		err = cmp.Or(err, w.inspect(ctx, lags))
	}
	if w.dropCaughtUp(); len(w.lags) == 0 {
		return "", nil
	}
	if errors.Is(err, kafka.TopicAuthorizationFailed) { // commits alone will do for most topics
		return w.describe() + ", unless those are transaction markers, which the client may not read", nil
	}
	return w.describe(), err
}

func (w *wait) dropCaughtUp() {
	w.lags = slices.DeleteFunc(w.lags, func(l *lag) bool { return l.From >= l.End && l.pastEnd == 0 })
}

// poll returns the group's commits. The first time, it also finds the ends of the partitions.
func (w *wait) poll(ctx context.Context) (offsets, error) {
	if w.measured {
		var partitions []cluster.Partition
		for _, l := range w.lags {
			partitions = append(partitions, l.Partition)
		}
		return hedge.Ask(ctx, askAgainAfter, func(ctx context.Context) (offsets, error) { return w.cluster.Commits(ctx, w.group, partitions) })
	}
	m, err := w.measure(ctx)
	if err != nil {
		return nil, err
	}
	for p, end := range m.ends {
		l := &lag{Span: cluster.Span{Partition: p, End: end}}
		if m.commits[p] > end {
			l.pastEnd = m.commits[p]
		}
		w.lags = append(w.lags, l)
	}
	w.measured, w.atWork = true, len(m.commits) > 0
	return m.commits, nil
}

// inspect moves each of lags past the offsets that hold nothing to apply.
func (w *wait) inspect(ctx context.Context, lags []*lag) error {
	spans := make([]cluster.Span, len(lags))
	for i, l := range lags {
		spans[i] = l.Span
	}
	skipped, err := hedge.Ask(ctx, askAgainAfter, func(ctx context.Context) ([]cluster.Span, error) {
		own := slices.Clone(spans)
		return own, w.cluster.SkipVoids(ctx, w.topics, own)
	})
	for i, l := range lags {
		if l.Span, l.neededAt = skipped[i], time.Now(); errors.Is(err, kafka.TopicAuthorizationFailed) {
			l.Needed = l.End
		}
	}
	return err
}

func (w *wait) describe() string {
	worst := w.lags[0]
	if worst.pastEnd > 0 {
		return fmt.Sprintf("group %q has committed offset %d on %v, past its end at %d, so it skips what is written "+
			"(if the log lost records, reset the group's offsets)", w.group, worst.pastEnd, worst.Partition, worst.End)
	}
	var total int64
	for _, l := range w.lags {
		total += l.End - l.From
	}
	text := fmt.Sprintf("group %q is %d records behind, %d of them on %v", w.group, total, worst.End-worst.From, worst.Partition)
	if worst.committed {
		return text
	}
	check := "the group's name, and that it reads this topic"
	if w.atWork {
		check = "that it reads this topic"
	}
	return text + ", where it has never committed (check " + check + "; if the partition was added, restart the reader and set its WatchPartitionChanges)"
}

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
