package nats_test

import (
	"context"
	"errors"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/hence/hence/examples/embedded/natsd"
	"github.com/hence/hence/hlc"
	"github.com/hence/hence/natsmw"
)

const plainStamp = 66 // what a stamp without signature or age adds

// smallStream makes a stream that no wrapper has seen, for NAME.*.in and 1,000 bytes.
func smallStream(t *testing.T, nc *nats.Conn) (jetstream.Stream, string) {
	return newStream(t, must(jetstream.New(nc)), func(c *jetstream.StreamConfig) {
		c.Subjects, c.MaxMsgSize = []string{c.Name + ".*.in"}, 1000
	})
}

// What a stream refuses has still reached the core subscribers, so no message may be tried twice.
func TestAStreamTakesWhatItTakesBareAndNothingIsSentTwice(t *testing.T) {
	s := start(t)
	for name, send := range sendPaths() {
		t.Run(name, func(t *testing.T) {
			p := newPeer(connect(t, s), newClock(0))
			stream, root := smallStream(t, connect(t, s))
			live := must(p.conn.Conn.SubscribeSync(root + ".7.in"))
			err := send(t.Context(), p, &nats.Msg{Subject: root + ".7.in", Data: make([]byte, 1001)})
			if (err != nil) != strings.HasPrefix(name, "JetStream") || err != nil && errorClass(err) != "API error 10054" {
				t.Errorf("a message that is too large in any form: %v", err)
			}
			for i, size := range []int{1000 - plainStamp + 1, 1000, 500} {
				check(t, send(t.Context(), p, &nats.Msg{Subject: root + ".7.in", Data: make([]byte, size)}))
				eventually(t, "it is stored", func() bool { return must(stream.Info(t.Context())).State.Msgs == uint64(i+1) })
			}
			stampOf(t, must(stream.GetMsg(t.Context(), 3)).Header)
			check(t, p.conn.FlushTimeout(patience))
			if seen, _, _ := live.Pending(); seen != 4 || p.clock.Stats().Unstamped != 2 {
				t.Errorf("4 messages arrived as %d, and %d count as unstamped", seen, p.clock.Stats().Unstamped)
			}
		})
	}
}

func TestAKnownLimitCostsOnlyTheStampsThatItMust(t *testing.T) {
	p := newPeer(connect(t, start(t)), newClock(0))
	stream, name := smallStream(t, p.conn.Conn)
	_, other := newStream(t, p.js, func(c *jetstream.StreamConfig) { c.Subjects = []string{name + ".*.in.>", name + ".*.out"} })
	config := must(p.js.Stream(t.Context(), name)).CachedInfo().Config
	wantStamp := func(want bool, msg *nats.Msg, opts ...jetstream.PublishOpt) {
		t.Helper()
		before := p.clock.Stats().Unstamped
		ack, err := p.js.PublishMsg(t.Context(), msg, opts...)
		check(t, err)
		if got := p.clock.Stats().Unstamped == before; got != want {
			t.Errorf("%d bytes to %s in %s, beside %s: stamped is %v", len(msg.Data), msg.Subject, ack.Stream, other, got)
		}
	}
	sized := func(subject string, size int) *nats.Msg {
		return &nats.Msg{Subject: name + subject, Data: make([]byte, size)}
	}
	wantStamp(true, sized(".7.in", 1000-plainStamp))
	wantStamp(true, sized(".7.out", 1000))
	wantStamp(true, sized(".7.in.more", 1000))
	wantStamp(false, sized(".7.in", 1000-plainStamp), jetstream.WithMsgID(strings.Repeat("i", 36)))
	id := strings.Repeat("i", 500)
	wantStamp(true, sized(".7.in", 1000-plainStamp-len("Nats-Msg-Id: \r\n"+id)), jetstream.WithMsgID(id))
	must(p.legacy.Publish(name+".7.in", make([]byte, 440), nats.MsgId("2"+id), nats.AckWait(patience)))
	await(t, must(p.js.PublishAsync(name+".7.in", make([]byte, 440), jetstream.WithMsgID("3"+id))).Ok())
	await(t, must(p.legacy.PublishAsync(name+".7.in", make([]byte, 440), nats.MsgId("4"+id))).Ok())
	headed := sized(".7.in", 1000-len("NATS/1.0\r\nk: v\r\n\r\n"))
	headed.Header = nats.Header{"k": {"v"}}
	wantStamp(false, headed)

	config.MaxMsgSize = -1
	must(p.js.UpdateStream(t.Context(), config))
	wantStamp(true, sized(".7.in", 1000))
	stampOf(t, must(stream.GetLastMsgForSubject(t.Context(), name+".7.in")).Header)
}

