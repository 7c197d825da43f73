package bloom_test

import (
	"fmt"
	"log"

	"github.com/hence/hence/clocks/bloom"
)

func Example() {
	a, b := bloom.New(1), bloom.New(2)

	sent, unaware := a.Now(), b.Now()
	received, err := b.Update(sent)
	if err != nil {
		log.Fatal(err)
	}

	fmt.Println(sent.Compare(unaware)) // certain
	fmt.Printf("%v, by accident with a chance of %.3f\n", sent.Compare(received), sent.FalsePositiveRate(received))
	// Output:
	// concurrent
	// before, by accident with a chance of 0.002
}
