package nats_test

import (
	"context"
	"errors"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/hence/hence/examples/embedded/natsd"
	"github.com/hence/hence/natsmw"
)

func TestAStageWaitsForEveryAckInAnyOrder(t *testing.T) {
	s := start(t)
	for name, configure := range map[string]func(*jetstream.StreamConfig){
		"memory":     func(*jetstream.StreamConfig) {},
		"file":       func(c *jetstream.StreamConfig) { c.Storage = jetstream.FileStorage },
		"direct":     func(c *jetstream.StreamConfig) { c.AllowDirect = true },
		"interest":   func(c *jetstream.StreamConfig) { c.Retention = jetstream.InterestPolicy },
		"work queue": func(c *jetstream.StreamConfig) { c.Retention = jetstream.WorkQueuePolicy },
	} {
		for _, filters := range [][]string{nil, {"a.*"}, {"a.1", "a.2"}} {
			t.Run(name+"/"+strings.Join(filters, ","), func(t *testing.T) {
				v := newView(t, s, configure).create(jetstream.ConsumerConfig{}, filters...)
				v.wantPass()
				v.publish("a.2", "a.1", "a.2")
				if filters != nil {
					v.publish("other")
				}
				done := v.begin()
				first, second := v.next(), v.next()
				v.ack(second)
				v.nak(first)
				v.wantHeld(done)
				v.ack(v.next())
				v.wantHeld(done)
				v.publish("a.1") // after the call, and never read
				v.ack(v.next())
				check(t, await(t, done))
			})
		}
	}
}

func TestAStageDoesNotWaitForWhatWillNeverBeDelivered(t *testing.T) {
	s := start(t)
	for name, giveUp := range map[string]func(*view) error{
		"terminated": func(v *view) error { return v.next().Term() },
		"out of MaxDeliver": func(v *view) error {
			v.nak(v.next())
			v.nak(v.next())
			return errOf(v.consumer.Fetch(1)) // the server gives up when it is next asked
		},
		"deleted":           func(v *view) error { return v.stream.DeleteMsg(t.Context(), 2) },
		"deleted in flight": func(v *view) error { v.next(); return v.stream.DeleteMsg(t.Context(), 2) },
		"purged by subject": func(v *view) error { return v.stream.Purge(t.Context(), jetstream.WithPurgeSubject(v.name+".b")) },
	} {
		t.Run(name, func(t *testing.T) {
			v := newView(t, s).create(jetstream.ConsumerConfig{MaxDeliver: 2})
			v.publish("a", "b")
			done, earlier := v.begin(), v.next()
			check(t, giveUp(v))
			v.wantHeld(done)
			v.ack(earlier)
			check(t, await(t, done))
		})
	}
	t.Run("purged", func(t *testing.T) {
		v := newView(t, s).create(jetstream.ConsumerConfig{})
		v.publish("a", "b")
		done := v.begin()
		v.next()
		check(t, v.stream.Purge(t.Context()))
		check(t, await(t, done))
		v.wantPass()
	})
}

func TestAStageFollowsTheDeliverPolicy(t *testing.T) {
	s := start(t)
	for name, c := range map[string]struct {
		config    jetstream.ConsumerConfig
		delivered int
	}{
		"new":              {jetstream.ConsumerConfig{DeliverPolicy: jetstream.DeliverNewPolicy}, 0},
		"last":             {jetstream.ConsumerConfig{DeliverPolicy: jetstream.DeliverLastPolicy}, 1},
		"last per subject": {jetstream.ConsumerConfig{DeliverPolicy: jetstream.DeliverLastPerSubjectPolicy}, 2},
		"from a sequence":  {jetstream.ConsumerConfig{DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: 2}, 3},
		"all, with AckAll": {jetstream.ConsumerConfig{AckPolicy: jetstream.AckAllPolicy}, 4},
	} {
		t.Run(name, func(t *testing.T) {
			v := newView(t, s)
			v.publish("a.1", "a.2", "a.1", "a.1", "other")
			v.create(c.config, "a.*")
			for range c.delivered {
				msg, done := v.next(), v.begin()
				v.ack(msg)
				defer func() { check(t, await(t, done)) }()
				if must(msg.Metadata()).NumPending > 0 {
					v.wantHeld(done)
				}
			}
			v.wantPass()
		})
	}
}

// uncounted shows a consumer as it is for a moment after a publish: the server
// acknowledges a message before it counts it for its consumers.
type uncounted struct{ jetstream.JetStream }

func (js uncounted) Consumer(ctx context.Context, stream, name string) (jetstream.Consumer, error) {
	consumer, err := js.JetStream.Consumer(ctx, stream, name)
	if err == nil {
		consumer.CachedInfo().NumPending = 0
	}
	return consumer, err
}

func TestAStageDoesNotTrustACountOfZero(t *testing.T) {
	s := start(t)
	for _, filters := range [][]string{nil, {"a"}} {
		v := newView(t, s).create(jetstream.ConsumerConfig{}, filters...)
		v.stage = natsmw.ConsumerStage(uncounted{v.traced}, v.name, "view")
		v.publish("a")
		done := v.begin()
		v.ack(v.next())
		check(t, await(t, done))
	}
}

