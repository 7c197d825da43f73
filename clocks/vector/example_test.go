package vector_test

import (
	"fmt"
	"log"

	"github.com/hence/hence/clocks/vector"
)

func Example() {
	paris, tokyo := vector.New("paris"), vector.New("tokyo")

	sent := paris.Now()
	unaware := tokyo.Now()
	received, err := tokyo.Update(sent)
	if err != nil {
		log.Fatal(err)
	}

	fmt.Println(received)               // {"paris":1,"tokyo":2}
	fmt.Println(sent.Compare(received)) // before
	fmt.Println(sent.Compare(unaware))  // concurrent
	// Output:
	// {"paris":1,"tokyo":2}
	// before
	// concurrent
}

func ExampleClock_Drop() {
	clock := vector.New("api")
	old, err := clock.Update(vector.New("job-17").Now())
	if err != nil {
		log.Fatal(err)
	}

	clock.Drop("job-17")
	now := clock.Now()
	fmt.Println(now, old.Without("job-17").Compare(now))
	// Output: {"api":2} before
}
