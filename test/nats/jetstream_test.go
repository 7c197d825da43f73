package nats_test

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/hence/hence/natsmw"
)

type storePath func(ctx context.Context, js jetstream.JetStream, m *nats.Msg, opts ...jetstream.PublishOpt) (*jetstream.PubAck, error)

func storePaths() map[string]storePath {
	return map[string]storePath{
		"Publish": func(ctx context.Context, js jetstream.JetStream, m *nats.Msg, opts ...jetstream.PublishOpt) (*jetstream.PubAck, error) {
			return js.Publish(ctx, m.Subject, m.Data, opts...)
		},
		"PublishMsg": func(ctx context.Context, js jetstream.JetStream, m *nats.Msg, opts ...jetstream.PublishOpt) (*jetstream.PubAck, error) {
			return js.PublishMsg(ctx, m, opts...)
		},
		"PublishAsync": func(_ context.Context, js jetstream.JetStream, m *nats.Msg, opts ...jetstream.PublishOpt) (*jetstream.PubAck, error) {
			return settle(js.PublishAsync(m.Subject, m.Data, opts...))
		},
		"PublishMsgAsync": func(_ context.Context, js jetstream.JetStream, m *nats.Msg, opts ...jetstream.PublishOpt) (*jetstream.PubAck, error) {
			return settle(js.PublishMsgAsync(m, opts...))
		},
	}
}

func settle(future jetstream.PubAckFuture, err error) (*jetstream.PubAck, error) {
	if err != nil {
		return nil, err
	}
	select {
	case ack := <-future.Ok():
		return ack, nil
	case err := <-future.Err():
		return nil, err
	case <-time.After(patience):
		return nil, nats.ErrTimeout
	}
}

// A consumePath calls see, as early as user code could, with a consumer's first message.
type consumePath func(t *testing.T, c jetstream.Consumer, see jetstream.MessageHandler)

func consumePaths() map[string]consumePath {
	return map[string]consumePath{
		"Consume": func(t *testing.T, c jetstream.Consumer, see jetstream.MessageHandler) {
			t.Cleanup(must(c.Consume(see)).Stop)
		},
		"Messages": func(t *testing.T, c jetstream.Consumer, see jetstream.MessageHandler) {
			messages := must(c.Messages())
			t.Cleanup(messages.Stop)
			see(must(messages.Next()))
		},
		"Next": func(_ *testing.T, c jetstream.Consumer, see jetstream.MessageHandler) { see(must(c.Next())) },
		"Fetch": func(t *testing.T, c jetstream.Consumer, see jetstream.MessageHandler) {
			see(await(t, must(c.Fetch(1)).Messages()))
		},
		"FetchBytes": func(t *testing.T, c jetstream.Consumer, see jetstream.MessageHandler) {
			ctx, cancel := context.WithTimeout(t.Context(), patience)
			defer cancel()
			see(await(t, must(c.FetchBytes(1024, jetstream.FetchContext(ctx))).Messages()))
		},
		"FetchNoWait": func(t *testing.T, c jetstream.Consumer, see jetstream.MessageHandler) {
			see(await(t, must(c.FetchNoWait(1)).Messages()))
		},
	}
}

func getPaths() map[string]func(context.Context, jetstream.Stream) (*jetstream.RawStreamMsg, error) {
	return map[string]func(context.Context, jetstream.Stream) (*jetstream.RawStreamMsg, error){
		"GetMsg": func(ctx context.Context, s jetstream.Stream) (*jetstream.RawStreamMsg, error) {
			return s.GetMsg(ctx, 1)
		},
		"GetLastMsgForSubject": func(ctx context.Context, s jetstream.Stream) (*jetstream.RawStreamMsg, error) {
			return s.GetLastMsgForSubject(ctx, s.CachedInfo().Config.Name)
		},
	}
}

func TestEveryJetStreamPublishIsStamped(t *testing.T) {
	s := start(t)
	for name, publish := range storePaths() {
		t.Run(name, func(t *testing.T) {
			sender, receiver := pair(t, s)
			stream, subject := newStream(t, receiver.js)
			sent, before := forwarded(subject), sender.clock.Now()
			must(publish(t.Context(), sender.js, sent, jetstream.WithMsgID("id")))
			stored := must(stream.GetMsg(t.Context(), 1))
			receiver.wantReceivedOnce(t, receiver.see(stored.Header))
			wantFreshStamp(t, sent, stored.Header, before)

			if !must(publish(t.Context(), sender.js, sent, jetstream.WithMsgID("id"))).Duplicate {
				t.Error("the publish option was lost")
			}
			if kept := must(stream.GetLastMsgForSubject(t.Context(), subject)); stampOf(t, kept.Header) != stampOf(t, stored.Header) {
				t.Error("deduplication did not keep the first stamp")
			}
			if n := sender.clock.Stats().Accepted; n != 0 {
				t.Errorf("PubAcks brought %d stamps: update the docs", n)
			}
		})
	}
}

