package hlc_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlctest"
)

// The receiver's wall clock is a minute behind, and still the effect follows its cause.
func Example() {
	noon := time.Date(2026, 12, 21, 12, 0, 0, 0, time.UTC)
	sender := hlc.New(hlc.WithNode(1), hlc.WithSource(hlctest.NewManual(noon)))
	receiver := hlc.New(hlc.WithNode(2), hlc.WithSource(hlctest.NewManual(noon.Add(-time.Minute))))

	stamp := sender.Stamp()            // goes out with the message
	receipt := receiver.Receive(stamp) // before the message is handled

	fmt.Println("sent    ", receipt.Remote)
	fmt.Println("received", receipt.Local)
	fmt.Println("effect  ", receiver.Now())
	fmt.Println("skew    ", receiver.Stats().Skew)
	// Output:
	// sent     2026-12-21T12:00:00.000000000Z-0000000000000001
	// received 2026-12-21T12:00:00.000000001Z-0000000000000002
	// effect   2026-12-21T12:00:00.000000002Z-0000000000000002
	// skew     59.9s
}

func ExampleParse() {
	ts, err := hlc.Parse("2026-12-21T10:15:00.123456007Z-9f3a5c0e7b1d2468")
	fmt.Println(ts.Time(), ts.Counter(), ts.Node(), err)
	// Output: 2026-12-21 10:15:00.123456 +0000 UTC 7 9f3a5c0e7b1d2468 <nil>
}

func ExampleClock_Receive() {
	clock := hlc.New()
	receipt := clock.Receive("2199-01-01T00:00:00.000000000Z-0000000000000bad")
	fmt.Println(errors.Is(receipt.Err, hlc.ErrTooFarAhead), receipt.Remote.IsZero(), clock.Stats().Skew)
	// Output: true true 0s
}

func ExampleClock_Witness() {
	clock := hlc.New(hlc.WithSource(hlctest.NewManual(time.Date(2026, 12, 21, 10, 15, 0, 0, time.UTC))))
	stored := hlc.MustParse("2026-12-21T10:15:00.050000000Z-9f3a5c0e7b1d2468") // by a faster machine
	next, err := clock.Witness(stored)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(next.After(stored))
	// Output: true
}

func ExampleOpen() {
	dir, _ := os.MkdirTemp("", "hlc")
	defer os.RemoveAll(dir)
	path := filepath.Join(dir, "clock")

	clock, err := hlc.Open(path)
	if err != nil {
		log.Fatal(err)
	}
	defer clock.Close()

	before := clock.Now()
	clock.Close()

	// The process comes back with its wall clock ten minutes behind.
	restarted, err := hlc.Open(path, hlc.WithSource(hlctest.NewOffset(-10*time.Minute)))
	if err != nil {
		log.Fatal(err)
	}
	defer restarted.Close()
	fmt.Println(restarted.Now().After(before))
	// Output: true
}

// A board that boots in 1970 takes its time from the first peer that it hears.
func ExampleWithoutWallClock() {
	dir, _ := os.MkdirTemp("", "hlc")
	defer os.RemoveAll(dir)
	path := filepath.Join(dir, "clock")

	clock, err := hlc.Open(path, hlc.WithoutWallClock())
	if err != nil {
		log.Fatal(err)
	}
	defer clock.Close()

	fmt.Println(clock.Now().Time().Year())
	clock.Receive("2026-12-21T10:15:00.123456007Z-9f3a5c0e7b1d2468")
	fmt.Println(clock.Now().Time().Year())
	// Output:
	// 1970
	// 2026
}

func ExampleKeyring_Rotate() {
	oldKey, newKey := bytes.Repeat([]byte{1}, 32), bytes.Repeat([]byte{2}, 32) // use random bytes

	keys, err := hlc.NewKeyring(oldKey)
	if err != nil {
		log.Fatal(err)
	}
	clock := hlc.New(hlc.WithKeyring(keys))

	inFlight := clock.Stamp()
	// Finish each step on every node before the next begins.
	for _, step := range [][][]byte{{oldKey, newKey}, {newKey, oldKey}, {newKey}} {
		if err := keys.Rotate(step...); err != nil {
			log.Fatal(err)
		}
		_, err := keys.Verify(inFlight)
		fmt.Println("old stamp verifies:", err == nil)
	}
	// Output:
	// old stamp verifies: true
	// old stamp verifies: true
	// old stamp verifies: false
}

// A node that refuses most of its peers is the one at fault, and is safer down than
// up. The library never exits by itself; this is how a service chooses to.
func ExampleWithObserver_crashStop() {
	ctx, stop := context.WithCancelCause(context.Background()) // the service runs until ctx ends
	defer stop(nil)

	var clock *hlc.Clock
	crashStop := hlc.WithObserver(func(e hlc.Event) {
		if errors.Is(e.Err, hlc.ErrTooFarAhead) && clock.Stats().Verdict == hlc.LocalBehind {
			stop(errors.New("this machine's clock is far behind its peers"))
		}
	})
	clock = hlc.New(crashStop, hlc.WithSource(hlctest.NewOffset(-time.Hour)))

	for range 2 {
		clock.Receive(hlc.New().Stamp())
		fmt.Println(context.Cause(ctx))
	}
	// Output:
	// <nil>
	// this machine's clock is far behind its peers
}
