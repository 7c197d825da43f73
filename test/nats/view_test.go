package nats_test

import (
	"context"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/hence/hence/examples/embedded/natsd"
	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/natsmw"
)

// A view is a stream, a consumer of it that the test drives, and a stage on both.
type view struct {
	t        *testing.T
	js       jetstream.JetStream
	traced   jetstream.JetStream // counts checks
	stream   jetstream.Stream
	name     string
	consumer jetstream.Consumer
	stage    catchup.Stage
	checks   atomic.Int64 // answers to the stage's requests for the consumer's position
}

// newView makes a stream that takes NAME.>, and no consumer yet.
func newView(t *testing.T, s *natsd.Server, configure ...func(*jetstream.StreamConfig)) *view {
	t.Helper()
	v := &view{t: t, js: must(jetstream.New(connect(t, s), jetstream.WithDefaultTimeout(patience)))}
	v.stream, v.name = newStream(t, v.js, append(configure, func(c *jetstream.StreamConfig) { c.Subjects[0] += ".>" })...)
	v.traced = must(jetstream.New(connect(t, s), jetstream.WithDefaultTimeout(patience), jetstream.WithClientTrace(&jetstream.ClientTrace{
		ResponseReceived: func(subject string, _ []byte, _ nats.Header) {
			if strings.Contains(subject, "CONSUMER.INFO") {
				v.checks.Add(1)
			}
		},
	})))
	v.stage = natsmw.ConsumerStage(natsmw.WrapJetStream(v.traced, newClock(0)), v.name, "view")
	return v
}

func (v *view) create(config jetstream.ConsumerConfig, filters ...string) *view {
	config.Durable = "view"
	for _, filter := range filters {
		config.FilterSubjects = append(config.FilterSubjects, v.name+"."+filter)
	}
	if len(filters) == 1 {
		config.FilterSubject, config.FilterSubjects = config.FilterSubjects[0], nil
	}
	v.consumer = must(v.stream.CreateConsumer(v.t.Context(), config))
	return v
}

func (v *view) publish(subjects ...string) {
	for _, subject := range subjects {
		must(v.js.Publish(v.t.Context(), v.name+"."+subject, nil))
	}
}

func (v *view) next() jetstream.Msg { return must(v.consumer.Next(jetstream.FetchMaxWait(patience))) }

func (v *view) ack(msgs ...jetstream.Msg) {
	for _, msg := range msgs {
		check(v.t, msg.DoubleAck(v.t.Context()))
	}
}

// nak is Msg.Nak, but returns only when the server has taken it in.
func (v *view) nak(msg jetstream.Msg) {
	must(v.js.Conn().Request(msg.Reply(), []byte("-NAK"), patience))
}

func (v *view) wantPass() {
	v.t.Helper()
	ctx, cancel := context.WithTimeout(v.t.Context(), patience)
	defer cancel()
	check(v.t, v.stage(ctx))
}

// begin starts a wait that must not pass yet.
func (v *view) begin() <-chan error {
	v.t.Helper()
	done := make(chan error, 1)
	go func() { done <- v.stage(v.t.Context()) }()
	v.wantHeld(done)
	return done
}

// wantHeld returns once the stage has seen the present state, and gone on asking.
func (v *view) wantHeld(done <-chan error) {
	v.t.Helper()
	enough := v.checks.Load() + 3
	eventually(v.t, "the stage has looked", func() bool { return len(done) > 0 || v.checks.Load() >= enough })
	if len(done) > 0 {
		v.t.Fatalf("the stage returned early, with %v", <-done)
	}
}
