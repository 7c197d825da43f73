package catchup_test

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/hlc/hlctest"
)

// A consumer, a GraphQL resolver or any other code that has the caller's context can wait.
func ExampleGate_Await() {
	gate := catchup.New(func(context.Context) error { fmt.Println("the view has caught up"); return nil })
	read := func(ctx context.Context) error {
		ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
		defer cancel()
		if err := gate.Await(ctx); err != nil {
			return err
		}
		fmt.Println("reading it")
		return nil
	}
	fmt.Println(read(context.Background()))
	// Output:
	// the view has caught up
	// reading it
	// <nil>
}

func Example() {
	var stored, applied atomic.Int64
	gate := catchup.New(func(ctx context.Context) error {
		end := stored.Load()
		return catchup.Poll(ctx, func(context.Context) (string, error) {
			if left := end - applied.Load(); left > 0 {
				return fmt.Sprintf("the view is %d writes behind", left), nil
			}
			return "", nil
		})
	})

	stored.Add(1)
	response := hlc.New().Now() // the stamp that the client brings back
	time.AfterFunc(10*time.Millisecond, func() { applied.Add(1) })

	fmt.Println(gate.Wait(context.Background(), response), applied.Load())
	// Output: <nil> 1
}

// A consumer waits for another view before each message. One pass covers the backlog.
func ExampleNewBounded() {
	passes := 0
	view := func(context.Context) error { passes++; return nil }
	clock := hlc.New()
	gate := catchup.NewBounded(clock, time.Second, view)

	writer := hlc.New(hlc.WithSource(hlctest.NewOffset(-time.Hour))) // makes the stamps of an hour ago
	for range 1000 {
		if err := gate.Wait(context.Background(), writer.Now()); err != nil {
			fmt.Println(err)
		}
	}
	fmt.Println(passes)
	// Output: 1
}
