package nats_test

import (
	"context"
	"errors"
	"iter"
	"maps"
	"reflect"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/natsmw"
)

// A sendPath sends m through one method of a Conn. Only those with Msg in their
// name pass on m's header.
type sendPath func(c *natsmw.Conn, m *nats.Msg) error

func publishPaths() map[string]sendPath {
	// requestFor fakes a request that was delivered on c and asks for a reply on m's subject.
	requestFor := func(c *natsmw.Conn, m *nats.Msg) *nats.Msg {
		return &nats.Msg{Reply: m.Subject, Sub: must(c.Conn.SubscribeSync("unused"))}
	}
	return map[string]sendPath{
		"Publish":               func(c *natsmw.Conn, m *nats.Msg) error { return c.Publish(m.Subject, m.Data) },
		"PublishRequest":        func(c *natsmw.Conn, m *nats.Msg) error { return c.PublishRequest(m.Subject, "reply", m.Data) },
		"PublishMsg":            (*natsmw.Conn).PublishMsg,
		"PublishMsgWithContext": func(c *natsmw.Conn, m *nats.Msg) error { return c.PublishMsgWithContext(context.Background(), m) },
		"Respond":               func(c *natsmw.Conn, m *nats.Msg) error { return c.Respond(requestFor(c, m), m.Data) },
		"RespondMsg":            func(c *natsmw.Conn, m *nats.Msg) error { return c.RespondMsg(requestFor(c, m), m) },
	}
}

type requestPath func(ctx context.Context, c *natsmw.Conn, m *nats.Msg) (*nats.Msg, error)

func requestPaths() map[string]requestPath {
	return map[string]requestPath{
		"Request": func(_ context.Context, c *natsmw.Conn, m *nats.Msg) (*nats.Msg, error) {
			return c.Request(m.Subject, m.Data, patience)
		},
		"RequestMsg": func(_ context.Context, c *natsmw.Conn, m *nats.Msg) (*nats.Msg, error) {
			return c.RequestMsg(m, patience)
		},
		"RequestWithContext": func(ctx context.Context, c *natsmw.Conn, m *nats.Msg) (*nats.Msg, error) {
			return c.RequestWithContext(ctx, m.Subject, m.Data)
		},
		"RequestMsgWithContext": func(ctx context.Context, c *natsmw.Conn, m *nats.Msg) (*nats.Msg, error) {
			return c.RequestMsgWithContext(ctx, m)
		},
	}
}

// A subscribePath subscribes through one method of a Conn and calls see, as
// early as user code could, with the first message.
type subscribePath func(c *natsmw.Conn, subject string, see nats.MsgHandler) (*nats.Subscription, error)

// viaChannel returns a channel whose first message goes to see.
func viaChannel(see nats.MsgHandler) chan *nats.Msg {
	ch := make(chan *nats.Msg, 1)
	go func() { see(<-ch) }()
	return ch
}

