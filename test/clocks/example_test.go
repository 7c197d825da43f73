package clocks_test

import (
	"encoding/json"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/hence/hence/clocks/lamport"
	"github.com/hence/hence/examples/embedded/natsd"
	"github.com/hence/hence/hlc"
)

// Three members broadcast at the same time, and all deliver the same sequence.
//
// NATS keeps the order of one connection's messages, which makes the links FIFO. It drops
// messages to a subscriber that is away or slow, which the queue reports as an error.
func Example_totalOrderOverNATS() {
	server := must(natsd.Start())
	defer server.Close()

	// All subscribe before any broadcasts.
	members := []hlc.NodeID{1, 2, 3}
	var conns []*nats.Conn
	var subs []*nats.Subscription
	for range members {
		conn := must(nats.Connect(server.URL()))
		defer conn.Close()
		conns, subs = append(conns, conn), append(subs, must(conn.SubscribeSync("ledger")))
		check(conn.Flush())
	}

	ledgers := make([][]string, len(members))
	var wg sync.WaitGroup
	for i, node := range members {
		wg.Go(func() {
			ledgers[i] = must(runMember(conns[i], subs[i], node, members))
		})
	}
	wg.Wait()

	fmt.Println(ledgers[0])
	fmt.Println(slices.Equal(ledgers[0], ledgers[1]), slices.Equal(ledgers[0], ledgers[2]))
	// Output:
	// [entry 1 entry 2 entry 3]
	// true true
}

// runMember broadcasts one entry, and returns once it has delivered one from each member.
func runMember(conn *nats.Conn, sub *nats.Subscription, node hlc.NodeID, members []hlc.NodeID) ([]string, error) {
	queue := lamport.NewQueue[string](lamport.New(node), members)
	publish := func(m lamport.Message[string]) { check(conn.Publish("ledger", must(json.Marshal(m)))) }

	publish(must(queue.Broadcast(fmt.Sprintf("entry %d", node))))

	var ledger []string
	for len(ledger) < len(members) {
		msg, err := sub.NextMsg(time.Minute)
		if err != nil {
			return nil, fmt.Errorf("waiting for %v: %w", queue.WaitingFor(), err)
		}
		var m lamport.Message[string]
		check(json.Unmarshal(msg.Data, &m))
		if ack := must(queue.Receive(m)); ack != nil {
			publish(*ack)
		}
		for m, ok := queue.Next(); ok; m, ok = queue.Next() {
			ledger = append(ledger, m.Value)
		}
	}
	return ledger, nil
}
