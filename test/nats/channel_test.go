package nats_test

import (
	"errors"
	"strconv"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/natsmw"
)

// publishNumbered publishes 0 to n-1, and returns once the connection has been sent them back.
func publishNumbered(t *testing.T, c *natsmw.Conn, subject string, n int) {
	t.Helper()
	for i := range n {
		check(t, c.Publish(subject, []byte(strconv.Itoa(i))))
	}
	check(t, c.FlushTimeout(patience))
}

func wantNumbered(t *testing.T, ch <-chan *nats.Msg, n int) {
	t.Helper()
	for i := range n {
		if m := await(t, ch); m == nil || string(m.Data) != strconv.Itoa(i) {
			t.Fatalf("message %d of %d is %+v", i, n, m)
		}
	}
}

const burst = 50

// endings are the ways to end a subscription that has been sent a burst.
func endings() map[string]func(*testing.T, *natsmw.Conn, *nats.Subscription) {
	return map[string]func(*testing.T, *natsmw.Conn, *nats.Subscription){
		"Unsubscribe":     func(t *testing.T, _ *natsmw.Conn, s *nats.Subscription) { check(t, s.Unsubscribe()) },
		"AutoUnsubscribe": func(t *testing.T, _ *natsmw.Conn, s *nats.Subscription) { check(t, s.AutoUnsubscribe(burst)) },
		"Close":           func(_ *testing.T, c *natsmw.Conn, _ *nats.Subscription) { c.Close() },
		"Drain": func(t *testing.T, _ *natsmw.Conn, s *nats.Subscription) {
			check(t, s.Drain())
			await(t, s.StatusChanged(nats.SubscriptionClosed))
		},
		"Conn.Drain": func(t *testing.T, c *natsmw.Conn, _ *nats.Subscription) {
			closed := c.StatusChanged(nats.CLOSED)
			check(t, c.Drain())
			await(t, closed)
		},
	}
}

// slowSource holds a receiver back, so that messages are on their way when a subscription ends.
type slowSource struct{ now time.Time }

func (s slowSource) Read() (time.Time, time.Duration) {
	time.Sleep(20 * time.Microsecond)
	return s.now, 0
}

func TestAnEndedChannelSubscriptionHasDeliveredEverything(t *testing.T) {
	s := start(t)
	for name, end := range endings() {
		t.Run(name, func(t *testing.T) {
			nc := connect(t, s)
			conn := natsmw.WrapConn(nc, newClock(0, hlc.WithSource(slowSource{newClock(0).Now().Time()})))
			ch := make(chan *nats.Msg, burst)
			sub := must(conn.ChanSubscribe(name, ch))
			if sub.Type() != nats.ChanSubscription {
				t.Errorf("type %v", sub.Type())
			}
			publishNumbered(t, natsmw.WrapConn(nc, newClock(0)), name, burst)
			end(t, conn, sub)
			close(ch)
			wantNumbered(t, ch, burst)
			wantNoGoroutines(t)
		})
	}
}

func TestAChannelSubscriptionEndsWithTheUsersClosedHandler(t *testing.T) {
	s := start(t)
	for name, end := range endings() {
		t.Run(name, func(t *testing.T) {
			sender, receiver := pair(t, s)
			ch, closed := make(chan *nats.Msg, burst), make(chan string, 2)
			sub := must(receiver.conn.ChanSubscribe(name, ch))
			sub.SetClosedHandler(func(subject string) { closed <- subject })
			publishNumbered(t, sender.conn, name, burst)
			end(t, receiver.conn, sub)
			await(t, closed)
			wantNumbered(t, ch, burst)
			wantNoGoroutines(t)
		})
	}
}

func TestClosingTheConnectionEndsEveryRelay(t *testing.T) {
	_, p := pair(t, start(t))
	for range 3 {
		must(p.conn.ChanSubscribe("x", make(chan *nats.Msg))).SetClosedHandler(func(string) {})
	}
	p.conn.Close()
	wantNoGoroutines(t)
}

// One channel for several subjects is how nats.go users keep the order across them.
func TestSubscriptionsThatShareAChannelKeepTheirOrder(t *testing.T) {
	const n = 2000
	nc, clock := connect(t, start(t)), newClock(0)
	for name, subscribe := range map[string]func(string, chan *nats.Msg) (*nats.Subscription, error){
		"bare":    nc.ChanSubscribe,
		"wrapped": natsmw.WrapConn(nc, clock).ChanSubscribe,
		"wrapped at each call": func(subject string, ch chan *nats.Msg) (*nats.Subscription, error) {
			return natsmw.WrapConn(nc, clock).ChanSubscribe(subject, ch)
		},
	} {
		t.Run(name, func(t *testing.T) {
			ch := make(chan *nats.Msg, n)
			subs := []*nats.Subscription{must(subscribe("a", ch)), must(subscribe("b", ch)), must(subscribe("c", ch))}
			if _, err := subscribe("no good", ch); !errors.Is(err, nats.ErrBadSubject) {
				t.Errorf("a bad subject: %v", err)
			}
			// The others go on as each one ends.
			for ; len(subs) > 0; subs = subs[1:] {
				for i := range n {
					check(t, nc.Publish(subs[i%len(subs)].Subject, []byte(strconv.Itoa(i))))
				}
				check(t, nc.FlushTimeout(patience))
				check(t, subs[0].Unsubscribe())
				if len(ch) != n {
					t.Fatalf("%d of %d messages had arrived when Unsubscribe returned", len(ch), n)
				}
				wantNumbered(t, ch, n)
			}
			wantNoGoroutines(t)

			again := must(subscribe("a", ch))
			check(t, nc.Publish("a", []byte("0")))
			wantNumbered(t, ch, 1)
			check(t, again.Unsubscribe())
		})
	}
}

