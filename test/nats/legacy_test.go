package nats_test

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/natsmw"
)

type legacyStorePath func(js nats.JetStreamContext, m *nats.Msg, opts ...nats.PubOpt) error

func legacyStorePaths() map[string]legacyStorePath {
	return map[string]legacyStorePath{
		"Publish": func(js nats.JetStreamContext, m *nats.Msg, opts ...nats.PubOpt) error {
			return errOf(js.Publish(m.Subject, m.Data, opts...))
		},
		"PublishMsg": func(js nats.JetStreamContext, m *nats.Msg, opts ...nats.PubOpt) error {
			return errOf(js.PublishMsg(m, opts...))
		},
		"PublishAsync": func(js nats.JetStreamContext, m *nats.Msg, opts ...nats.PubOpt) error {
			return settleLegacy(js.PublishAsync(m.Subject, m.Data, opts...))
		},
		"PublishMsgAsync": func(js nats.JetStreamContext, m *nats.Msg, opts ...nats.PubOpt) error {
			return settleLegacy(js.PublishMsgAsync(m, opts...))
		},
	}
}

func settleLegacy(future nats.PubAckFuture, err error) error {
	if err != nil {
		return err
	}
	select {
	case <-future.Ok():
		return nil
	case err := <-future.Err():
		return err
	case <-time.After(patience):
		return nats.ErrTimeout
	}
}

// A legacyReadPath calls see, as early as user code could, with the first message
// of a stream that takes its own name as a subject.
type legacyReadPath func(js nats.JetStreamContext, stream string, see nats.MsgHandler) (*nats.Subscription, error)

func legacyReadPaths() map[string]legacyReadPath {
	return map[string]legacyReadPath{
		"Subscribe": func(js nats.JetStreamContext, s string, see nats.MsgHandler) (*nats.Subscription, error) {
			return js.Subscribe(s, see)
		},
		"QueueSubscribe": func(js nats.JetStreamContext, s string, see nats.MsgHandler) (*nats.Subscription, error) {
			return js.QueueSubscribe(s, "q", see)
		},
		"ChanSubscribe": func(js nats.JetStreamContext, s string, see nats.MsgHandler) (*nats.Subscription, error) {
			return js.ChanSubscribe(s, viaChannel(see))
		},
		"ChanQueueSubscribe": func(js nats.JetStreamContext, s string, see nats.MsgHandler) (*nats.Subscription, error) {
			return js.ChanQueueSubscribe(s, "q", viaChannel(see))
		},
		"GetMsg": func(js nats.JetStreamContext, s string, see nats.MsgHandler) (*nats.Subscription, error) {
			see(&nats.Msg{Header: must(js.GetMsg(s, 1)).Header})
			return nil, nil
		},
		"GetLastMsg": func(js nats.JetStreamContext, s string, see nats.MsgHandler) (*nats.Subscription, error) {
			see(&nats.Msg{Header: must(js.GetLastMsg(s, s)).Header})
			return nil, nil
		},
	}
}

func TestTheOldAPICarriesTimeFromEveryPublishToEveryReader(t *testing.T) {
	s := start(t)
	for publishName, publish := range legacyStorePaths() {
		for readName, read := range legacyReadPaths() {
			t.Run(publishName+"/"+readName, func(t *testing.T) {
				sender, receiver := pair(t, s)
				_, subject := newStream(t, sender.js)
				sent, before := forwarded(subject), sender.clock.Now()
				check(t, publish(sender.legacy, sent, nats.MsgId("id")))
				seen := make(chan sighting, 1)
				must(read(receiver.legacy, subject, func(m *nats.Msg) { seen <- receiver.see(m.Header) }))
				got := await(t, seen)
				receiver.wantReceivedOnce(t, got)
				if wantFreshStamp(t, sent, got.header, before); got.header.Get(nats.MsgIdHdr) != "id" {
					t.Error("the publish option was lost")
				}
			})
		}
	}
}

