package nats_test

import (
	"context"
	"net/url"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/nats-io/nats.go/micro"

	"github.com/hence/hence/examples/embedded/natsd"
	"github.com/hence/hence/natsmw"
)

func TestWhatIsSentToTheServerHasNoHeaderOfOurs(t *testing.T) {
	s := start(t)
	for name, send := range sendPaths() {
		p := newTracingPeer(connect(t, s), 0)
		for subject, stamped := range map[string]bool{
			"$SYS.REQ.TEST": false, "$SYS._INBOX.a": false, "$JS.SNAPSHOT.RESTORE.S.a": false,
			"$SYSTEM.a": true, "$JSON": true, "a.$SYS.b": true,
		} {
			got := make(chan nats.Header, 1)
			sub := must(p.conn.Conn.Subscribe(subject, func(m *nats.Msg) {
				got <- m.Header
				_ = m.Respond([]byte(`{"stream":"S","seq":1}`)) // not every path asks for a reply
			}))
			check(t, send(traced(t.Context()), p, &nats.Msg{Subject: subject, Header: nats.Header{"hlc": {"stale"}}}))
			if header := await(t, got); (header != nil) != stamped {
				t.Errorf("%s to %s: header %v", name, subject, header)
			}
			check(t, sub.Unsubscribe())
		}
		if n := p.clock.Stats().Unstamped; n != 0 {
			t.Errorf("%s: %d false alarms", name, n)
		}
		p.conn.Close()
	}
}

// An authorization callout and an account resolver answer such requests.
func TestAReplyToTheServersRequestHasNoHeaderOfOurs(t *testing.T) {
	_, p := pair(t, start(t))
	// A failed reply shows as a timeout.
	must(p.conn.Subscribe("$SYS.REQ.core", func(m *nats.Msg) { _ = p.conn.Respond(m, nil) }))
	check(t, must(p.conn.AddService(serviceConfig())).AddGroup("$SYS.REQ").AddEndpoint("micro",
		micro.HandlerFunc(func(r micro.Request) { _ = r.Respond(nil) })))
	for _, subject := range []string{"$SYS.REQ.core", "$SYS.REQ.micro"} {
		if header := must(p.conn.Conn.Request(subject, nil, patience)).Header; header != nil {
			t.Errorf("%s: header %v", subject, header)
		}
	}
	if header := natsmw.Inject(t.Context(), nats.NewMsg("$SYS.REQ.core"), p.clock).Header; len(header) > 0 {
		t.Errorf("Inject: header %v", header)
	}
	if n := p.clock.Stats().Missing; n != 0 {
		t.Errorf("%d of the server's requests count as missing a stamp", n)
	}
}

func TestTheServersOwnMessagesDoNotCountAsMissingAStamp(t *testing.T) {
	s := start(t)
	for name, p := range map[string]peer{"plain": newPeer(connect(t, s), newClock(0, signed())), "tracing": newTracingPeer(connect(t, s), 0)} {
		t.Run(name, func(t *testing.T) {
			advisories, inbox := must(p.conn.SubscribeSync("$JS.EVENT.ADVISORY.STREAM.CREATED.*")), must(p.conn.SubscribeSync(nats.NewInbox()))
			stream, subject := newStream(t, p.js, func(c *jetstream.StreamConfig) { c.AllowDirect, c.MaxMsgSize = true, 1000 })
			must(stream.CreateConsumer(t.Context(), jetstream.ConsumerConfig{Name: "c", DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: 99}))
			must(p.conn.AddService(serviceConfig()))
			must(p.conn.Request("$SRV.PING.orders", nil, patience))
			must(advisories.NextMsg(patience))
			for _, m := range []*nats.Msg{
				{Subject: "$JS.API.INFO"},
				{Subject: "$SYS.REQ.USER.INFO"},
				{Subject: subject},
				{Subject: subject, Data: make([]byte, 2000)},
				{Subject: "$JS.API.CONSUMER.MSG.NEXT." + subject + ".c", Data: []byte(`{"batch":1,"no_wait":true}`)},
			} {
				must(p.conn.RequestMsg(m, patience))
				check(t, p.conn.PublishRequest(m.Subject, inbox.Subject, m.Data))
				if reply := must(inbox.NextMsg(patience)); p.clock.Stats().Missing != 0 {
					t.Fatalf("the reply from %s counts: %v %s", m.Subject, reply.Header, reply.Data)
				}
			}
			// A stored message that the server hands over still brings its time.
			must(p.conn.Request("$JS.API.DIRECT.GET."+subject, []byte(`{"seq":1}`), patience))
			if stats := p.clock.Stats(); stats.Accepted != 1 || stats.Missing != 0 {
				t.Errorf("accepted %d and missed %d", stats.Accepted, stats.Missing)
			}
			p.conn.Close()
		})
	}
}

func TestEachStampOfAMessageCountsOnce(t *testing.T) {
	s := start(t)
	for form, serve := range handlerForms() {
		t.Run(form, func(t *testing.T) {
			p, got := newTracingPeer(connect(t, s), 0), make(chan context.Context, 1)
			subject := serve(t, p, got)
			both, _ := inBaggage(t.Context(), time.Minute)
			both.Set("hlc", newClock(time.Second, signed()).Stamp())
			for i, header := range []nats.Header{both, nil} {
				check(t, p.conn.Conn.PublishMsg(&nats.Msg{Subject: subject, Header: header}))
				await(t, got)
				if stats := p.clock.Stats(); stats.Accepted != 2 || stats.Missing != uint64(i) {
					t.Errorf("after header %v: accepted %d and missed %d", header, stats.Accepted, stats.Missing)
				}
			}
		})
	}
}

// The hub adds headers as it republishes, and the leaf drops a link that brings too much.
func TestALargeMessageCrossesALeafLinkAsItDoesBare(t *testing.T) {
	for _, limit := range []int32{2 << 10, maxPayload} {
		hub := must(natsd.Start(func(o *server.Options) {
			o.MaxPayload, o.LeafNode.Host, o.LeafNode.Port = limit, "127.0.0.1", server.RANDOM_PORT
		}))
		t.Cleanup(func() { check(t, hub.Close()) })
		leaf := must(natsd.Start(func(o *server.Options) {
			o.MaxPayload, o.JetStream = limit, false
			o.LeafNode.Remotes = []*server.RemoteLeafOpts{{URLs: []*url.URL{hub.LeafURL()}}}
		}))
		t.Cleanup(func() { check(t, leaf.Close()) })
		p, farConn := newPeer(connect(t, hub), longStampClock(t)), connect(t, leaf)
		far := must(farConn.SubscribeSync("out"))
		must(farConn.Subscribe("ping", func(m *nats.Msg) { _ = m.Respond(nil) }))
		eventually(t, "the link is up", func() bool { return errOf(p.conn.Request("ping", nil, patience)) == nil })
		_, subject := newStream(t, p.js, func(c *jetstream.StreamConfig) {
			c.RePublish = &jetstream.RePublish{Source: c.Subjects[0], Destination: "out"}
		})
		const serversHeaders = 190
		for name, send := range sendPaths() {
			for size := int(limit) - serversHeaders; size > int(limit)-2*reserve && size > 0; size -= (int(limit)-size)/4 + 1 {
				check(t, send(t.Context(), p, &nats.Msg{Subject: subject, Data: make([]byte, size)}))
				if got, err := far.NextMsg(patience); err != nil || len(got.Data) != size {
					t.Fatalf("%s of %d bytes, under a limit of %d: %v", name, size, limit, err)
				}
			}
		}
	}
}
