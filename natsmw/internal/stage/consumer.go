package stage

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

func (s *stage) consumerInfo(ctx context.Context) (*jetstream.ConsumerInfo, error) {
	var handle interface {
		CachedInfo() *jetstream.ConsumerInfo
	}
	var err error
	push := s.push.Load()
	if push {
		handle, err = s.js.PushConsumer(ctx, s.stream, s.consumer)
	} else {
		handle, err = s.js.Consumer(ctx, s.stream, s.consumer)
	}
	switch {
	case push && errors.Is(err, jetstream.ErrNotPushConsumer), !push && errors.Is(err, jetstream.ErrNotPullConsumer):
		s.push.Store(!push)
		return s.consumerInfo(ctx)
	case err != nil:
		return nil, err
	}
	return handle.CachedInfo(), nil
}

// checkWaitable refuses a consumer whose position does not show what was applied.
// created is that of the consumer with which the wait began.
func checkWaitable(info *jetstream.ConsumerInfo, created time.Time) error {
	switch config := &info.Config; {
	case config.AckPolicy != jetstream.AckExplicitPolicy && config.AckPolicy != jetstream.AckAllPolicy:
		return fmt.Errorf("its ack policy is %v, so the server cannot tell what was applied; use AckExplicitPolicy, and ack after applying", config.AckPolicy)
	case !info.Created.Equal(created) && config.DeliverPolicy != jetstream.DeliverAllPolicy:
		return errors.New("it was replaced during the wait by one that may skip what was not applied; create it with DeliverAllPolicy")
	}
	return nil
}

// doneUpTo returns a stream sequence up to which the consumer owes nothing. The ack
// floor alone stays below what the consumer skipped or gave up on.
func (w *wait) doneUpTo(info *jetstream.ConsumerInfo) uint64 {
	if idle := w.idle.holds(info); info.NumAckPending == 0 && isAllAcked(info) || idle && info.Config.MaxDeliver > 0 {
		return max(info.AckFloor.Stream, info.Delivered.Stream)
	}
	return info.AckFloor.Stream
}

// idleness tells a consumer that awaits no ack from one whose leader is new. That reports
// none for a moment, before it has read its stored state.
type idleness struct {
	term  term
	since time.Time // zero unless the last answer was of that term, and had none
}

// holds takes in an answer, and reports whether one leader has gone on saying that no ack is awaited.
func (i *idleness) holds(info *jetstream.ConsumerInfo) bool {
	if info.NumAckPending > 0 || info.Cluster != nil && info.Cluster.Leader == "" {
		*i = idleness{}
		return false
	}
	if current := termOf(info.Cluster); i.since.IsZero() || current != i.term {
		*i = idleness{current, time.Now()}
	}
	return time.Since(i.since) > longestWaking
}

// isAllAcked goes by the replicated state. NumAckPending is from the leader's memory,
// which a new leader has yet to fill.
func isAllAcked(info *jetstream.ConsumerInfo) bool {
	return info.AckFloor.Consumer >= info.Delivered.Consumer
}

// filtersOf returns the subjects that a consumer takes, or nil if it takes all.
func filtersOf(info *jetstream.ConsumerInfo) []string {
	if info.Config.FilterSubject != "" {
		return []string{info.Config.FilterSubject}
	}
	return info.Config.FilterSubjects
}