func subscribePaths() map[string]subscribePath {
	viaNextMsg := func(sub *natsmw.Subscription, see nats.MsgHandler) (*nats.Subscription, error) {
		go func() { see(must(sub.NextMsg(patience))) }()
		return sub.Subscription, nil
	}
	return map[string]subscribePath{
		"Subscribe": (*natsmw.Conn).Subscribe,
		"QueueSubscribe": func(c *natsmw.Conn, s string, see nats.MsgHandler) (*nats.Subscription, error) {
			return c.QueueSubscribe(s, "q", see)
		},
		"SubscribeHandler": func(c *natsmw.Conn, s string, see nats.MsgHandler) (*nats.Subscription, error) {
			return c.SubscribeHandler(s, func(_ context.Context, m *nats.Msg) { see(m) })
		},
		"QueueSubscribeHandler": func(c *natsmw.Conn, s string, see nats.MsgHandler) (*nats.Subscription, error) {
			return c.QueueSubscribeHandler(s, "q", func(_ context.Context, m *nats.Msg) { see(m) })
		},
		"ChanSubscribe": func(c *natsmw.Conn, s string, see nats.MsgHandler) (*nats.Subscription, error) {
			return c.ChanSubscribe(s, viaChannel(see))
		},
		"ChanQueueSubscribe": func(c *natsmw.Conn, s string, see nats.MsgHandler) (*nats.Subscription, error) {
			return c.ChanQueueSubscribe(s, "q", viaChannel(see))
		},
		"QueueSubscribeSyncWithChan": func(c *natsmw.Conn, s string, see nats.MsgHandler) (*nats.Subscription, error) {
			return c.QueueSubscribeSyncWithChan(s, "q", viaChannel(see))
		},
		"SubscribeSync": func(c *natsmw.Conn, s string, see nats.MsgHandler) (*nats.Subscription, error) {
			return viaNextMsg(must(c.SubscribeSync(s)), see)
		},
		"QueueSubscribeSync": func(c *natsmw.Conn, s string, see nats.MsgHandler) (*nats.Subscription, error) {
			return viaNextMsg(must(c.QueueSubscribeSync(s, "q")), see)
		},
	}
}

func readPaths() map[string]func(context.Context, *natsmw.Subscription) (*nats.Msg, error) {
	first := func(msgs iter.Seq2[*nats.Msg, error]) (*nats.Msg, error) {
		for msg, err := range msgs {
			return msg, err
		}
		return nil, errors.New("the iterator yielded nothing")
	}
	return map[string]func(context.Context, *natsmw.Subscription) (*nats.Msg, error){
		"NextMsg":            func(_ context.Context, s *natsmw.Subscription) (*nats.Msg, error) { return s.NextMsg(patience) },
		"NextMsgWithContext": func(ctx context.Context, s *natsmw.Subscription) (*nats.Msg, error) { return s.NextMsgWithContext(ctx) },
		"Msgs":               func(_ context.Context, s *natsmw.Subscription) (*nats.Msg, error) { return first(s.Msgs()) },
		"MsgsTimeout": func(_ context.Context, s *natsmw.Subscription) (*nats.Msg, error) {
			return first(s.MsgsTimeout(patience))
		},
	}
}

// forwarded returns a message as a relay might hold it, with stale stamps.
func forwarded(subject string) *nats.Msg {
	return &nats.Msg{Subject: subject, Data: []byte("body"), Header: nats.Header{"hlc": {"stale"}, "HLC": {"stale"}, "Order": {"1", "2"}}}
}

// wantFreshStamp checks a message that was sent as forwarded(subject) after the time before.
func wantFreshStamp(t *testing.T, sent *nats.Msg, got nats.Header, before hlc.Timestamp) {
	t.Helper()
	if stamp := stampOf(t, got); !stamp.After(before) || stamp.Node() != before.Node() || got["HLC"] != nil {
		t.Errorf("header %v: want only a stamp after %v", got, before)
	}
	if !reflect.DeepEqual(sent, forwarded(sent.Subject)) {
		t.Errorf("the caller's message became %+v", sent)
	}
}

func TestEveryPublishIsStamped(t *testing.T) {
	s := start(t)
	for name, publish := range publishPaths() {
		t.Run(name, func(t *testing.T) {
			sender, receiver := pair(t, s)
			sub := must(receiver.conn.SubscribeSync(name))
			sent, before := forwarded(name), sender.clock.Now()
			check(t, publish(sender.conn, sent))
			got := must(sub.NextMsg(patience))
			receiver.wantReceivedOnce(t, receiver.see(got.Header))
			wantFreshStamp(t, sent, got.Header, before)
			if string(got.Data) != "body" || (len(got.Header["Order"]) == 2) != strings.Contains(name, "Msg") || (got.Reply == "reply") != (name == "PublishRequest") {
				t.Errorf("received %+v", got)
			}
		})
	}
}