func TestAStageNeverPassesAMessageJustStored(t *testing.T) {
	v := newView(t, start(t)).create(jetstream.ConsumerConfig{}, "a", "b")
	var applied atomic.Int64
	defer must(v.consumer.Consume(func(msg jetstream.Msg) {
		applied.Add(1)
		_ = msg.Ack() // a failure shows as a timeout
	})).Stop()
	for i := range int64(100) {
		v.publish("other", []string{"a", "b"}[i%2])
		if v.wantPass(); applied.Load() <= i {
			t.Fatalf("passed before message %d was applied", i)
		}
	}
}

func TestAStageFinishesThoughTheBacklogNeverDoes(t *testing.T) {
	v := newView(t, start(t)).create(jetstream.ConsumerConfig{}, "a")
	v.publish("a", "a", "a", "other")
	done, held := v.begin(), v.next()
	for range 3 {
		v.wantHeld(done)
		v.publish("a", "other")
		following := v.next()
		v.ack(held)
		held = following
	}
	check(t, await(t, done))
}

func TestAStageStartsOverWithAReplacedConsumer(t *testing.T) {
	s := start(t)
	for name, policy := range map[string]jetstream.DeliverPolicy{"all": jetstream.DeliverAllPolicy, "new": jetstream.DeliverNewPolicy} {
		t.Run(name, func(t *testing.T) {
			v := newView(t, s).create(jetstream.ConsumerConfig{})
			v.publish("a", "a")
			v.ack(v.next())
			// Replacing it between two checks hides the moment without a consumer.
			js := must(jetstream.New(connect(t, s), jetstream.WithClientTrace(&jetstream.ClientTrace{
				ResponseReceived: func(subject string, _ []byte, _ nats.Header) {
					if strings.Contains(subject, "CONSUMER.INFO") && v.checks.Add(1) == 1 {
						must(0, v.stream.DeleteConsumer(t.Context(), "view"))
						v.create(jetstream.ConsumerConfig{DeliverPolicy: policy})
					}
				},
			})))
			v.stage = natsmw.ConsumerStage(js, v.name, "view")
			if policy == jetstream.DeliverNewPolicy {
				wantErrorNaming(t, v.stage(t.Context()), "replaced")
				return
			}
			done := v.begin()
			v.ack(v.next())
			v.wantHeld(done)
			v.ack(v.next())
			check(t, await(t, done))
		})
	}
}

func wantErrorNaming(t *testing.T, err error, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if err == nil || !strings.Contains(err.Error(), text) {
			t.Errorf("the error does not name %q: %v", text, err)
		}
	}
}

func TestAStageThatCannotTellIsAnErrorEvenOnAnEmptyStream(t *testing.T) {
	s := start(t)
	v := newView(t, s)
	if err := v.stage(t.Context()); !errors.Is(err, jetstream.ErrConsumerNotFound) {
		t.Errorf("no consumer: %v", err)
	}
	if err := natsmw.ConsumerStage(v.js, "absent", "view")(t.Context()); !errors.Is(err, jetstream.ErrStreamNotFound) {
		t.Errorf("no stream: %v", err)
	}
	v.create(jetstream.ConsumerConfig{AckPolicy: jetstream.AckNonePolicy})
	wantErrorNaming(t, v.stage(t.Context()), v.name, `"view"`, "AckExplicitPolicy")
}

func TestAStageThatGivesUpSaysHowFarBehindItIs(t *testing.T) {
	v := newView(t, start(t)).create(jetstream.ConsumerConfig{})
	v.publish("a", "a", "a", "a")
	v.ack(v.next())
	ctx, cancel := context.WithCancel(t.Context())
	done := make(chan error, 1)
	go func() { done <- v.stage(ctx) }()
	v.wantHeld(done)
	cancel()
	err := await(t, done)
	if wantErrorNaming(t, err, "is 3 behind", v.name); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestAStageOnAPushConsumerCostsTwoRequests(t *testing.T) {
	v := newView(t, start(t))
	consumer := must(v.stream.CreatePushConsumer(t.Context(), jetstream.ConsumerConfig{Durable: "view", DeliverSubject: "push"}))
	msgs := make(chan jetstream.Msg, 1)
	defer must(consumer.Consume(func(m jetstream.Msg) { msgs <- m })).Stop()
	v.publish("a")
	v.stage = natsmw.ConsumerStage(v.js, v.name, "view")
	v.ack(await(t, msgs))
	v.wantPass()
	before := v.js.Conn().Stats().OutMsgs
	v.wantPass()
	if n := v.js.Conn().Stats().OutMsgs - before; n != 2 {
		t.Errorf("made %d requests", n)
	}
}

func TestAStageAsksUnderItsDomainOrPrefix(t *testing.T) {
	s := must(natsd.Start(func(o *server.Options) { o.JetStreamDomain = "hub" }))
	t.Cleanup(func() { check(t, s.Close()) })
	v := newView(t, s, func(c *jetstream.StreamConfig) { c.AllowDirect = true }).create(jetstream.ConsumerConfig{}, "a")
	v.publish("other")
	nc := v.js.Conn()
	for _, js := range []jetstream.JetStream{must(jetstream.NewWithDomain(nc, "hub")), must(jetstream.NewWithAPIPrefix(nc, "$JS.hub.API"))} {
		v.stage = natsmw.ConsumerStage(js, v.name, "view")
		v.wantPass()
	}
	// Nothing answers under this one, and the stream has a message for the consumer.
	v.publish("a")
	if err := natsmw.ConsumerStage(must(jetstream.NewWithDomain(nc, "elsewhere")), v.name, "view")(t.Context()); err == nil {
		t.Error("passed in a domain that does not exist")
	}
}