func TestAsyncPublishesOfOneMessageKeepTheirOwnStamps(t *testing.T) {
	sender, _ := pair(t, start(t))
	stream, subject := newStream(t, sender.js)
	msg := nats.NewMsg(subject)
	var futures []jetstream.PubAckFuture
	for range 20 {
		futures = append(futures, must(sender.js.PublishMsgAsync(msg)))
	}
	await(t, sender.js.PublishAsyncComplete())
	for _, future := range futures {
		stored := must(stream.GetMsg(t.Context(), await(t, future.Ok()).Sequence))
		if held := stampOf(t, future.Msg().Header); held != stampOf(t, stored.Header) {
			t.Fatalf("a retry would send %v for %v", held, stored.Header)
		}
	}
}

func TestEveryConsumerPathUpdatesTheClockFirstAndOnce(t *testing.T) {
	s := start(t)
	for name, consume := range consumePaths() {
		for _, kind := range []string{"pull", "ordered"} {
			t.Run(name+"/"+kind, func(t *testing.T) {
				sender, receiver := pair(t, s)
				stream, subject := newStream(t, receiver.js)
				must(sender.js.Publish(t.Context(), subject, nil))
				consumer := must(stream.CreateConsumer(t.Context(), jetstream.ConsumerConfig{}))
				if kind == "ordered" {
					consumer = must(stream.OrderedConsumer(t.Context(), jetstream.OrderedConsumerConfig{}))
				}
				seen, msgs := make(chan sighting, 1), make(chan jetstream.Msg, 1)
				consume(t, consumer, func(m jetstream.Msg) {
					seen <- receiver.see(m.Headers())
					msgs <- m
				})
				msg := await(t, msgs)
				wantReceipt(natsmw.ExtractJetStream(t.Context(), msg, receiver.clock), t, msg.Headers())
				receiver.wantReceivedOnce(t, await(t, seen))
				if kind == "pull" {
					check(t, msg.DoubleAck(t.Context()))
					if floor := must(consumer.Info(t.Context())).AckFloor.Stream; floor != 1 {
						t.Errorf("acknowledged up to %d", floor)
					}
				}
			})
		}
	}
}

func TestEveryGetUpdatesTheClock(t *testing.T) {
	s := start(t)
	for name, get := range getPaths() {
		for kind, direct := range map[string]bool{"leader": false, "direct": true} {
			t.Run(name+"/"+kind, func(t *testing.T) {
				sender, receiver := pair(t, s)
				stream, subject := newStream(t, receiver.js, func(c *jetstream.StreamConfig) { c.AllowDirect = direct })
				if _, err := get(t.Context(), stream); !errors.Is(err, jetstream.ErrMsgNotFound) {
					t.Errorf("from an empty stream: %v", err)
				}
				must(sender.js.Publish(t.Context(), subject, nil))
				receiver.wantReceivedOnce(t, receiver.see(must(get(t.Context(), stream)).Header))
			})
		}
	}
}

func TestAStampSurvivesTheServersCopies(t *testing.T) {
	sender, receiver := pair(t, start(t))
	origin, subject := newStream(t, receiver.js, func(c *jetstream.StreamConfig) {
		c.RePublish = &jetstream.RePublish{Source: c.Name, Destination: "republished"}
	})
	republished := must(receiver.conn.SubscribeSync("republished"))
	must(sender.js.Publish(t.Context(), subject, nil))
	mirror, _ := newStream(t, receiver.js, func(c *jetstream.StreamConfig) {
		c.Subjects, c.Mirror = nil, &jetstream.StreamSource{Name: subject}
	})
	sourced, _ := newStream(t, receiver.js, func(c *jetstream.StreamConfig) {
		c.Sources = []*jetstream.StreamSource{{Name: subject}}
	})
	next := func(s jetstream.Stream) jetstream.Msg {
		return must(must(s.CreateOrUpdateConsumer(t.Context(), jetstream.ConsumerConfig{Durable: "c"})).Next())
	}
	first := next(origin)
	check(t, first.Nak())
	for name, header := range map[string]nats.Header{
		"redelivery": next(origin).Headers(),
		"mirror":     next(mirror).Headers(),
		"source":     next(sourced).Headers(),
		"republish":  must(republished.NextMsg(patience)).Header,
	} {
		if stampOf(t, header) != stampOf(t, first.Headers()) {
			t.Errorf("%s changed the stamp", name)
		}
	}
	if stats := receiver.clock.Stats(); stats.Accepted != 5 {
		t.Errorf("a repeated stamp is normal, but: %+v", stats)
	}
}

