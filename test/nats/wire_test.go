package nats_test

import (
	"net"
	"os"
	"strings"
	"sync"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/natsmw"
)

// A tap is a connection that records what the client writes.
type tap struct {
	net.Conn
	mu      sync.Mutex
	written strings.Builder
}

func (t *tap) Dial(network, address string) (_ net.Conn, err error) {
	t.Conn, err = net.Dial(network, address)
	return t, err
}

func (t *tap) Write(p []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.written.Write(p)
	return t.Conn.Write(p)
}

// take returns what was written since the last call, with CR LF spelled out so
// that no checkout can convert it.
func (t *tap) take() string {
	t.mu.Lock()
	defer t.mu.Unlock()
	defer t.written.Reset()
	return strings.ReplaceAll(t.written.String(), "\r\n", `\r\n`+"\n")
}

func TestWireFormat(t *testing.T) {
	s := start(t)
	var wire tap
	nc := connect(t, s, nats.SetCustomDialer(&wire))
	_, _ = natsmw.WrapConn(nc, newClock(0)).Request("nobody", nil, patience) // the first send asks about streams
	wire.take()
	check(t, natsmw.WrapConn(nc, newClock(0, hlc.WithNode(0x9f3a5c0e7b1d2468))).Publish("orders.created", []byte("hello")))
	check(t, natsmw.WrapConn(nc, newClock(0, hlc.WithNode(0x9f3a5c0e7b1d2468), signed())).Publish("orders.created", []byte("hello")))
	nc.Close()
	if got, want := wire.take(), strings.ReplaceAll(string(must(os.ReadFile("testdata/publish.golden"))), "\r", ""); got != want {
		t.Errorf("wrote\n%s\nwant\n%s", got, want)
	}
}
