// Under the race detector, sync.Pool drops items at random.
//go:build !race

package nats_test

import (
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/natsmw"
)

// With the server stopped, messages collect in the reconnect buffer and nothing
// else in the process allocates much.
func TestCorePathsAllocateOnlyTheStamp(t *testing.T) {
	s := start(t)
	nc := connect(t, s, nats.ReconnectWait(time.Hour))
	conn := natsmw.WrapConn(nc, hlc.New())
	const runs = 1000
	sub, bareSub := must(conn.SubscribeSync("x")), must(nc.SubscribeSync("x"))
	publishNumbered(t, conn, "x", runs+1)
	s.Stop()
	eventually(t, "the client notices", nc.IsReconnecting)

	msg := &nats.Msg{Subject: "x", Header: nats.Header{"Order": {"1"}}}
	request := &nats.Msg{Reply: "x", Sub: bareSub}
	for name, f := range map[string]func(){
		"Publish":    func() { must(0, conn.Publish("x", nil)) },
		"PublishMsg": func() { must(0, conn.PublishMsg(msg)) },
		"Respond":    func() { must(0, conn.Respond(request, nil)) },
	} {
		if allocs := testing.AllocsPerRun(runs, f); allocs != 1 {
			t.Errorf("%s allocates %v times", name, allocs)
		}
	}
	if allocs := testing.AllocsPerRun(runs, func() { must(sub.NextMsg(patience)) }); allocs != 0 {
		t.Errorf("NextMsg allocates %v times", allocs)
	}
}