func TestTheOldAPIMakesTheSameConsumersAndAcksAsBare(t *testing.T) {
	_, p := pair(t, start(t))
	for name, read := range legacyReadPaths() {
		var outcomes []string
		for _, js := range []nats.JetStreamContext{unwrap(p.legacy), p.legacy} {
			_, subject := newStream(t, p.js)
			must(js.Publish(subject, nil))
			msgs := make(chan *nats.Msg, 1)
			sub := must(read(js, subject, func(m *nats.Msg) { msgs <- m }))
			if sub == nil {
				continue
			}
			if msg := await(t, msgs); sub.Type() == nats.ChanSubscription {
				outcomes = append(outcomes, fmt.Sprint(must(sub.ConsumerInfo()).NumAckPending, msg.AckSync()))
			}
			eventually(t, name+" has acked", func() bool { return must(sub.ConsumerInfo()).AckFloor.Stream == 1 })
			info := must(sub.ConsumerInfo())
			check(t, sub.Unsubscribe())
			outcomes = append(outcomes, fmt.Sprint(sub.Type(), info.Config.MaxAckPending, errOf(js.ConsumerInfo(subject, info.Name))))
		}
		if half := len(outcomes) / 2; fmt.Sprint(outcomes[:half]) != fmt.Sprint(outcomes[half:]) {
			t.Errorf("%s: bare %v, wrapped %v", name, outcomes[:half], outcomes[half:])
		}
	}
	wantNoGoroutines(t)
}

// Flow control and the refetching of what was dropped both look at the channel.
func TestAnOrderedConsumerOfTheOldAPIFillsASmallChannelInOrder(t *testing.T) {
	const n = 300
	sender, receiver := pair(t, start(t))
	_, subject := newStream(t, sender.js)
	publishNumbered(t, sender.conn, subject, n)
	ch := make(chan *nats.Msg, 64)
	must(receiver.legacy.ChanSubscribe(subject, ch, nats.OrderedConsumer(), nats.IdleHeartbeat(100*time.Millisecond)))
	wantNumbered(t, ch, n)
	if stats := receiver.clock.Stats(); stats.Accepted != n || stats.Missing != 0 {
		t.Errorf("accepted %d and missed %d", stats.Accepted, stats.Missing)
	}
}

func TestTheOldAPIContinuesTheContextInItsOptions(t *testing.T) {
	p := newPeer(connect(t, start(t)), newClock(0), stockPropagator())
	_, subject := newStream(t, p.js)
	must(p.legacy.Publish(subject, nil, nats.Context(traced(t.Context()))))
	msg := must(must(p.legacy.PullSubscribe(subject, "d")).Fetch(1))[0]
	if ctx := natsmw.Extract(t.Context(), msg, p.clock, stockPropagator()); !isTraced(ctx) {
		t.Errorf("header %v", msg.Header)
	} else if receipt, _ := hlc.FromContext(ctx); receipt.Remote != stampOf(t, msg.Header) || p.clock.Stats().Accepted != 1 {
		t.Errorf("receipt %+v", receipt)
	}
}

func TestTheOldAPIRefusesWhatBareRefuses(t *testing.T) {
	_, p := pair(t, start(t))
	_, subject := newStream(t, p.js)
	if js, err := p.conn.JetStream(nats.PublishAsyncMaxPending(0)); js != nil || err == nil {
		t.Errorf("a bad option gave %v, %v", js, err)
	}
	for _, err := range []error{errOf(p.legacy.Subscribe(subject, nil)), errOf(p.legacy.ChanSubscribe(subject, nil))} {
		if !errors.Is(err, nats.ErrBadSubscription) {
			t.Errorf("nowhere to deliver: %v", err)
		}
	}
	if _, err := p.legacy.ChanSubscribe("no.stream", make(chan *nats.Msg, 1)); !errors.Is(err, nats.ErrNoMatchingStream) {
		t.Errorf("no stream: %v", err)
	}
	wantNoGoroutines(t)
}
