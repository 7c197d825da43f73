package nats_test

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/hence/hence/natsmw"
)

const plainStamp = 66 // what a stamp without signature or age adds

// smallStream makes a stream that no wrapper has seen, for NAME.*.in and 1,000 bytes.
func smallStream(t *testing.T, nc *nats.Conn) (jetstream.Stream, string) {
	return newStream(t, must(jetstream.New(nc)), func(c *jetstream.StreamConfig) {
		c.Subjects, c.MaxMsgSize = []string{c.Name + ".*.in"}, 1000
	})
}

func TestAStreamThatAWrapperHasSeenTakesWhatItTakesBare(t *testing.T) {
	s := start(t)
	for name, send := range sendPaths() {
		t.Run(name, func(t *testing.T) {
			p := newPeer(connect(t, s), newClock(0))
			stream, name := smallStream(t, p.conn.Conn)
			must(p.js.Stream(t.Context(), name))
			must(p.legacy.StreamInfo(name))
			for i, size := range []int{1000 - plainStamp + 1, 1000, 500} {
				check(t, send(t.Context(), p, &nats.Msg{Subject: name + ".7.in", Data: make([]byte, size)}))
				eventually(t, "it is stored", func() bool { return must(stream.Info(t.Context())).State.Msgs == uint64(i+1) })
			}
			stampOf(t, must(stream.GetMsg(t.Context(), 3)).Header)
			if n := p.clock.Stats().Unstamped; n != 2 {
				t.Errorf("%d count as unstamped", n)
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
	headed := sized(".7.in", 1000-len("NATS/1.0\r\nk: v\r\n\r\n"))
	headed.Header = nats.Header{"k": {"v"}}
	wantStamp(false, headed)

	config.MaxMsgSize = -1
	must(p.js.UpdateStream(t.Context(), config))
	wantStamp(true, sized(".7.in", 1000))
	stampOf(t, must(stream.GetLastMsgForSubject(t.Context(), name+".7.in")).Header)
}

func TestARefusalTeachesTheLimit(t *testing.T) {
	p := newPeer(connect(t, start(t)), newClock(0))
	stream, name := smallStream(t, p.conn.Conn)
	for api, publish := range map[string]func(string, []byte) error{
		"new": func(subject string, data []byte) error { return errOf(p.js.Publish(t.Context(), subject, data)) },
		"old": func(subject string, data []byte) error { return errOf(p.legacy.Publish(subject, data)) },
	} {
		wantErrorNaming(t, publish(name+".0.in", make([]byte, 980)), "MaxMsgSize")
		for i, size := range []int{980, 1000, 1000 - plainStamp + 1, 900} {
			if err := publish(fmt.Sprint(name, ".", i, ".in"), make([]byte, size)); err != nil {
				t.Errorf("%s API, %d bytes: %v", api, size, err)
			}
		}
		stampOf(t, must(stream.GetLastMsgForSubject(t.Context(), name+".3.in")).Header)
	}
}

type fakeStreams struct{ jetstream.JetStream }

func (fakeStreams) Stream(context.Context, string) (jetstream.Stream, error) {
	return &struct{ jetstream.Stream }{}, nil // any call of it panics
}

func TestAFakeStreamIsNotAskedForItsLimit(t *testing.T) {
	check(t, errOf(natsmw.WrapJetStream(fakeStreams{}, newClock(0)).Stream(t.Context(), "S")))
}
