package kafkamw

import (
	"context"
	"errors"
	"math/rand/v2"
	"testing"

	"github.com/segmentio/kafka-go"

	"github.com/hence/hence/internal/backport/synctest"
	"github.com/hence/hence/kafkamw/internal/cluster"
)

// Records are fetched with gaps, as after compaction, and finished in any order,
// while the broker refuses many commits.
func TestLedgerNeverPassesAnUnfinishedRecord(t *testing.T) {
	for seed := range uint64(20) {
		synctest.Test(t, func(t *testing.T) {
			rng := rand.New(rand.NewPCG(seed, 0))
			type record struct {
				partition int
				offset    int64
				ticket    *ticket
			}
			var unfinished []record
			var next, committed [3]int64
			failing := true
			l := newLedger(func(due offsets) error {
				for _, r := range unfinished {
					if due["t"][r.partition] > r.offset {
						t.Errorf("seed %d: %v passes %+v", seed, due, r)
					}
				}
				if failing && rng.IntN(3) > 0 {
					return kafka.NotCoordinatorForGroup
				}
				for p, offset := range due["t"] {
					if offset <= committed[p] {
						t.Errorf("seed %d: %v does not advance on %v", seed, due, committed)
					}
					committed[p] = offset
				}
				return nil
			}, func(error) {})
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			done := make(chan error)
			go func() { done <- l.run(ctx, 0) }()

			for step := 0; step < 300 || len(unfinished) > 0; step++ {
				if step < 300 && (len(unfinished) == 0 || rng.IntN(2) == 0) {
					p := rng.IntN(len(next))
					offset := next[p] + rng.Int64N(3)
					next[p] = offset + 1
					unfinished = append(unfinished, record{p, offset, l.open(cluster.Partition{Topic: "t", ID: p}, offset)})
					continue
				}
				i := rng.IntN(len(unfinished))
				unfinished[i].ticket.finish()
				unfinished = append(unfinished[:i], unfinished[i+1:]...)
				if err := l.flush(ctx); err != nil && !errors.Is(err, kafka.NotCoordinatorForGroup) {
					t.Fatalf("seed %d: %v", seed, err)
				}
			}
			failing = false
			cancel()
			if err := <-done; err != nil || committed != next {
				t.Errorf("seed %d: ended at %v with %v, want %v", seed, committed, err, next)
			}
		})
	}
}