func TestEveryRequestCarriesTimeBothWays(t *testing.T) {
	s := start(t)
	for name, request := range requestPaths() {
		t.Run(name, func(t *testing.T) {
			responder, client := pair(t, s)
			requests := make(chan nats.Header, 1)
			must(responder.conn.Subscribe(name, func(m *nats.Msg) {
				requests <- m.Header
				_ = responder.conn.Respond(m, nil) // a failure shows as a timeout
			}))
			sent, before := forwarded(name), client.clock.Now()
			reply := must(request(t.Context(), client.conn, sent))
			client.wantReceivedOnce(t, client.see(reply.Header))
			wantFreshStamp(t, sent, await(t, requests), before)

			// The server's 503 has no stamp, and is no message.
			if _, err := request(t.Context(), client.conn, forwarded("nobody")); !errors.Is(err, nats.ErrNoResponders) {
				t.Errorf("without a responder: %v", err)
			}
		})
	}
}

func TestEverySubscriptionUpdatesTheClockFirst(t *testing.T) {
	s := start(t)
	for name, subscribe := range subscribePaths() {
		t.Run(name, func(t *testing.T) {
			sender, receiver := pair(t, s)
			seen := make(chan sighting, 1)
			sub := must(subscribe(receiver.conn, name, func(m *nats.Msg) { seen <- receiver.see(m.Header) }))
			if (sub.Queue == "q") != strings.Contains(name, "Queue") {
				t.Errorf("queue group %q", sub.Queue)
			}
			check(t, sender.conn.Publish(name, nil))
			receiver.wantReceivedOnce(t, await(t, seen))
		})
	}
}

func TestEveryReadOfASyncSubscriptionUpdatesTheClock(t *testing.T) {
	s := start(t)
	for name, read := range readPaths() {
		t.Run(name, func(t *testing.T) {
			sender, receiver := pair(t, s)
			sub := must(receiver.conn.SubscribeSync(name))
			check(t, sub.AutoUnsubscribe(1))
			check(t, sender.conn.Publish(name, nil))
			receiver.wantReceivedOnce(t, receiver.see(must(read(t.Context(), sub)).Header))
			if _, err := read(t.Context(), sub); !errors.Is(err, nats.ErrMaxMessages) {
				t.Errorf("after the last message: %v", err)
			}
			if _, err := read(t.Context(), nil); !errors.Is(err, nats.ErrBadSubscription) {
				t.Errorf("on a nil subscription: %v", err)
			}
		})
	}
}

func TestRepliesThroughTheMessageBypassTheWrapper(t *testing.T) {
	responder, client := pair(t, start(t))
	requests, replies := must(responder.conn.SubscribeSync("ask")), must(client.conn.SubscribeSync("answer"))
	check(t, client.conn.PublishRequest("ask", "answer", nil))
	request := must(requests.NextMsg(patience))
	asked := stampOf(t, request.Header)

	check(t, responder.conn.RespondMsg(request, request))
	if got := stampOf(t, must(replies.NextMsg(patience)).Header); !got.After(asked) {
		t.Errorf("Conn.RespondMsg echoed %v", got)
	}
	check(t, request.Respond(nil))
	if got := must(replies.NextMsg(patience)).Header; got != nil {
		t.Errorf("Msg.Respond sent %v: update the docs", got)
	}
	check(t, request.RespondMsg(request))
	if got := stampOf(t, must(replies.NextMsg(patience)).Header); got != asked {
		t.Errorf("Msg.RespondMsg sent %v: update the docs", got)
	}
}

