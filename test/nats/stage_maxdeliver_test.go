package nats_test

import (
	"context"
	"sync/atomic"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/hence/hence/natsmw"
)

// The server does not move its ack floor past such a message while others await an ack.
func TestAfterMaxDeliverAStageWaitsUntilNothingIsInFlight(t *testing.T) {
	v := newView(t, start(t)).create(jetstream.ConsumerConfig{MaxDeliver: 1})
	v.publish("a", "a")
	done := v.begin()
	last := v.giveUpOnTheFirst(v.nak)
	v.wantHeld(done)
	v.ack(last)
	check(t, await(t, done))
}

func TestAStageHeldByMaxDeliverNamesTheRemedy(t *testing.T) {
	v := newView(t, start(t)).create(jetstream.ConsumerConfig{MaxDeliver: 1})
	v.publish("a", "a")
	ctx, cancel := context.WithCancel(t.Context())
	done := make(chan error, 1)
	go func() { done <- v.stage(ctx) }()
	v.wantHeld(done)
	v.giveUpOnTheFirst(v.nak)
	v.wantHeld(done)
	cancel()
	wantErrorNaming(t, await(t, done), "MaxDeliver", "Term")
}

func TestTermOnTheLastDeliveryHoldsNoStage(t *testing.T) {
	v := newView(t, start(t)).create(jetstream.ConsumerConfig{MaxDeliver: 1})
	v.publish("a", "a")
	done := v.begin()
	v.giveUpOnTheFirst(func(msg jetstream.Msg) { check(t, msg.Term()) })
	check(t, await(t, done))
}

// newlyLed answers its first call as a consumer's new leader does, before it has read which acks it awaits.
type newlyLed struct {
	jetstream.JetStream
	calls atomic.Int64
}

func (js *newlyLed) Consumer(ctx context.Context, stream, name string) (jetstream.Consumer, error) {
	consumer, err := js.JetStream.Consumer(ctx, stream, name)
	if err == nil && js.calls.Add(1) == 1 {
		consumer.CachedInfo().NumAckPending = 0
	}
	return consumer, err
}

func TestAStageDoesNotBelieveANewLeaderThatAwaitsNoAck(t *testing.T) {
	v := newView(t, start(t)).create(jetstream.ConsumerConfig{MaxDeliver: 3})
	v.publish("a")
	inHand := v.next()
	v.stage = natsmw.ConsumerStage(&newlyLed{JetStream: v.traced}, v.name, "view")
	done := v.begin()
	v.ack(inHand)
	check(t, await(t, done))
}

// giveUpOnTheFirst adds two messages to the stream's two, acks the middle ones out of
// order, and returns the last, which is in flight.
func (v *view) giveUpOnTheFirst(giveUp func(jetstream.Msg)) jetstream.Msg {
	v.publish("a", "a")
	poison, second, later := v.next(), v.next(), v.next()
	giveUp(poison)
	last := v.next()
	v.ack(later, second)
	return last
}
