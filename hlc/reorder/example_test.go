package reorder_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/reorder"
)

func Example() {
	ctx := context.Background()
	clock := hlc.New()
	placed, paid, packed, shipped := clock.Now(), clock.Now(), clock.Now(), clock.Now()

	buffer := reorder.New[string](10 * time.Millisecond)
	orders, warehouse := buffer.NewSource(), buffer.NewSource()
	push := func(source *reorder.Source[string], t hlc.Timestamp, event string) {
		if err := source.Push(ctx, t, event); err != nil {
			log.Fatal(err)
		}
	}
	next := func() {
		item, err := buffer.Next(ctx)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%s late=%t\n", item.Value, item.Late)
	}

	push(warehouse, shipped, "shipped")
	push(orders, placed, "placed")
	push(orders, paid, "paid")
	next()
	next()
	next()

	push(warehouse, packed, "packed") // after the wait is over
	next()
	// Output:
	// placed late=false
	// paid late=false
	// shipped late=false
	// packed late=true
}