// isStamped publishes 990 bytes through a wrapper of its own.
func isStamped(t *testing.T, nc *nats.Conn, subject string) bool {
	clock := newClock(0)
	check(t, natsmw.WrapConn(nc, clock).Publish(subject, make([]byte, 990)))
	return clock.Stats().Unstamped == 0
}

func TestLimitsFollowWhatOthersChange(t *testing.T) {
	s := start(t)
	nc, admin := connect(t, s), must(jetstream.New(connect(t, s)))
	config := jetstream.StreamConfig{Name: "S", Subjects: []string{"s"}, MaxMsgSize: 1000}
	becomes := func(stamped bool, after string) {
		t.Helper()
		eventually(t, "the wrapper knows of "+after, func() bool { return isStamped(t, nc, "s") == stamped })
	}
	becomes(true, "nothing")
	must(admin.CreateStream(t.Context(), config))
	becomes(false, "a new stream")
	config.MaxMsgSize = 2000
	must(admin.UpdateStream(t.Context(), config))
	becomes(true, "a higher limit")
	config.MaxMsgSize = 995
	must(admin.UpdateStream(t.Context(), config))
	becomes(false, "a lower limit")
	check(t, admin.DeleteStream(t.Context(), "S"))
	becomes(true, "the stream's deletion")
}

func TestLimitsFollowAChangeDuringAnOutage(t *testing.T) {
	s := start(t)
	var network gate
	nc := connect(t, s, nats.SetCustomDialer(&network))
	isStamped(t, nc, "s")
	network.shut.Store(true)
	check(t, nc.ForceReconnect())
	eventually(t, "the client is away", func() bool { return network.refused.Load() > 0 })
	_, name := smallStream(t, connect(t, s))
	network.shut.Store(false)
	eventually(t, "the wrapper knows of the stream", func() bool { return nc.IsConnected() && !isStamped(t, nc, name+".1.in") })
}

func TestAllWrappersOfAConnectionAskOnceAndLetItBeCollected(t *testing.T) {
	s := start(t)
	spy := connect(t, s)
	for range 256 { // a page of the list
		newStream(t, must(jetstream.New(spy)), func(c *jetstream.StreamConfig) { c.Name = "0" + c.Name })
	}
	must(must(jetstream.New(spy)).CreateStream(t.Context(), jetstream.StreamConfig{Name: "z", Subjects: []string{"z"}, MaxMsgSize: 1000}))

	nc, collected := must(nats.Connect(s.URL())), new(atomic.Bool)
	runtime.AddCleanup(nc, func(collected *atomic.Bool) { collected.Store(true) }, collected)
	eventually(t, "the second page is known", func() bool { return !isStamped(t, nc, "z") })
	sent := nc.Stats().OutMsgs
	for range 100 {
		isStamped(t, nc, "z")
	}
	if n := nc.Stats().OutMsgs - sent; n != 100 {
		t.Errorf("100 messages took %d", n)
	}
	nc.Close()
	eventually(t, "the connection is collected", func() bool { runtime.GC(); return collected.Load() })
}

// restricted returns a connection of a user with the given permissions, and the count of its errors.
func restricted(t *testing.T, permissions server.Permissions) (admin, nc *nats.Conn, errs *atomic.Int64) {
	s := must(natsd.Start(func(o *server.Options) {
		o.NoAuthUser, o.Users = "admin", []*server.User{{Username: "admin"}, {Username: "app", Password: "app", Permissions: &permissions}}
	}))
	t.Cleanup(func() { check(t, s.Close()) })
	errs = new(atomic.Int64)
	return connect(t, s), connect(t, s, nats.UserInfo("app", "app"), nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) { errs.Add(1) })), errs
}

func TestAServerThatWillNotSayIsLoggedOnceAndARefusedPublishGoesAgain(t *testing.T) {
	admin, nc, errs := restricted(t, server.Permissions{Publish: &server.SubjectPermission{Deny: []string{"$JS.>"}}})
	stream, name := smallStream(t, admin)
	events := make(chan hlc.Event, 8)
	p := newPeer(nc, newClock(0, hlc.WithObserver(func(e hlc.Event) { events <- e })))
	check(t, p.conn.Publish(name+".0.in", nil))
	wantErrorNaming(t, await(t, events).Err, "$JS.API.STREAM.LIST", "MaxMsgSize")

	must(p.js.Publish(t.Context(), name+".0.in", make([]byte, 900), jetstream.WithMsgID(strings.Repeat("i", 60))))
	must(p.legacy.Publish(name+".0.in", make([]byte, 1000)))
	for range 2 {
		wantErrorNaming(t, await(t, events).Err, "raise the stream's MaxMsgSize")
	}
	must(p.js.Publish(t.Context(), name+".0.in", make([]byte, 900)))
	stampOf(t, must(stream.GetMsg(t.Context(), 4)).Header)
	if eventually(t, "the denial is handled", func() bool { return errs.Load() > 0 }); errs.Load() != 1 || len(events) > 0 {
		t.Errorf("the error handler ran %d times, and there are %d more events", errs.Load(), len(events))
	}
}

