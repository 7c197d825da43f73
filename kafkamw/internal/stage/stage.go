// Package stage is the work behind kafkamw.GroupStage.
package stage

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/internal/backport"
	"github.com/hence/hence/kafkamw/internal/cluster"
)

// New returns a stage that waits for group to commit what topics hold.
func New(client *kafka.Client, group string, topics []string) catchup.Stage {
	topics = slices.Compact(slices.Sorted(slices.Values(topics)))
	return func(ctx context.Context) error {
		wait := groupWait{cluster: cluster.New(*client), group: group, topics: topics}
		if err := catchup.Poll(ctx, wait.check); err != nil {
			return fmt.Errorf("kafkamw: %w", err)
		}
		return nil
	}
}

const (
	// patience is how long faults that should pass may last. It outlasts the time
	// that Kafka takes to replace a leader.
	patience = 10 * time.Second

	// trustFor is how long what was learned from the cluster is not asked for again.
	trustFor = 250 * time.Millisecond
)

// A groupWait is one call of a group's stage.
type groupWait struct {
	cluster cluster.Cluster
	group   string
	topics  []string

	measured bool
	lags     []*lag // of the partitions that are not yet known to be caught up

	failingSince, refreshedAt time.Time
}

// A lag is the part of a partition that a group has yet to get through.
type lag struct {
	cluster.Partition
	from, end int64
	committed bool // the group has an offset here

	// The group cannot have caught up before from reaches needed. That is only
	// trusted for a while, since records expire.
	needed   int64
	neededAt time.Time
}

func (l *lag) isKnownBehind() bool { return l.from < l.needed && time.Since(l.neededAt) < trustFor }

// check is [groupWait.look] that takes a passing fault for a reason to wait.
func (w *groupWait) check(ctx context.Context) (behind string, err error) {
	if behind, err = w.look(ctx); err == nil {
		w.failingSince = time.Time{}
		return behind, nil
	}
	err = fmt.Errorf("group %q could not be checked: %w", w.group, cluster.NotEOF(err))
	w.failingSince = cmp.Or(w.failingSince, time.Now())
	if ctx.Err() != nil || !cluster.MayPass(err) || time.Since(w.failingSince) > patience {
		return "", err
	}
	if time.Since(w.refreshedAt) > trustFor {
		w.cluster.Refresh(ctx)
		w.refreshedAt = time.Now()
		if _, err := w.cluster.Describe(ctx, w.topics); errors.Is(err, kafka.UnknownTopicOrPartition) {
			return "", err
		}
	}
	return err.Error(), nil
}

// look says what the group has yet to commit, or "" if nothing.
func (w *groupWait) look(ctx context.Context) (behind string, err error) {
	commits, err := w.ask(ctx)
	if err != nil {
		return "", err
	}
	for _, l := range w.lags {
		if offset, ok := commits[l.Partition]; ok {
			l.from, l.committed = max(l.from, offset), true
		}
	}
	if w.dropCaughtUp(); len(w.lags) == 0 {
		return "", nil
	}

	// One record that is still to be applied settles it, and the greatest lag is
	// the likeliest to have one.
	slices.SortFunc(w.lags, func(a, b *lag) int { return cmp.Compare(b.end-b.from, a.end-a.from) })
	for _, lags := range [][]*lag{w.lags[:1], w.lags[1:]} {
		if slices.ContainsFunc(w.lags, (*lag).isKnownBehind) {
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

func (w *groupWait) dropCaughtUp() {
	w.lags = slices.DeleteFunc(w.lags, func(l *lag) bool { return l.from >= l.end })
}

// ask returns the group's commits. The first time, it finds the ends of the partitions
// meanwhile: a commit vouches for the records below it, whenever it is read.
func (w *groupWait) ask(ctx context.Context) (map[cluster.Partition]int64, error) {
	ids := map[string][]int{}
	if w.measured {
		for _, l := range w.lags {
			ids[l.Topic] = append(ids[l.Topic], l.ID)
		}
		return w.cluster.Commits(ctx, w.group, ids)
	}

	topics, err := w.cluster.Describe(ctx, w.topics)
	if err != nil {
		return nil, err
	}
	for _, topic := range topics {
		for _, p := range topic.Partitions {
			ids[topic.Name] = append(ids[topic.Name], p.ID)
		}
	}
	await := w.cluster.AskEnds(ctx, topics)
	commits, commitsErr := w.cluster.Commits(ctx, w.group, ids)
	ends, err := await()
	if err != nil {
		return nil, err
	}
	for p, end := range ends {
		w.lags = append(w.lags, &lag{Partition: p, end: end})
	}
	w.measured = true
	return commits, commitsErr
}

// inspect moves each of lags past the offsets that hold nothing to apply.
func (w *groupWait) inspect(ctx context.Context, lags []*lag) error {
	errs := make([]error, len(lags))
	var reading sync.WaitGroup
	for i, l := range lags {
		backport.Go(&reading, func() {
			l.from, l.needed, errs[i] = w.cluster.SkipVoid(ctx, l.Partition, l.from, l.end)
			if errors.Is(errs[i], kafka.TopicAuthorizationFailed) {
				l.needed = l.end
			}
			l.neededAt = time.Now()
		})
	}
	reading.Wait()
	return cmp.Or(errs...)
}

func (w *groupWait) describe() string {
	var total int64
	for _, l := range w.lags {
		total += l.end - l.from
	}
	worst := w.lags[0]
	text := fmt.Sprintf("group %q is %d records behind, %d of them on %v", w.group, total, worst.end-worst.from, worst.Partition)
	if !worst.committed {
		text += ", where it has never committed (check the group's name, and that it reads this topic)"
	}
	return text
}
