package snowflake_test

import (
	"encoding/json"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/hence/hence/clocks/snowflake"
	"github.com/hence/hence/hlc"
)

func Example() {
	dir, _ := os.MkdirTemp("", "state") // in a service, a directory that outlives the process
	defer os.RemoveAll(dir)

	clock, err := hlc.Open(filepath.Join(dir, "clock")) // the one that stamps your messages
	if err != nil {
		panic(err)
	}
	defer clock.Close()
	ids := snowflake.New(clock, 42)

	id, err := ids.Next()
	if err != nil {
		panic(err)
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
