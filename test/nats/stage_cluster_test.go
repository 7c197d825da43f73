package nats_test

import (
	"context"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/hence/hence/examples/embedded/natsd"
	"github.com/hence/hence/natsmw"
)

// A cluster is three servers with the stream ORDERS on all of them, and a client on each.
type cluster struct {
	*natsd.Network
	t  *testing.T
	on map[string]jetstream.JetStream
}

func newCluster(t *testing.T) *cluster {
	c := &cluster{Network: must(natsd.NewNetwork("a", "b", "c")), t: t, on: map[string]jetstream.JetStream{}}
	t.Cleanup(c.Close)
	for _, member := range c.Members {
		s := must(natsd.Start(member.Join))
		t.Cleanup(func() { check(t, s.Close()) })
		c.on[member.Name] = must(jetstream.New(connect(t, s)))
	}
	c.retry("the stream exists", func(ctx context.Context) error {
		return errOf(c.on["a"].CreateStream(ctx, jetstream.StreamConfig{Name: "ORDERS", Subjects: []string{"orders.*"}, Replicas: 3, Storage: jetstream.MemoryStorage}))
	})
	return c
}

func within(t *testing.T, d time.Duration) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), d)
	t.Cleanup(cancel)
	return ctx
}

func (c *cluster) retry(what string, try func(context.Context) error) {
	c.t.Helper()
	eventually(c.t, what, func() bool { return try(within(c.t, time.Second)) == nil })
}

func TestAChangeOfLeaderProlongsAWaitAndNoMore(t *testing.T) {
	c := newCluster(t)
	js := c.on["a"]
	var consumer jetstream.Consumer
	c.retry("the consumer exists", func(ctx context.Context) (err error) {
		consumer, err = js.CreateConsumer(ctx, "ORDERS", jetstream.ConsumerConfig{Durable: "view", FilterSubject: "orders.new", AckWait: 300 * time.Millisecond})
		return err
	})
	var applied atomic.Uint64
	defer must(consumer.Consume(func(msg jetstream.Msg) {
		time.Sleep(20 * time.Millisecond)
		applied.Store(max(applied.Load(), must(msg.Metadata()).Sequence.Stream))
		_ = msg.Ack() // a lost one is asked for again
	}, jetstream.PullExpiry(time.Second))).Stop()

	stage := natsmw.ConsumerStage(c.on["c"], "ORDERS", "view")
	for round := range 4 {
		var ack *jetstream.PubAck
		c.retry("the order is stored", func(ctx context.Context) (err error) { ack, err = js.Publish(ctx, "orders.new", nil); return err })
		c.retry("another is stored", func(ctx context.Context) error { return errOf(js.Publish(ctx, "orders.other", nil)) })
		stepDown := []string{"$JS.API.STREAM.LEADER.STEPDOWN.ORDERS", "$JS.API.CONSUMER.LEADER.STEPDOWN.ORDERS.view"}[round%2]
		c.retry("the leader has stepped down", func(ctx context.Context) error { return errOf(js.Conn().RequestWithContext(ctx, stepDown, nil)) })
		if check(t, stage(within(t, patience))); applied.Load() < ack.Sequence {
			t.Fatalf("round %d passed with the view at %d, before %d", round, applied.Load(), ack.Sequence)
		}
	}
}

// The stream and the consumer are led by the server that the stage is connected to.
func TestALeaderThatIsCutOffIsNotBelieved(t *testing.T) {
	c := newCluster(t)
	leader := must(c.on["a"].Stream(t.Context(), "ORDERS")).CachedInfo().Cluster.Leader
	var view string
	eventually(t, "the same server leads a consumer", func() bool {
		consumer, err := c.on[leader].CreateConsumer(within(t, time.Second), "ORDERS", jetstream.ConsumerConfig{InactiveThreshold: time.Hour, Replicas: 1})
		if err == nil && consumer.CachedInfo().Cluster.Leader == leader {
			view = consumer.CachedInfo().Name
		}
		return view != ""
	})
	stage := natsmw.ConsumerStage(c.on[leader], "ORDERS", view)
	check(t, stage(within(t, patience)))

	mend := c.CutOff(leader)
	time.Sleep(2 * time.Second) // the soonest that the others could elect is later
	wantErrorNaming(t, stage(within(t, time.Second)), "cut off")
	mend()
	check(t, stage(within(t, patience)))
}
