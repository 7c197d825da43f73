package natsmw

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/hence/hence/hlc/catchup"
)

// ConsumerStage returns a stage that waits until the named consumer, pull or
// push, is done with every message that stream had stored for it before the
// call. Later messages do not hold it up. js may be bare or wrapped, and the
// consumer may run in another process. It panics if js is nil.
//
// Ack a message only after applying it, and have a publish acknowledged before
// responding. With AckAllPolicy, also apply in order. If stream mirrors or
// sources another, a message counts from when it has reached stream.
//
// The consumer is done with a message that it acked, and with one that the server
// will never hand it again: one that was terminated, ran out of MaxDeliver, was
// skipped by the deliver policy, or left the stream. So the view can lack a message
// that a limit, such as MaxMsgsPerSubject, removed before it was applied. Prefer
// Term to running out of MaxDeliver: after that the server may hold the ack floor,
// and so the stage, until a moment when no message awaits an ack.
//
// These are errors: a missing stream or consumer, a consumer that does not ack,
// and one that is replaced during the wait by another that does not deliver all.
//
// A consumer that has acked the stream's last message costs two requests, for
// $JS.API.STREAM.INFO and $JS.API.CONSUMER.INFO. Otherwise the second is repeated,
// and $JS.API.STREAM.MSG.GET may be asked for the next message of each filter.
func ConsumerStage(js jetstream.JetStream, stream, consumer string) catchup.Stage {
	if js == nil {
		panic("natsmw.ConsumerStage: nil JetStream: check the error from jetstream.New first")
	}
	s := &consumerStage{js: js, stream: stream, consumer: consumer}
	return func(ctx context.Context) error {
		if err := s.wait(ctx); err != nil {
			return fmt.Errorf("natsmw: consumer %q of stream %q: %w", consumer, stream, err)
		}
		return nil
	}
}

type consumerStage struct {
	js               jetstream.JetStream
	stream, consumer string
	push             atomic.Bool // what the consumer last was; nats.go has a call for each kind
}

func (s *consumerStage) wait(ctx context.Context) error {
	stream, err := s.js.Stream(ctx, s.stream)
	if err != nil {
		return lookupFailed("stream", err)
	}
	end := stream.CachedInfo().State.LastSeq
	var created time.Time
	return catchup.Poll(ctx, func(ctx context.Context) (string, error) {
		info, err := s.info(ctx)
		if err != nil {
			return "", lookupFailed("consumer", err)
		}
		if created.IsZero() {
			created = info.Created
		}
		if err := checkWaitable(info, created); err != nil {
			return "", err
		}
		if owes, err := s.owes(ctx, info, end); err != nil || !owes {
			return "", err
		}
		return s.describe(info, end), nil
	})
}

func (s *consumerStage) describe(info *jetstream.ConsumerInfo, end uint64) string {
	floor := doneUpTo(info)
	text := fmt.Sprintf("consumer %q is %d behind, at sequence %d of %d in stream %q (%d delivered and not acked)",
		s.consumer, end-floor, floor, end, s.stream, info.NumAckPending)
	// The server shows how many await an ack, but not which, so this cannot be told from slow work.
	if info.Config.MaxDeliver > 0 && info.Delivered.Stream > end {
		text += ", or a message ran out of MaxDeliver, after which the server holds the ack floor until none awaits an ack (call Term on a message's last delivery)"
	}
	return text
}

func lookupFailed(what string, err error) error {
	if errors.Is(err, jetstream.ErrStreamNotFound) || errors.Is(err, jetstream.ErrConsumerNotFound) {
		return fmt.Errorf("check the %s's name, and create it before waiting: %w", what, err)
	}
	return fmt.Errorf("look up the %s: %w", what, err)
}

func (s *consumerStage) info(ctx context.Context) (*jetstream.ConsumerInfo, error) {
	push := s.push.Load()
	info, err := s.infoAs(ctx, push)
	if errors.Is(err, jetstream.ErrNotPullConsumer) || errors.Is(err, jetstream.ErrNotPushConsumer) {
		s.push.Store(!push)
		return s.infoAs(ctx, !push)
	}
	return info, err
}

func (s *consumerStage) infoAs(ctx context.Context, push bool) (*jetstream.ConsumerInfo, error) {
	var handle interface {
		CachedInfo() *jetstream.ConsumerInfo
	}
	var err error
	if push {
		handle, err = s.js.PushConsumer(ctx, s.stream, s.consumer)
	} else {
		handle, err = s.js.Consumer(ctx, s.stream, s.consumer)
	}
	if err != nil {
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
func doneUpTo(info *jetstream.ConsumerInfo) uint64 {
	if info.NumAckPending == 0 {
		return max(info.AckFloor.Stream, info.Delivered.Stream)
	}
	return info.AckFloor.Stream
}

// owes reports whether the consumer may have work left at or below sequence end.
//
// A NumPending of zero proves nothing, since the server counts a message for its
// consumers only after it has acknowledged the publish. Only the stream can tell
// that what lies between the floor and end is deleted, or is for others.
func (s *consumerStage) owes(ctx context.Context, info *jetstream.ConsumerInfo, end uint64) (bool, error) {
	floor, filters := doneUpTo(info), info.Config.FilterSubjects
	if info.Config.FilterSubject != "" {
		filters = []string{info.Config.FilterSubject}
	}
	switch {
	case floor >= end:
		return false, nil
	case info.NumAckPending > 0 && info.Delivered.Stream <= end:
		return true, nil
	case len(filters) == 0 && info.NumPending > 0 && info.Delivered.Stream < end:
		return true, nil // spares fetching a message on each check of a plain backlog
	case len(filters) == 0:
		filters = []string{">"}
	}
	for _, filter := range filters {
		next, found, err := nextSequence(ctx, s.js, s.stream, filter, floor+1)
		if err != nil {
			return false, fmt.Errorf("look for a message on %q: %w", filter, err)
		}
		if found && next <= end {
			return true, nil
		}
	}
	return false, nil
}
