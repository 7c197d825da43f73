package lamport_test

import (
	"fmt"
	"log"

	"github.com/hence/hence/clocks/lamport"
	"github.com/hence/hence/hlc"
)

func Example() {
	a, b := lamport.New(1), lamport.New(2)
	sent := a.Now()
	received, err := b.Update(sent)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(received, sent.Before(received))
	// Output: 00000000000000000002-0000000000000002 true
}

func ExampleQueue() {
	members := []hlc.NodeID{1, 2}
	a := lamport.NewQueue[string](lamport.New(1), members)
	b := lamport.NewQueue[string](lamport.New(2), members)

	m, err := a.Broadcast("deposit")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("waiting for", a.WaitingFor())

	ack, err := b.Receive(m)
	if err != nil {
		log.Fatal(err)
	}
	if _, err := a.Receive(*ack); err != nil {
		log.Fatal(err)
	}
	for m, ok := a.Next(); ok; m, ok = a.Next() {
		fmt.Println("deliver", m.Value)
	}
	// Output:
	// waiting for [0000000000000002]
	// deliver deposit
}
