package catchup_test

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/catchup"
)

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
