package bench_test

import (
	"fmt"
	"sync"
	"testing"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/reorder"
)

// An operation passes one message from one of the sources, which take turns, while each of them
// has a message waiting. The baseline is a buffered channel, which sorts nothing.
func BenchmarkReorder(b *testing.B) {
	for _, n := range []int{2, 500} {
		b.Run(fmt.Sprint("sources=", n), func(b *testing.B) {
			beside(b, func(b *testing.B) {
				messages := make(chan reorder.Item[int], n+1)
				for i := range n + b.N {
					if messages <- (reorder.Item[int]{Value: i}); i >= n {
						<-messages
					}
				}
			}, func(b *testing.B) {
				ctx, buffer := b.Context(), reorder.New[int](0)
				sources := newSources(buffer, n)
				for i := range n + b.N {
					if check(sources[i%n].Push(ctx, hlc.NewTimestamp(int64(i+1), 1), i)); i >= n {
						must(buffer.Next(ctx))
					}
				}
			})
		})
	}
}

// As BenchmarkReorder, but each source has a goroutine, and a backlog that it announces.
func BenchmarkReorderBacklog(b *testing.B) {
	const capacity = 64
	for _, n := range []int{2, 500} {
		pass := func(b *testing.B, send func(source, i int), done func(source int), receive func()) {
			var wg sync.WaitGroup
			for source := range n {
				wg.Go(func() {
					defer done(source)
					for i := source; i < b.N; i += n {
						send(source, i)
					}
				})
			}
			for range b.N {
				receive()
			}
			wg.Wait()
		}
		b.Run(fmt.Sprint("sources=", n), func(b *testing.B) {
			beside(b, func(b *testing.B) {
				messages := make(chan reorder.Item[int], n*capacity)
				pass(b, func(_, i int) { messages <- reorder.Item[int]{Value: i} }, func(int) {}, func() { <-messages })
			}, func(b *testing.B) {
				ctx, buffer := b.Context(), reorder.New[int](0, reorder.WithCapacity(capacity))
				sources := newSources(buffer, n)
				for _, source := range sources {
					source.Expect(int64(b.N))
				}
				pass(b, func(source, i int) { check(sources[source].Push(ctx, hlc.NewTimestamp(int64(i+1), 1), i)) },
					func(source int) { sources[source].Close() }, func() { must(buffer.Next(ctx)) })
			})
		})
	}
}

func newSources(buffer *reorder.Buffer[int], n int) (sources []*reorder.Source[int]) {
	for range n {
		sources = append(sources, buffer.NewSource())
	}
	return sources
}
