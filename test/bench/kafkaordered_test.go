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

// BenchmarkKafkaOrderedPartitions reads a backlog that is spread over the partitions, in a new group. It
// commits each record, and reports the ordered reader's whole time over a
// kafka.Reader's. Run it with -benchtime 1x.
func BenchmarkKafkaOrderedPartitions(b *testing.B) {
	const count = 10_000
	for _, partitions := range []int{10, 1000} {
		b.Run(fmt.Sprintf("partitions=%d", partitions), func(b *testing.B) {
			addr, topic := kafkaAddr(b), "bench-"+rand.Text()
			check(kafkad.CreateTopic(b.Context(), addr, topic, partitions))
			transport := new(kafka.Transport)
			w := kafkamw.WrapWriter(&kafka.Writer{Addr: kafka.TCP(addr), Topic: topic, Transport: transport, BatchSize: count / partitions}, newClock())
			check(w.WriteMessages(b.Context(), slices.Repeat([]kafka.Message{{Value: payload}}, count)...))
			check(w.Close())
			transport.CloseIdleConnections()

			var start, rest [2]time.Duration
			read := func(side int, next func()) {
				began := time.Now()
				next()
				start[side], began = start[side]+time.Since(began), time.Now()
				for range count - 1 {
					next()
				}
				rest[side] += time.Since(began)
			}
			for b.Loop() {
				config := kafka.ReaderConfig{Brokers: []string{addr}, Topic: topic, GroupID: rand.Text(), MaxWait: 3 * time.Second, MaxAttempts: 100}
				bare := kafka.NewReader(config)
				read(0, func() { must(bare.ReadMessage(b.Context())) })
				check(bare.Close())

				config.GroupID = rand.Text()
				ordered := must(kafkamw.NewOrderedReader(kafkamw.OrderedConfig{Reader: config, Wait: time.Millisecond}, newClock()))
				read(1, func() {
					msg := must(ordered.FetchMessage(b.Context()))
					if check(ordered.Finish(b.Context(), msg)); msg.Late {
						b.Error("a record of a backlog came late")
					}
				})
				check(ordered.Close())
			}
			b.ReportMetric(start[1].Seconds()/float64(b.N), "s-to-first")
			b.ReportMetric(float64(rest[1].Microseconds())/float64(b.N*count), "µs/record")
			b.ReportMetric(float64(start[1]+rest[1])/float64(start[0]+rest[0]), "of-bare")
		})
	}
}