func TestConcurrentPublishesKeepTheirOwnStampsAndHeaders(t *testing.T) {
	const publishers, each = 8, 250
	sender, receiver := pair(t, start(t))
	sub := must(receiver.conn.SubscribeSync("x"))
	var wg sync.WaitGroup
	defer wg.Wait()
	for p := range publishers {
		wg.Go(func() {
			id := strconv.Itoa(p)
			for range each {
				if err := sender.conn.PublishMsg(&nats.Msg{Subject: "x", Data: []byte(id), Header: nats.Header{id: {id}}}); err != nil {
					t.Error(err)
				}
			}
		})
	}
	stamps, last := map[hlc.Timestamp]bool{}, map[string]hlc.Timestamp{}
	for range publishers * each {
		m := must(sub.NextMsg(patience))
		id, stamp := string(m.Data), stampOf(t, m.Header)
		if len(m.Header) != 2 || m.Header.Get(id) != id || stamps[stamp] || !stamp.After(last[id]) {
			t.Fatalf("publisher %s: header %v after %v", id, m.Header, last[id])
		}
		stamps[stamp], last[id] = true, stamp
	}
}

func TestBadArgumentsGetTheErrorsOfTheBareClient(t *testing.T) {
	p, _ := pair(t, start(t))
	type conn interface {
		Publish(string, []byte) error
		PublishMsg(*nats.Msg) error
		PublishRequest(string, string, []byte) error
		RequestMsg(*nats.Msg, time.Duration) (*nats.Msg, error)
		RequestMsgWithContext(context.Context, *nats.Msg) (*nats.Msg, error)
		Subscribe(string, nats.MsgHandler) (*nats.Subscription, error)
		ChanSubscribe(string, chan *nats.Msg) (*nats.Subscription, error)
	}
	var noContext context.Context
	errs := func(c conn, respond func(*nats.Msg, []byte) error) map[string]error {
		return map[string]error{
			"empty subject":    c.Publish("", nil),
			"too large":        c.Publish("x", make([]byte, maxPayload+1)),
			"nil message":      c.PublishMsg(nil),
			"bad key":          c.PublishMsg(&nats.Msg{Subject: "x", Header: nats.Header{"a b": {"c"}}}),
			"empty reply":      c.PublishRequest("x", "", nil),
			"nil request":      errOf(c.RequestMsg(nil, patience)),
			"nil request, ctx": errOf(c.RequestMsgWithContext(t.Context(), nil)),
			"nil context":      errOf(c.RequestMsgWithContext(noContext, nats.NewMsg("x"))),
			"nil callback":     errOf(c.Subscribe("x", nil)),
			"nil channel":      errOf(c.ChanSubscribe("x", nil)),
			"bad subject":      errOf(c.ChanSubscribe("a b", make(chan *nats.Msg))),
			"respond to nil":   respond(nil, nil),
			"respond, unbound": respond(&nats.Msg{Reply: "x"}, nil),
			"respond, no one":  respond(&nats.Msg{Sub: &nats.Subscription{}}, nil),
		}
	}
	if got, want := errs(p.conn, p.conn.Respond), errs(p.conn.Conn, (*nats.Msg).Respond); !maps.Equal(got, want) {
		t.Errorf("got  %v\nwant %v", got, want)
	}
	for want, got := range map[error]error{
		nats.ErrInvalidContext:  p.conn.PublishMsgWithContext(noContext, nats.NewMsg("x")),
		nats.ErrInvalidMsg:      errors.Join(p.conn.PublishMsgWithContext(t.Context(), nil), p.conn.RespondMsg(nats.NewMsg("x"), nil)),
		nats.ErrBadSubscription: errOf(p.conn.SubscribeHandler("x", nil)),
	} {
		if !errors.Is(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
	}
	sub, err := p.conn.SubscribeSync("")
	if !errors.Is(err, nats.ErrBadSubject) || sub.IsValid() || sub.Unsubscribe() == nil || sub.Drain() == nil {
		t.Errorf("SubscribeSync gave %v, %v", sub, err)
	}
	if n := p.clock.Stats().Unstamped; n != 0 {
		t.Errorf("%d messages that were never sent count as unstamped", n)
	}
}

func errOf[T any](_ T, err error) error { return err }
