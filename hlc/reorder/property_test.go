package reorder_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/hence/hence/hlc/reorder"
	"github.com/hence/hence/internal/backport"
	"github.com/hence/hence/internal/backport/synctest"
)

// Messages take random times on their way, some far longer than the wait.
func TestOnlySlowMessagesAreLate(t *testing.T) {
	const count = 400
	for seed := range uint64(20) {
		synctest.Test(t, func(t *testing.T) {
			rng := rand.New(rand.NewPCG(seed, 0))
			buf := reorder.New[int](wait)
			sources := []*reorder.Source[int]{buf.NewSource(), buf.NewSource(), buf.NewSource()}
			start := time.Now()
			arrives := make([]time.Duration, count+1)
			for n := 1; n <= count; n++ {
				longest := wait
				if rng.IntN(10) == 0 {
					longest = 5 * wait
				}
				arrives[n] = time.Duration(n)*wait/20 + time.Duration(rng.Int64N(int64(longest)))
				s := sources[rng.IntN(len(sources))]
				time.AfterFunc(arrives[n], func() { push(t, s, n) })
			}

			seen, greatest, late := map[int]bool{}, 0, 0
			for range count {
				item, err := buf.Next(t.Context())
				n := item.Value
				switch {
				case err != nil || seen[n]:
					t.Fatalf("seed %d: got %+v, %v, seen before: %t", seed, item, err, seen[n])
				case item.Late != (n < greatest):
					t.Fatalf("seed %d: %d after %d has Late = %t", seed, n, greatest, item.Late)
				case item.Late && arrives[n]-slices.Min(arrives[n+1:]) < wait:
					t.Fatalf("seed %d: %d came within the wait, yet is late", seed, n)
				case time.Since(start) > arrives[n]+wait:
					t.Fatalf("seed %d: %d was held for %v", seed, n, time.Since(start)-arrives[n])
				case item.Late:
					late++
				}
				seen[n], greatest = true, max(greatest, n)
			}
			if late == 0 {
				t.Errorf("seed %d made no message late", seed)
			}
		})
	}
}

// Sources of very different density, each shuffled a little, pause for longer
// than the wait between fetches.
func TestBacklogFarLargerThanTheBufferIsSorted(t *testing.T) {
	const count, capacity = 2000, 16
	for seed := range uint64(10) {
		synctest.Test(t, func(t *testing.T) {
			rng := rand.New(rand.NewPCG(seed, 1))
			backlogs := make([][]int, 4) // the last stays empty
			for n := 1; n <= count; n++ {
				i := min(rng.IntN(20), 2)
				backlogs[i] = append(backlogs[i], n)
			}
			buf := reorder.New[int](wait, reorder.WithCapacity(capacity))
			for _, backlog := range backlogs {
				for chunk := range slices.Chunk(backlog, capacity) {
					rng.Shuffle(len(chunk), func(i, j int) { chunk[i], chunk[j] = chunk[j], chunk[i] })
				}
				s, pause := buf.NewSource(), time.Duration(rng.Int64N(int64(5*wait)))
				s.Expect(int64(len(backlog)))
				go func() {
					for fetch := range slices.Chunk(backlog, 50) {
						time.Sleep(pause)
						push(t, s, fetch...)
					}
				}()
			}
			for want := 1; want <= count; want++ {
				if item, err := buf.Next(t.Context()); err != nil || item.Value != want || item.Late {
					t.Fatalf("seed %d: got %+v, %v, want %d", seed, item, err, want)
				}
			}
		})
	}
}

func TestBacklogWaitsOnceNotOncePerCapacity(t *testing.T) {
	bubble(t, "1000 messages through 10 places", func(t *testing.T, buf *reorder.Buffer[int], a, _ *reorder.Source[int]) {
		want := make([]int, 1000)
		for i := range want {
			want[i] = i + 1
		}
		a.Expect(1000)
		go push(t, a, want...)
		expect(t, buf, wait, want[:990]...)
		expect(t, buf, wait, want[990:]...) // the grace after back pressure
	}, reorder.WithCapacity(10))
}

func BenchmarkBacklog(b *testing.B) {
	for _, sources := range []int{1, 10, 100} {
		b.Run(fmt.Sprintf("sources=%d", sources), func(b *testing.B) {
			b.ReportAllocs()
			buf := reorder.New[int](0)
			var wg sync.WaitGroup
			all := make([]*reorder.Source[int], sources)
			for i := range all { // with no wait, each must be behind before any message is known
				all[i] = buf.NewSource()
				all[i].Expect(1)
			}
			for i, s := range all {
				s.Expect(int64(b.N))
				backport.Go(&wg, func() {
					defer s.Close()
					for n := i + 1; n <= b.N; n += sources {
						push(b, s, n)
					}
				})
			}
			for want := 1; want <= b.N; want++ {
				if item, err := buf.Next(b.Context()); err != nil || item.Value != want {
					b.Fatalf("got %+v, %v, want %d", item, err, want)
				}
			}
			wg.Wait()
		})
	}
}
