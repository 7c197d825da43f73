package natsmw_test

import (
	"errors"
	"net"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/natsmw"
)

type noNetwork struct{}

func (noNetwork) Dial(string, string) (net.Conn, error) { return nil, errors.New("no network") }

// This is here, and not with the tests that have a server, to run on the oldest nats.go.
func TestAChannelSubscriptionLeavesOtherStatusListenersAlone(t *testing.T) {
	nc, err := nats.Connect(nats.DefaultURL, nats.RetryOnFailedConnect(true), nats.SetCustomDialer(noNetwork{}))
	if err != nil {
		t.Fatal(err)
	}
	defer nc.Close()
	closed := nc.StatusChanged(nats.CLOSED)
	conn := natsmw.WrapConn(nc, hlc.New())
	if _, err := conn.ChanSubscribe("not valid", make(chan *nats.Msg)); !errors.Is(err, nats.ErrBadSubject) {
		t.Fatalf("a bad subject: %v", err)
	}
	nc.Close()
	select {
	case <-closed:
	case <-time.After(20 * time.Second):
		t.Error("the user's listener was not told of the close")
	}
}
