package itc_test

import (
	"fmt"
	"log"

	"github.com/hence/hence/clocks/itc"
)

func Example() {
	coordinator := itc.Seed()

	share, err := coordinator.Fork() // can travel to another process as JSON
	if err != nil {
		log.Fatal(err)
	}
	worker, err := itc.New(share)
	if err != nil {
		log.Fatal(err)
	}

	planned, worked := coordinator.Now(), worker.Now()
	fmt.Println(planned, worked, planned.Compare(worked))

	if err := coordinator.Join(worker.Retire()); err != nil {
		log.Fatal(err)
	}
	done := coordinator.Now() // a single number again
	fmt.Println(done, done.Compare(worked))
	// Output:
	// (0, 1, 0) (0, 0, 1) concurrent
	// 2 after
}
