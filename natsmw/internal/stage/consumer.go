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

// owes reports whether the consumer may have work left at or below the end.
//
// A NumPending of zero proves nothing, since the consumer's server counts a message
// only after the publish has been acknowledged. Only the stream's leader can tell that
// what lies between the floor and the end is deleted, or is for others.
func (w *wait) owes(ctx context.Context, info *jetstream.ConsumerInfo, floor uint64) (bool, error) {
	filters := filtersOf(info)
	if floor >= w.end {
		return false, nil
	}
	now := standing{working: info.NumAckPending > 0 || info.NumPending > 0}
	if !now.working {
		now.floor = floor
	}

	// The stream is asked at once where that is cheap and likely to help. Elsewhere the
	// consumer's next steps usually settle it.
	var delay time.Duration
	switch {
	case w.mayProbe && len(filters) > 0 && (now.working || isAllAcked(info)):
	case info.NumAckPending > 0 && info.Delivered.Stream <= w.end,
		info.NumPending > 0 && info.Delivered.Stream < w.end && (len(filters) == 0 || info.Delivered.Consumer < w.due):
		return true, nil
	case now.working:
		delay = lookupInterval
	default:
		delay = countLag
	}
	if !w.lookups.isDue(now, delay) {
		return true, nil
	}

	owes, err := w.lookUp(ctx, filters, floor, now.working)
	if errors.Is(err, errNoProbe) {
		w.mayProbe, w.lookups = false, pacing{}
		return true, nil
	}
	return owes, err
}

func (w *wait) lookUp(ctx context.Context, filters []string, floor uint64, working bool) (owes bool, err error) {
	if !w.mayProbe {
		return w.holdsAny(ctx, filters, floor+1, w.end)
	}
	if working && len(filters) > 0 {
		// Wait for the consumer's last message, or one that comes later would hold us up.
		last, err := w.probe(ctx, jetstream.ConsumerConfig{DeliverPolicy: jetstream.DeliverLastPolicy}, filters)
		if err != nil {
			return false, err
		}
		if last.NumPending > 0 {
			w.end = min(w.end, last.Delivered.Stream+1)
			return floor < w.end, nil
		}
	}
	rest, err := w.probe(ctx, jetstream.ConsumerConfig{DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: floor + 1}, filters)
	return err == nil && rest.NumPending > 0, err
}

const (
	// countLag is how long a server usually takes at most to count a message for a consumer.
	countLag = 10 * time.Millisecond

	// lookupInterval is how often the stream is asked about a consumer whose standing is unchanged.
	lookupInterval = 250 * time.Millisecond
)

// A standing is as much of a consumer's state as makes the stream worth asking again.
type standing struct {
	working bool
	floor   uint64 // zero while it is working
}

// pacing spaces the questions to the stream.
type pacing struct {
	last standing
	next time.Time
}

// isDue is true once the consumer has had a standing for delay, and then at each interval.
func (p *pacing) isDue(now standing, delay time.Duration) bool {
	if p.next.IsZero() || now != p.last {
		p.last, p.next = now, time.Now().Add(delay)
	}
	if time.Now().Before(p.next) {
		return false
	}
	p.next = time.Now().Add(lookupInterval)
	return true
}
