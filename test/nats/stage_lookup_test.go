package nats_test

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/hence/hence/examples/embedded/natsd"
	"github.com/hence/hence/natsmw"
)

// A body in base64 can be more than a leaf node takes.
func TestAStageFetchesNoBodies(t *testing.T) {
	s := start(t)
	large := make([]byte, maxPayload-1000)
	for _, retention := range []jetstream.RetentionPolicy{jetstream.LimitsPolicy, jetstream.InterestPolicy, jetstream.WorkQueuePolicy} {
		for _, filters := range [][]string{nil, {"a"}, {"a", "b"}} {
			t.Run(retention.String()+"/"+strings.Join(filters, ","), func(t *testing.T) {
				v := newView(t, s, func(c *jetstream.StreamConfig) { c.Retention = retention }).create(jetstream.ConsumerConfig{}, filters...)
				write := func(subject string) { must(v.js.Publish(t.Context(), v.name+"."+subject, large)) }
				write("a")
				if filters != nil {
					write("other")
				}
				done, msg := v.begin(), v.next()
				v.wantHeld(done)
				if retention == jetstream.LimitsPolicy {
					write("a") // after the call, and never read
				}
				v.ack(msg)
				check(t, await(t, done))
				if got := v.traced.Conn().Stats().InBytes; got > uint64(len(large)) {
					t.Errorf("the stage received %d bytes", got)
				}
			})
		}
	}
}

func TestProbesLeaveNoTrace(t *testing.T) {
	v := newView(t, start(t), func(c *jetstream.StreamConfig) { c.MaxConsumers = 1 }).create(jetstream.ConsumerConfig{}, "a")
	creations := must(v.js.Conn().SubscribeSync("$JS.API.CONSUMER.CREATE.>"))
	v.publish("other")
	v.wantPass()
	subject := must(creations.NextMsg(patience)).Subject
	if state := must(v.stream.Info(t.Context())).State; state.Consumers != 1 || state.Msgs != 1 {
		t.Errorf("the stream is now %+v", state)
	}
	eventually(t, "the probe has expired", func() bool {
		return errorClass(errOf(v.js.PushConsumer(t.Context(), v.name, subject[strings.LastIndex(subject, ".")+1:]))) == errorClass(jetstream.ErrConsumerNotFound)
	})
}

func TestAStageThatMayNotCreateConsumersStillWorks(t *testing.T) {
	s := must(natsd.Start(func(o *server.Options) {
		o.NoAuthUser, o.Users = "owner", []*server.User{{Username: "owner"}, {Username: "gate", Password: "gate", Permissions: &server.Permissions{
			Publish: &server.SubjectPermission{Allow: []string{"$JS.API.STREAM.INFO.*", "$JS.API.CONSUMER.INFO.*.*", "$JS.API.STREAM.MSG.GET.*"}},
		}}}
	}))
	t.Cleanup(func() { check(t, s.Close()) })
	v := newView(t, s).create(jetstream.ConsumerConfig{}, "a")
	v.stage = natsmw.ConsumerStage(must(jetstream.New(connect(t, s, nats.UserInfo("gate", "gate")))), v.name, "view")
	v.publish("a", "other")
	v.wantBehind("is 2 behind")
	v.ack(v.next())
	v.wantPass()
}

// wantBehind gives the stage ever more time, until it has got as far as saying want.
func (v *view) wantBehind(want string) {
	v.t.Helper()
	for limit := 50 * time.Millisecond; ; limit *= 2 {
		err := v.stage(within(v.t, limit))
		if err == nil || limit > patience {
			v.t.Fatalf("got %v, want a timeout that says %q", err, want)
		}
		if strings.Contains(err.Error(), want) {
			return
		}
	}
}

func TestAPausedConsumerNamesItsCure(t *testing.T) {
	v := newView(t, start(t)).create(jetstream.ConsumerConfig{})
	must(v.stream.PauseConsumer(t.Context(), "view", time.Now().Add(time.Hour)))
	v.wantPass()
	v.publish("a")
	v.wantBehind("ResumeConsumer")
}

func TestAConsumerPastTheEndHasNotCaughtUp(t *testing.T) {
	v := newView(t, start(t)).create(jetstream.ConsumerConfig{DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: 4})
	v.publish("a")
	v.wantBehind("past the end")

	ctx, cancel := context.WithCancel(t.Context())
	done := make(chan error, 1)
	go func() { done <- v.stage(ctx) }()
	v.wantHeld(done)
	time.Sleep(300 * time.Millisecond) // longer than a leader may lag behind its replicas
	v.publish("a", "a", "a")
	v.ack(v.next())
	v.wantHeld(done) // the stream has grown past it, but the first message was never applied
	cancel()
	wantErrorNaming(t, await(t, done), "create it again")
}

func TestAStageRidesOutARestart(t *testing.T) {
	s := start(t)
	v := newView(t, s, func(c *jetstream.StreamConfig) { c.Storage = jetstream.FileStorage }).create(jetstream.ConsumerConfig{})
	v.publish("a")
	done := v.begin()
	check(t, s.Restart())
	v.wantHeld(done)
	eventually(t, "the consumer is connected", v.js.Conn().IsConnected)
	v.ack(v.next())
	check(t, await(t, done))
}

func TestAStageWaitsForASubscriptionOfTheOldAPI(t *testing.T) {
	v := newView(t, start(t))
	applying := make(chan struct{})
	must(must(v.js.Conn().JetStream()).Subscribe(v.name+".a", func(*nats.Msg) { <-applying }, nats.Durable("view")))
	v.publish("a", "other")
	done := v.begin()
	close(applying)
	check(t, await(t, done))
}
