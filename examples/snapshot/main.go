// Snapshot shows that, with kafkamw.WithRecordTime, all records up to a time are a state
// that the system could have been in. One service debits accounts, and another, whose clock
// is slower, reads each debit and writes its credit to a second topic. Both topics are then
// cut at many times, as a restore would cut them.
//
// Usage:
//
//	go run ./examples/snapshot
package main

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/hence/hence/examples/internal/demo"
)

const (
	transfers = 200
	cuts      = 1000
)

func main() { demo.Main("snapshot", run) }

func run(ctx context.Context) error {
	for _, times := range []timing{wallTimes, stampTimes} {
		b := openBank(times)
		defer b.Close()
		debits, credits, err := b.trade(ctx)
		if err != nil {
			return err
		}
		fmt.Printf("with %s times, %d of %d cuts show a credit without its debit\n", times, impossibleCuts(debits, credits), cuts)
	}
	return nil
}

// impossibleCuts cuts at times spread evenly from the first record's to the last one's.
func impossibleCuts(debits, credits []kafka.Message) (impossible int) {
	byTime := func(a, b kafka.Message) int { return a.Time.Compare(b.Time) }
	all := slices.Concat(debits, credits)
	first, last := slices.MinFunc(all, byTime).Time, slices.MaxFunc(all, byTime).Time
	for n := range cuts {
		cut := first.Add(last.Sub(first) * time.Duration(n) / (cuts - 1))
		debited := upTo(debits, cut)
		for transfer := range upTo(credits, cut) {
			if !debited[transfer] {
				impossible++
				break
			}
		}
	}
	return impossible
}

// upTo looks at every record, since a partition is not in the order of time.
func upTo(records []kafka.Message, cut time.Time) (transfers map[string]bool) {
	transfers = map[string]bool{}
	for _, msg := range records {
		if !msg.Time.After(cut) {
			transfers[string(msg.Value)] = true
		}
	}
	return transfers
}