func TestAnAbandonedFetchLeavesNoGoroutine(t *testing.T) {
	sender, receiver := pair(t, start(t))
	// The shortest names make the smallest messages, so that most fit in FetchBytes.
	stream := must(receiver.js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "s", Storage: jetstream.MemoryStorage}))
	for range 100 {
		must(unwrap(sender.js).Publish(t.Context(), "s", nil))
	}
	consumer := must(stream.CreateConsumer(t.Context(), jetstream.ConsumerConfig{Durable: "c"}))
	byCount, byBytes := must(consumer.Fetch(10)), must(consumer.FetchBytes(1000))
	wantNoGoroutines(t)
	if len(byCount.Messages()) != 10 || len(byBytes.Messages()) < 20 {
		t.Errorf("the batches hold %d and %d", len(byCount.Messages()), len(byBytes.Messages()))
	}
}

func unwrap[T any](wrapper T) T { return any(wrapper).(interface{ Unwrap() T }).Unwrap() }

func TestJetStreamErrorsPassThrough(t *testing.T) {
	_, p := pair(t, start(t))
	stream, _ := newStream(t, p.js)
	consumer := must(stream.CreateConsumer(t.Context(), jetstream.ConsumerConfig{}))
	push := must(stream.CreatePushConsumer(t.Context(), jetstream.ConsumerConfig{DeliverSubject: "push"}))
	stopped := must(consumer.Messages())
	stopped.Stop()
	ctx, cancel := context.WithCancel(t.Context())
	batch := must(consumer.Fetch(1, jetstream.FetchContext(ctx)))
	cancel()
	for range batch.Messages() {
		t.Error("a message from an empty stream")
	}
	badWait := jetstream.FetchMaxWait(-1)
	for name, tc := range map[string]struct{ got, want error }{
		"Stream":          {nilAnd(p.js.Stream(t.Context(), "missing")), jetstream.ErrStreamNotFound},
		"Consumer":        {nilAnd(stream.Consumer(t.Context(), "missing")), jetstream.ErrConsumerNotFound},
		"PushConsumer":    {nilAnd(stream.PushConsumer(t.Context(), "missing")), jetstream.ErrConsumerNotFound},
		"Consume":         {nilAnd(consumer.Consume(nil)), jetstream.ErrHandlerRequired},
		"push Consume":    {nilAnd(push.Consume(nil)), jetstream.ErrHandlerRequired},
		"Next":            {nilAnd(consumer.Next(badWait)), jetstream.ErrInvalidOption},
		"Fetch":           {nilAnd(consumer.Fetch(1, badWait)), jetstream.ErrInvalidOption},
		"FetchBytes":      {nilAnd(consumer.FetchBytes(1, badWait)), jetstream.ErrInvalidOption},
		"Messages":        {nilAnd(consumer.Messages(jetstream.PullMaxMessages(-1))), jetstream.ErrInvalidOption},
		"Messages.Next":   {nilAnd(stopped.Next()), jetstream.ErrMsgIteratorClosed},
		"batch":           {batch.Error(), context.Canceled},
		"PublishMsg":      {errOf(p.js.PublishMsg(t.Context(), nil)), nats.ErrInvalidMsg},
		"PublishMsgAsync": {nilAnd(p.js.PublishMsgAsync(nil)), nats.ErrInvalidMsg},
	} {
		if !errors.Is(tc.got, tc.want) {
			t.Errorf("%s: got %v, want %v", name, tc.got, tc.want)
		}
	}
}

// nilAnd returns err, unless it came with a wrapper around nothing.
func nilAnd(result any, err error) error {
	if result != nil {
		return errors.New("the result is not nil")
	}
	return err
}

func TestTheBareOldAPIWorksWithInjectAndExtract(t *testing.T) {
	sender, receiver := pair(t, start(t))
	_, subject := newStream(t, sender.js)
	legacy := must(receiver.conn.Conn.JetStream(nats.MaxWait(patience)))
	must(legacy.PublishMsg(natsmw.Inject(t.Context(), nats.NewMsg(subject), sender.clock)))
	seen := make(chan sighting, 1)
	sub := must(legacy.Subscribe(subject, func(m *nats.Msg) {
		natsmw.Extract(context.Background(), m, receiver.clock)
		seen <- receiver.see(m.Header)
	}))
	receiver.wantReceivedOnce(t, await(t, seen))
	eventually(t, "the callback's return has acknowledged", func() bool { return must(sub.ConsumerInfo()).AckFloor.Stream == 1 })
}

func TestKeyValueWorksAndCarriesNoTime(t *testing.T) {
	sender, receiver := pair(t, start(t))
	kv := must(sender.js.CreateKeyValue(t.Context(), jetstream.KeyValueConfig{Bucket: "b", Storage: jetstream.MemoryStorage}))
	must(kv.PutString(t.Context(), "key", "value"))
	entry := must(must(receiver.js.KeyValue(t.Context(), "b")).Get(t.Context(), "key"))
	if accepted := receiver.clock.Stats().Accepted; string(entry.Value()) != "value" || accepted != 0 {
		t.Errorf("got %q and %d stamps", entry.Value(), accepted)
	}
}