func TestAUserThatMayOnlyPublishIsDeniedOnce(t *testing.T) {
	_, nc, errs := restricted(t, server.Permissions{Subscribe: &server.SubjectPermission{Deny: []string{">"}}})
	events := make(chan hlc.Event, 8)
	check(t, natsmw.WrapConn(nc, newClock(0, hlc.WithObserver(func(e hlc.Event) { events <- e }))).Publish("s", nil))
	if err := await(t, events).Err; !errors.Is(err, nats.ErrPermissionViolation) {
		t.Errorf("reported %v", err)
	}
	if eventually(t, "the denial is handled", func() bool { return errs.Load() > 0 }); errs.Load() != 1 || nc.NumSubscriptions() > 0 {
		t.Errorf("the error handler ran %d times, and %d subscriptions are left", errs.Load(), nc.NumSubscriptions())
	}
}

func TestARefusalRenewsLimitsThatAreNotAnnounced(t *testing.T) {
	admin, nc, errs := restricted(t, server.Permissions{Subscribe: &server.SubjectPermission{Allow: []string{"_INBOX.>"}}})
	isStamped(t, nc, "s")
	stream, name := smallStream(t, admin)
	live := must(admin.SubscribeSync(name + ".>"))
	check(t, admin.FlushTimeout(patience))
	js := newPeer(nc, newClock(0)).js
	if _, err := js.Publish(t.Context(), name+".0.in", make([]byte, 1001)); errorClass(err) != "API error 10054" {
		t.Errorf("a message that is too large in any form: %v", err)
	}
	must(js.Publish(t.Context(), name+".0.in", make([]byte, 1000)))
	stored := must(stream.Info(t.Context())).State.Msgs
	if seen, _, _ := live.Pending(); seen != 2 || stored != 1 || errs.Load() > 1 {
		t.Errorf("2 messages arrived as %d, %d were stored, and the error handler ran %d times", seen, stored, errs.Load())
	}
}

func TestLimitsAreAskedUnderADomainAndNotWithoutJetStream(t *testing.T) {
	for _, domain := range []string{"hub", ""} {
		s := must(natsd.Start(func(o *server.Options) { o.JetStream, o.JetStreamDomain = domain != "", domain }))
		t.Cleanup(func() { check(t, s.Close()) })
		nc, clock := connect(t, s), newClock(0, hlc.WithObserver(func(e hlc.Event) {
			if e.Kind != hlc.Unstamped {
				t.Errorf("reported %+v", e)
			}
		}))
		if check(t, natsmw.WrapConn(nc, clock).Publish("s", nil)); domain != "" {
			_, name := smallStream(t, nc)
			future := must(natsmw.WrapJetStream(must(jetstream.NewWithDomain(nc, domain)), clock).PublishAsync(name+".0.in", make([]byte, 1000)))
			await(t, future.Ok())
		}
	}
}

type fakeStreams struct{ jetstream.JetStream }

func (fakeStreams) CreateStream(context.Context, jetstream.StreamConfig) (jetstream.Stream, error) {
	return &struct{ jetstream.Stream }{}, nil // any call of it panics
}

func TestAFakeStreamIsNotAskedForItsLimit(t *testing.T) {
	check(t, errOf(natsmw.WrapJetStream(fakeStreams{}, newClock(0)).CreateStream(t.Context(), jetstream.StreamConfig{})))
}

// The wrapper's handler of the news may not have run by the next send.
func TestNewsOfALimitCountsAsSoonAsItHasArrived(t *testing.T) {
	s := start(t)
	nc, admin := connect(t, s), connect(t, s)
	isStamped(t, nc, "s")
	news := must(nc.SubscribeSync("$JS.EVENT.ADVISORY.STREAM.CREATED.*"))
	check(t, nc.FlushTimeout(patience))
	for range 50 {
		_, name := smallStream(t, admin)
		must(news.NextMsg(patience))
		check(t, nc.FlushTimeout(patience)) // for the wrapper's own copy
		if isStamped(t, nc, name+".1.in") {
			t.Fatal("a message was stamped that the stream takes only without a stamp")
		}
	}
}
