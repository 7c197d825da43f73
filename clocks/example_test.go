package clocks_test

import (
	"fmt"

	"github.com/hence/hence/clocks"
	"github.com/hence/hence/clocks/vector"
)

func ExampleOrder() {
	stored, incoming := vector.New("paris").Now(), vector.New("tokyo").Now()

	switch order := incoming.Compare(stored); order {
	case clocks.After:
		fmt.Println(order, "- replace the stored value")
	case clocks.Before, clocks.Equal:
		fmt.Println(order, "- nothing new")
	case clocks.Concurrent:
		fmt.Println(order, "- keep both")
	}
	// Output: concurrent - keep both
}
