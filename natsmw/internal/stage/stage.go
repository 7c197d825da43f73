// Package stage is the work behind natsmw.ConsumerStage.
package stage

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/hence/hence/hlc/catchup"
)

// New returns a stage that waits for consumer to be done with what stream holds.
func New(js jetstream.JetStream, stream, consumer string) catchup.Stage {
	s := &stage{js: js, stream: stream, consumer: consumer}
	return func(ctx context.Context) error {
		w := wait{stage: s}
		if err := catchup.Poll(ctx, w.check); err != nil {
			return fmt.Errorf("natsmw: consumer %q of stream %q: %w", consumer, stream, err)
		}
		return nil
	}
}

// A stage is what all calls share.
type stage struct {
	js               jetstream.JetStream
	stream, consumer string
	leader           leaderWatch

	push        atomic.Bool // what the consumer last was; nats.go has a call for each kind
	answered    atomic.Bool // JetStream has been there
	probeDenied atomic.Bool // the connection may not create consumers
}

// A wait is one call of a stage.
type wait struct {
	*stage
	created time.Time // of the consumer with which the wait began

	measured bool
	end      uint64 // the stream's last sequence, or the last that is for the consumer
	mayProbe bool
	due      uint64 // the consumer has work for this wait until it has made this many deliveries

	pastEndSince time.Time // zero unless the consumer has stood past the end
	lookups      pacing
	idle         idleness
}

// check is [wait.look] that takes a passing fault for a reason to wait.
func (w *wait) check(ctx context.Context) (behind string, err error) {
	behind, err = w.look(ctx)
	if err != nil && ctx.Err() == nil && mayPass(err, w.answered.Load()) {
		return fmt.Sprintf("stream %q could not be checked, as during an election or without permission: %v", w.stream, err), nil
	}
	return behind, err
}

// look says what the consumer has yet to do, or "" if nothing. It asks the consumer
// before the stream, so that a position past the end cannot be from later messages.
func (w *wait) look(ctx context.Context) (behind string, err error) {
	var asked time.Time
	if !w.measured {
		asked = w.leader.asking() // already now: it may be the server of our connection that is paused
	}
	info, err := hedged(ctx, w.consumerInfo)
	if err != nil {
		return "", lookupFailed("consumer", err)
	}
	w.answered.Store(true)
	if w.created.IsZero() {
		w.created = info.Created
	}
	if err := checkWaitable(info, w.created); err != nil {
		return "", err
	}
	if !w.measured {
		if doubt, err := w.measure(ctx, info, asked); doubt != "" || err != nil {
			return doubt, err
		}
	}
	floor := w.doneUpTo(info)
	if owes, err := w.owes(ctx, info, floor); err != nil || !owes {
		return "", err
	}
	return w.describe(info, floor), nil
}

// applyLag is how long a leader may take to store what a replica has stored already.
const applyLag = 250 * time.Millisecond

// measure finds the stream's end, or says why it cannot be known yet.
func (w *wait) measure(ctx context.Context, info *jetstream.ConsumerInfo, asked time.Time) (doubt string, err error) {
	position := max(info.AckFloor.Stream, info.Delivered.Stream)
	// A stream that grows up to a position that was past its end has not been applied.
	if w.pastEndSince.IsZero() || time.Since(w.pastEndSince) < applyLag || position <= w.end || !info.Created.Equal(w.created) {
		stream, err := hedged(ctx, func(ctx context.Context) (jetstream.Stream, error) { return w.js.Stream(ctx, w.stream) })
		if err != nil {
			return "", lookupFailed("stream", err)
		}
		described := stream.CachedInfo()
		if doubt := w.leader.doubt(described.Cluster, asked); doubt != "" {
			return fmt.Sprintf("the end of stream %q is not known, since %s", w.stream, doubt), nil
		}
		w.end, w.due = described.State.LastSeq, info.Delivered.Consumer+info.NumPending
		w.mayProbe = described.Config.Retention == jetstream.LimitsPolicy && !w.probeDenied.Load()
	}
	if w.measured = position <= w.end; w.measured {
		return "", nil
	}
	if w.pastEndSince.IsZero() {
		w.pastEndSince = time.Now()
	}
	return fmt.Sprintf("consumer %q stands at sequence %d, past the end of stream %q at %d, so it skips what is written "+
		"(if the stream lost messages, delete the consumer and create it again)", w.consumer, position, w.stream, w.end), nil
}

func (w *wait) describe(info *jetstream.ConsumerInfo, floor uint64) string {
	text := fmt.Sprintf("consumer %q is %d behind, at sequence %d of %d in stream %q (%d delivered and not acked)",
		w.consumer, w.end-floor, floor, w.end, w.stream, info.NumAckPending)
	if info.Paused {
		text += fmt.Sprintf(", and is paused for another %v (resume it with ResumeConsumer, or `nats consumer resume`)", info.PauseRemaining.Round(time.Second))
	}
	// The server shows how many await an ack, but not which, so these cannot be told from slow work.
	if info.NumAckPending > 0 {
		text += fmt.Sprintf("; a message that a stopped process had in hand is delivered again only after the AckWait of %v "+
			"(stop a consumer with Drain and wait for Closed, or shorten its AckWait)", info.Config.AckWait)
	}
	if info.Config.MaxDeliver > 0 && info.Delivered.Stream > w.end {
		text += "; once a message has run out of MaxDeliver, the server holds the ack floor until none awaits an ack (call Term on a message's last delivery)"
	}
	return text
}

func lookupFailed(what string, err error) error {
	if errors.Is(err, jetstream.ErrStreamNotFound) || errors.Is(err, jetstream.ErrConsumerNotFound) {
		return fmt.Errorf("check the names of the stream and the consumer, and create them before waiting: %w", err)
	}
	return fmt.Errorf("look up the %s: %w", what, err)
}
