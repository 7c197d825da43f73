package nats_test

import (
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

func TestAStageHeldByAStoppedProcessNamesAckWait(t *testing.T) {
	v := newView(t, start(t)).create(jetstream.ConsumerConfig{AckWait: time.Hour})
	v.publish("a", "a")
	v.next()
	v.ack(v.next())
	v.wantBehind("AckWait of 1h0m0s (stop a consumer with Drain")
}

// shutDown is the way that docs/nats.md gives.
func shutDown(consuming jetstream.ConsumeContext, nc *nats.Conn) error {
	consuming.Drain()    // handles the messages that this process has in hand
	<-consuming.Closed() // waits for the last of them
	return nc.Flush()    // sends their acks
}

// Each process ends with messages in hand, and more on their way. With Stop in place of
// shutDown, the stage would wait for an hour.
func TestAConsumerThatIsShutDownHoldsNoStage(t *testing.T) {
	s := start(t)
	v := newView(t, s).create(jetstream.ConsumerConfig{AckWait: time.Hour})
	consume := func(nc *nats.Conn, handled chan<- struct{}) jetstream.ConsumeContext {
		consumer := must(newPeer(nc, newClock(0)).js.Consumer(t.Context(), v.name, "view"))
		return must(consumer.Consume(func(msg jetstream.Msg) {
			time.Sleep(100 * time.Microsecond)
			if err := msg.Ack(); err != nil {
				t.Error(err)
			}
			select {
			case handled <- struct{}{}:
			default:
			}
		}, jetstream.PullMaxMessages(20)))
	}
	for range 20 {
		nc, handled := connect(t, s), make(chan struct{}, 1)
		consuming := consume(nc, handled)
		for range 50 {
			must(v.js.PublishAsync(v.name+".a", nil))
		}
		await(t, handled)
		check(t, shutDown(consuming, nc))
		nc.Close()
	}
	await(t, v.js.PublishAsyncComplete())
	defer consume(connect(t, s), nil).Stop()
	v.wantPass()
}
