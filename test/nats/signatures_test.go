package nats_test

import (
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/natsmw"
)

// A shop passes a *nats.Conn around, as it did before it had a clock.
type shop struct{ clock *hlc.Clock }

func (s *shop) announce(nc *nats.Conn, order []byte) error {
	return natsmw.WrapConn(nc, s.clock).Publish("orders.created", order)
}

func (s *shop) listen(nc *nats.Conn, handle nats.MsgHandler) (*nats.Subscription, error) {
	return natsmw.WrapConn(nc, s.clock).Subscribe("orders.created", handle)
}

func TestWrappingAtEachCallKeepsSignatures(t *testing.T) {
	nc := connect(t, start(t))
	sender, receiver := &shop{newClock(time.Minute)}, peer{clock: newClock(0)}
	seen := make(chan sighting, 1)
	must((&shop{receiver.clock}).listen(nc, func(msg *nats.Msg) { seen <- receiver.see(msg.Header) }))

	check(t, sender.announce(nc, []byte("order 7")))
	receiver.wantReceivedOnce(t, await(t, seen))

	// Unlike Inject, it still looks for room.
	check(t, sender.announce(nc, make([]byte, maxPayload)))
	if header := await(t, seen).header; header != nil {
		t.Errorf("a message at the limit has the header %v", header)
	}
	wantNoGoroutines(t)
}
