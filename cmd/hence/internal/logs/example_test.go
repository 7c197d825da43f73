package logs_test

import (
	"fmt"
	"strings"

	"github.com/hence/hence/cmd/hence/internal/logs"
)

func ExampleReader() {
	log := strings.NewReader(`api-1  | msg=boom hlc=2026-12-21T10:15:00.123456007Z-9f3a5c0e7b1d2468
api-1  | goroutine 1 [running]:`)
	summary, err := logs.NewReader(logs.Options{}).Read(log, func(e *logs.Entry) error {
		fmt.Println(e.Line, string(e.Source), e.Stamped(), e.Owner.Stamp)
		return nil
	})
	fmt.Println(summary.Records, err)
	// Output:
	// 1 api-1 true 2026-12-21T10:15:00.123456007Z-9f3a5c0e7b1d2468
	// 2 api-1 false 2026-12-21T10:15:00.123456007Z-9f3a5c0e7b1d2468
	// 1 <nil>
}
