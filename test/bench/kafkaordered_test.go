package bench_test

import (
	"context"
	"crypto/rand"
	"fmt"
	"runtime"
	"runtime/metrics"
	"slices"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kfake"

	"github.com/hence/hence/examples/embedded/kafkad"
	"github.com/hence/hence/kafkamw"
)

// BenchmarkKafkaBacklogMemory reads a backlog of 768 MiB, and reports by how much the heap
// grew at most, with garbage and without. kfake keeps the log on disk, but its fetches
// count in the heap. Run it with -benchtime 1x.
func BenchmarkKafkaBacklogMemory(b *testing.B) {
	const size, count = 512 << 10, 1536
	for _, partitions := range []int{4, 64, 256} {
		b.Run(fmt.Sprintf("partitions=%d", partitions), func(b *testing.B) {
			addr, topic := kafkaAddr(b, kfake.DataDir(b.TempDir())), "bench-"+rand.Text()
			check(kafkad.CreateTopic(b.Context(), addr, topic, partitions))
			w := kafkamw.WrapWriter(&kafka.Writer{
				Addr: kafka.TCP(addr), Topic: topic, Transport: new(kafka.Transport), RequiredAcks: kafka.RequireAll, BatchSize: 1,
			}, newClock())
			for range count / 16 {
				check(w.WriteMessages(b.Context(), slices.Repeat([]kafka.Message{{Value: make([]byte, size)}}, 16)...))
			}
			check(w.Close())

			for b.Loop() {
				config := kafka.ReaderConfig{Brokers: []string{addr}, Topic: topic, GroupID: rand.Text(), MaxWait: 3 * time.Second, MaxAttempts: 100}
				bare := kafka.NewReader(config)
				reportPeaks(b, "bare", count, func(ctx context.Context) { must(bare.FetchMessage(ctx)) })
				check(bare.Close())

				ordered := must(kafkamw.NewOrderedReader(kafkamw.OrderedConfig{Reader: config, Wait: time.Second}, newClock()))
				reportPeaks(b, "ordered", count, func(ctx context.Context) {
					if must(ordered.FetchMessage(ctx)).Late {
						b.Error("a record of a backlog came late")
					}
				})
				check(ordered.Close())
			}
		})
	}
}

// reportPeaks stops after the first fetch, so that the reader fills all the room it has.
func reportPeaks(b *testing.B, name string, count int, fetch func(context.Context)) {
	samples := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}, {Name: "/gc/heap/live:bytes"}}
	read := func() (heap, live float64) {
		metrics.Read(samples)
		return float64(samples[0].Value.Uint64()) / (1 << 20), float64(samples[1].Value.Uint64()) / (1 << 20)
	}
	runtime.GC()
	runtime.GC() // the second empties the pools
	_, base := read()
	var peakHeap, peakLive float64
	for i := range count {
		if fetch(b.Context()); i == 0 {
			time.Sleep(time.Second)
		}
		heap, live := read()
		peakHeap, peakLive = max(peakHeap, heap-base), max(peakLive, live-base)
	}
	b.ReportMetric(peakHeap, name+"-heap-MiB")
	b.ReportMetric(peakLive, name+"-live-MiB")
}
