package reorder_test

import (
	"math/rand/v2"
	"sync/atomic"
	"testing"
	"time"

	"github.com/hence/hence/hlc/reorder"
	"github.com/hence/hence/internal/backport/synctest"
)

// What a source has read counts too, whether or not its push has returned.
func TestABacklogStaysSortedWithinMaxBytes(t *testing.T) {
	const count, size, maxBytes = 600, 100, 2000
	for _, sources := range []int{1, 3, 20, 50} {
		synctest.Test(t, func(t *testing.T) {
			rng := rand.New(rand.NewPCG(uint64(sources), 2))
			backlogs := make([][]int, sources)
			for n := 1; n <= count; n++ {
				i := rng.IntN(sources)
				backlogs[i] = append(backlogs[i], n)
			}
			buf := reorder.New[int](wait, reorder.WithMaxBytes(maxBytes))
			var read atomic.Int64
			for _, backlog := range backlogs {
				s := buf.NewSource()
				s.Expect(int64(len(backlog)))
				go func() {
					for _, n := range backlog {
						time.Sleep(time.Duration(1+n%3) * wait) // by then all sources exist, and the shares are known
						read.Add(size)
						if s.PushSized(t.Context(), at(n), n, size) != nil {
							return // the test has failed
						}
					}
				}()
			}
			for want := 1; want <= count; want++ {
				time.Sleep(10 * wait)
				if held := read.Load(); held > int64(max(maxBytes, sources*size)) {
					t.Fatalf("%d sources hold %d bytes", sources, held)
				}
				read.Add(-size)
				if item, err := buf.Next(t.Context()); err != nil || item.Value != want || item.Late {
					t.Fatalf("%d sources: got %+v, %v, want %d", sources, item, err, want)
				}
			}
		})
	}
}

func TestShares(t *testing.T) {
	pushSized := func(t *testing.T, s *reorder.Source[int], n int, size int64) {
		if err := s.PushSized(t.Context(), at(n), n, size); err != nil {
			t.Error(err)
		}
	}
	bubble(t, "a message over the bound goes alone", func(t *testing.T, buf *reorder.Buffer[int], a, _ *reorder.Source[int]) {
		pushSized(t, a, 2, 1000)
		go pushSized(t, a, 1, 1)
		expect(t, buf, 2*wait, 2, -1)
	}, reorder.WithMaxBytes(100))
	bubble(t, "a closed source leaves its share to the rest", func(t *testing.T, buf *reorder.Buffer[int], a, b *reorder.Source[int]) {
		time.AfterFunc(wait/2, b.Close)
		pushSized(t, a, 2, 50)
		pushSized(t, a, 1, 50)
		expect(t, buf, wait, 1, 2) // with the grace after back pressure
	}, reorder.WithMaxBytes(100))
}
