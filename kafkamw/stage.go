package kafkamw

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
)

// GroupStage returns a stage that waits until a consumer group has committed every
// record that topics held when the stage was called. The group may use any Kafka
// client. Partitions added since the last call count, and a rebalance or a change
// of leader only prolongs the wait.
//
// For that to mean that a view has a write:
//
//   - Write with RequiredAcks: kafka.RequireAll and without Async, and respond once
//     WriteMessages has returned. With fewer acks, the record may not be in the log yet.
//   - Commit a record after applying it, as [Reader.Consume] does. ReadMessage commits before.
//   - Keep the commit interval short, since it adds to every wait. Zero commits each record.
//
// The stage does not wait for what a consumer may never be shown: transaction
// markers, aborted records, and records that retention or compaction has removed.
// It does wait for a transaction that is open, which may be committed already. To
// tell these apart it reads a little of a partition that seems behind, so client
// should be allowed to read the topics, besides describing them and the group.
//
// A group that has committed nothing is behind on every partition that has records.
// Kafka cannot tell one that has yet to start from a misspelt one, or from one that
// skips old records by starting at kafka.LastOffset. Commit the starting offsets of
// such a group, as an [OrderedReader] does.
//
// To notice new partitions, each call asks for one more than a topic is known to have,
// which a broker's metrics show as UNKNOWN_TOPIC_OR_PARTITION on ListOffsets.
//
// A missing topic or a refusal is an error at once, and a cluster that does not
// answer is one after ten seconds. GroupStage panics if client is nil, or if the
// group or the topics are not named.
func GroupStage(client *kafka.Client, group string, topics ...string) catchup.Stage {
	switch {
	case client == nil:
		panic("kafkamw.GroupStage: nil client: pass a &kafka.Client{Addr: kafka.TCP(brokers...)}")
	case group == "":
		panic("kafkamw.GroupStage: the group has no name: pass the reader's GroupID")
	case len(topics) == 0 || slices.Contains(topics, ""):
		panic("kafkamw.GroupStage: a topic's name is missing: pass each topic that feeds the view")
	}
	topics = slices.Compact(slices.Sorted(slices.Values(topics)))
	return func(ctx context.Context) error {
		wait := groupWait{cluster: newCluster(*client), group: group, topics: topics}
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
	cluster cluster
	group   string
	topics  []string

	measured bool
	lags     []*lag // of the partitions that are not yet known to be caught up

	failingSince, refreshedAt time.Time
}

// A lag is the part of a partition that a group has yet to get through.
type lag struct {
	partition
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
	err = fmt.Errorf("group %q could not be checked: %w", w.group, notEOF(err))
	w.failingSince = cmp.Or(w.failingSince, time.Now())
	if ctx.Err() != nil || !mayPass(err) || time.Since(w.failingSince) > patience {
		return "", err
	}
	if time.Since(w.refreshedAt) > trustFor {
		w.cluster.refresh(ctx)
		w.refreshedAt = time.Now()
		if _, err := w.cluster.describe(ctx, w.topics); errors.Is(err, kafka.UnknownTopicOrPartition) {
			return "", err
		}
	}
	return err.Error(), nil
}

// mayPass reports whether asking again could mend err.
func mayPass(err error) bool {
	code, fromBroker := backport.AsType[kafka.Error](err)
	return !fromBroker || code.Temporary() || code == kafka.BrokerNotAvailable || code == kafka.ReplicaNotAvailable
}

// look says what the group has yet to commit, or "" if nothing.
func (w *groupWait) look(ctx context.Context) (behind string, err error) {
	commits, err := w.ask(ctx)
	if err != nil {
		return "", err
	}
	for _, l := range w.lags {
		if offset, ok := commits[l.partition]; ok {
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
func (w *groupWait) ask(ctx context.Context) (map[partition]int64, error) {
	ids := map[string][]int{}
	if w.measured {
		for _, l := range w.lags {
			ids[l.topic] = append(ids[l.topic], l.id)
		}
		return w.cluster.commits(ctx, w.group, ids)
	}

	topics, err := w.cluster.describe(ctx, w.topics)
	if err != nil {
		return nil, err
	}
	for _, topic := range topics {
		for _, p := range topic.Partitions {
			ids[topic.Name] = append(ids[topic.Name], p.ID)
		}
	}
	await := w.cluster.askEnds(ctx, topics)
	commits, commitsErr := w.cluster.commits(ctx, w.group, ids)
	ends, err := await()
	if err != nil {
		return nil, err
	}
	for p, end := range ends {
		w.lags = append(w.lags, &lag{partition: p, end: end})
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
			l.from, l.needed, errs[i] = w.cluster.skipVoid(ctx, l.partition, l.from, l.end)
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
	text := fmt.Sprintf("group %q is %d records behind, %d of them on %v", w.group, total, worst.end-worst.from, worst.partition)
	if !worst.committed {
		text += ", where it has never committed (check the group's name, and that it reads this topic)"
	}
	return text
}
