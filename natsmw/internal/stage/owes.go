package stage

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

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
