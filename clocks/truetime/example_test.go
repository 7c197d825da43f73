package truetime_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/hence/hence/clocks/truetime"
)

func ExampleClock_CommitWait() {
	ctx := context.Background()
	clock := truetime.New(truetime.Fixed(5 * time.Millisecond)) // or truetime.Kernel()

	committed, err := clock.CommitWait(ctx) // takes 10 ms; hold the locks until it returns
	if err != nil {
		log.Fatal(err)
	}

	now, err := clock.Now()
	fmt.Println(now.After(committed), err)
	// Output: true <nil>
}

func ExampleLease() {
	clock := truetime.New(truetime.Fixed(5 * time.Millisecond))

	// This lease ends within its margin: too late to use, and too early to take over.
	lease := truetime.Lease{Expires: time.Now().Add(time.Second), Margin: time.Hour}
	fmt.Println(clock.Holds(lease))
	fmt.Println(clock.Expired(lease))
	// Output:
	// false <nil>
	// false <nil>
}
