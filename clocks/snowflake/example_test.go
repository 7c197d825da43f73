package snowflake_test

import (
	"encoding/json"
	"fmt"
	"log"

	"github.com/hence/hence/clocks/snowflake"
	"github.com/hence/hence/hlc"
)

func Example() {
	clock := hlc.New() // the one that stamps your messages; from hlc.Open, to survive restarts
	ids := snowflake.New(clock, 42)

	id, err := ids.Next()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(id.Node(), id.Sequence())
	// Output: 42 0
}

func ExampleID() {
	var order struct{ ID snowflake.ID }
	if err := json.Unmarshal([]byte(`{"ID":"2134955788196646913"}`), &order); err != nil {
		log.Fatal(err)
	}
	fmt.Println(order.ID.Time(), order.ID.Node(), order.ID.Sequence())
	// Output: 2026-12-21 10:15:00.123 +0000 UTC 513 1
}
