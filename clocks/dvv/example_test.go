package dvv_test

import (
	"fmt"
	"log"
	"slices"

	"github.com/hence/hence/clocks/dvv"
	"github.com/hence/hence/clocks/vector"
)

func union(carts [][]string) []string {
	items := slices.Concat(carts...)
	slices.Sort(items)
	return slices.Compact(items)
}

func Example() {
	var cart dvv.Set[[]string]
	read := cart.Version() // two clients read the same version

	cart, err := cart.Put("server", read, []string{"tea"})
	if err != nil {
		log.Fatal(err)
	}
	cart, err = cart.Put("server", read, []string{"milk"})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(cart.Values()) // [[tea] [milk]]: neither write is lost

	cart, err = cart.Resolve("server", union)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(cart.Values(), cart.Version())
	// Output:
	// [[tea] [milk]]
	// [[milk tea]] {"server":3}
}

// With one writer for each replica, a plain version vector finds conflicts.
func Example_versionVector() {
	var synced vector.Vector
	laptop, err := synced.Tick("laptop")
	if err != nil {
		log.Fatal(err)
	}
	phone, err := synced.Tick("phone")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(laptop.Compare(synced), laptop.Compare(phone), laptop.Merge(phone))
	// Output: after concurrent {"laptop":1,"phone":1}
}
