package hlctest_test

import (
	"fmt"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlctest"
)

func ExampleManual() {
	source := hlctest.NewManual(time.Date(2026, 12, 21, 12, 0, 0, 0, time.UTC))
	clock := hlc.New(hlc.WithSource(source), hlc.WithNode(1))

	source.Advance(time.Second)
	fmt.Println(clock.Now())
	source.Step(-time.Hour)
	fmt.Println(clock.Now())
	// Output:
	// 2026-12-21T12:00:01.000000000Z-0000000000000001
	// 2026-12-21T12:00:01.000000001Z-0000000000000001
}

func ExampleOffset() {
	source := hlctest.NewOffset(-90 * time.Second)
	clock := hlc.New(hlc.WithSource(source))

	fmt.Println(time.Until(clock.Now().Time()).Round(10 * time.Second))
	source.Step(2 * time.Minute)
	fmt.Println(time.Until(clock.Now().Time()).Round(10 * time.Second))
	// Output:
	// -1m30s
	// 30s
}