func asyncErrors(nc *nats.Conn) <-chan error {
	errs := make(chan error, 2*burst)
	nc.SetErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { errs <- err })
	return errs
}

// dropsReported returns a peer, and a check that its clock was told of n dropped
// messages. The error handler must stay out of it: only nats.go may call that.
func dropsReported(t *testing.T) (peer, func(n string)) {
	events := make(chan hlc.Event, 1)
	p := newPeer(connect(t, start(t)), newClock(0, hlc.WithObserver(func(e hlc.Event) { events <- e })))
	errs := asyncErrors(p.conn.Conn)
	return p, func(n string) {
		t.Helper()
		e := await(t, events)
		if wantErrorNaming(t, e.Err, n+" on their way", "larger channel"); e.Where != "x" || !errors.Is(e.Err, nats.ErrSlowConsumer) {
			t.Errorf("event %+v", e)
		}
		if wantNoGoroutines(t); len(errs) > 0 {
			t.Errorf("the error handler got %v", <-errs)
		}
	}
}

func TestAChannelClosedTooEarlyIsReportedAndNoPanic(t *testing.T) {
	p, reported := dropsReported(t)
	ch := make(chan *nats.Msg, 1)
	close(ch)
	sub := must(p.conn.ChanSubscribe("x", ch))
	publishNumbered(t, p.conn, "x", 1)
	check(t, sub.Unsubscribe())
	reported("1")
}

func TestAFullChannelIsASlowConsumer(t *testing.T) {
	sender, receiver := pair(t, start(t))
	errs := asyncErrors(receiver.conn.Conn)
	ch := make(chan *nats.Msg, 4)
	sub := must(receiver.conn.ChanSubscribe("x", ch))
	publishNumbered(t, sender.conn, "x", burst)
	if err := await(t, errs); !errors.Is(err, nats.ErrSlowConsumer) {
		t.Errorf("got %v", err)
	}
	kept := burst - must(sub.Dropped())
	if kept < cap(ch) || kept > 2*cap(ch)+2 {
		t.Fatalf("kept %d messages for a channel of %d", kept, cap(ch))
	}
	for range kept {
		await(t, ch)
	}
	publishNumbered(t, sender.conn, "x", 1)
	wantNumbered(t, ch, 1)
}

func TestWhatAnUnreadChannelCannotHoldIsReportedAtTheEnd(t *testing.T) {
	p, reported := dropsReported(t)
	ch := make(chan *nats.Msg, 2)
	must(p.conn.ChanSubscribe("x", ch))
	publishNumbered(t, p.conn, "x", 3)
	p.conn.Close()
	wantNumbered(t, ch, 2)
	reported("1")
}

func TestAnUnbufferedChannelIsServed(t *testing.T) {
	sender, receiver := pair(t, start(t))
	ch := make(chan *nats.Msg)
	must(receiver.conn.ChanSubscribe("x", ch))
	for range 3 {
		publishNumbered(t, sender.conn, "x", 1)
		wantNumbered(t, ch, 1)
	}
}

func TestAutoUnsubscribeSetInAdvanceDeliversItsCount(t *testing.T) {
	sender, receiver := pair(t, start(t))
	ch := make(chan *nats.Msg, burst)
	check(t, must(receiver.conn.ChanSubscribe("x", ch)).AutoUnsubscribe(5))
	publishNumbered(t, sender.conn, "x", burst)
	if len(ch) != 5 {
		t.Errorf("delivered %d", len(ch))
	}
	wantNoGoroutines(t)
}

func TestASyncSubscriptionKeepsItsLimitsAndDrains(t *testing.T) {
	sender, receiver := pair(t, start(t))
	sub := must(receiver.conn.SubscribeSync("x"))
	check(t, sub.SetPendingLimits(3, -1))
	publishNumbered(t, sender.conn, "x", 5)
	if _, err := sub.NextMsg(patience); !errors.Is(err, nats.ErrSlowConsumer) {
		t.Errorf("got %v", err)
	}
	check(t, sub.Drain())
	read := 0
	for _, err := range sub.Msgs() {
		if err == nil {
			read++
		}
	}
	if accepted := receiver.clock.Stats().Accepted; read != 3 || accepted != 3 {
		t.Errorf("read %d and accepted %d, want 3", read, accepted)
	}
}

// nats.go ends a subscription under the connection's lock, which the observer needs.
func TestAnObserverThatPublishesCannotDeadlockUnsubscribe(t *testing.T) {
	nc := connect(t, start(t))
	observing, locked, published := make(chan struct{}), make(chan struct{}), make(chan error, 1)
	clock := newClock(0, hlc.WithObserver(func(hlc.Event) {
		close(observing)
		<-locked
		published <- nc.Publish("alerts", nil)
	}))
	ch := make(chan *nats.Msg, 1)
	sub := must(natsmw.WrapConn(nc, clock).ChanSubscribe("x", ch))
	check(t, nc.PublishMsg(&nats.Msg{Subject: "x", Data: []byte("0"), Header: nats.Header{"hlc": {"malformed"}}}))
	await(t, observing)
	unsubscribed := make(chan error, 1)
	go func() { unsubscribed <- sub.Unsubscribe() }()
	eventually(t, "Unsubscribe waits for the relay", func() bool { return len(unsubscribed) == 1 || running("(*relay).leave") })
	close(locked)
	check(t, await(t, unsubscribed))
	check(t, await(t, published))
	wantNumbered(t, ch, 1)
}
