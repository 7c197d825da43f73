package bench_test

import (
	"context"
	"crypto/rand"
	"fmt"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/hence/hence/examples/embedded/kafkad"
	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/kafkamw"
)

// A kafkaView is a group whose commits the benchmark makes, and a gate on a transport of its own.
type kafkaView struct {
	ctx          context.Context
	topic, group string
	ends         []int64 // by partition
	writer       *kafka.Writer
	client       *kafka.Client // the gate's
	requests     atomic.Int64  // that client has sent
	gate         *catchup.Gate
	clock        *hlc.Clock
}

// countedConn relies on kafka-go writing a small request in one piece.
type countedConn struct {
	net.Conn
	writes *atomic.Int64
}

func (c countedConn) Write(b []byte) (int, error) {
	c.writes.Add(1)
	return c.Conn.Write(b)
}

func newKafkaView(b *testing.B, partitions int) *kafkaView {
	addr, name := kafkaAddr(b), "bench-"+rand.Text()
	v := &kafkaView{ctx: b.Context(), topic: name, group: name, ends: make([]int64, partitions), clock: newClock()}
	check(kafkad.CreateTopic(v.ctx, addr, v.topic, partitions))
	v.writer = &kafka.Writer{Addr: kafka.TCP(addr), Topic: v.topic, Transport: new(kafka.Transport), RequiredAcks: kafka.RequireAll, BatchSize: 1}
	b.Cleanup(func() { check(v.writer.Close()) })
	v.client = &kafka.Client{Addr: v.writer.Addr, Transport: &kafka.Transport{
		MetadataTTL: 10_000 * time.Hour,
		Dial: func(ctx context.Context, network, addr string) (net.Conn, error) {
			conn, err := new(net.Dialer).DialContext(ctx, network, addr)
			return countedConn{conn, &v.requests}, err
		},
	}}
	v.gate = catchup.New(kafkamw.GroupStage(v.client, v.group, v.topic))
	v.write()
	v.commit()
	for range 20 { // until the transport has all the connections that it wants
		v.wait()
	}
	return v
}

// write stores a record on each partition.
func (v *kafkaView) write() {
	check(v.writer.WriteMessages(v.ctx, slices.Repeat([]kafka.Message{{Value: payload}}, len(v.ends))...))
	for id := range v.ends {
		v.ends[id]++
	}
}

func (v *kafkaView) commit() {
	var commits []kafka.OffsetCommit
	for id, end := range v.ends {
		commits = append(commits, kafka.OffsetCommit{Partition: id, Offset: end})
	}
	client := kafka.Client{Addr: v.writer.Addr, Transport: v.writer.Transport}
	request := &kafka.OffsetCommitRequest{GroupID: v.group, GenerationID: -1, Topics: map[string][]kafka.OffsetCommit{v.topic: commits}}
	for must(client.OffsetCommit(v.ctx, request)).Topics[v.topic][0].Error != nil {
		time.Sleep(100 * time.Millisecond) // a real broker is still making its topic for offsets
	}
}

func (v *kafkaView) wait() { check(v.gate.Wait(v.ctx, v.clock.Now())) }

// ask makes the requests with kafka.Client. It trusts the cached list of partitions, which the stage does not.
func (v *kafkaView) ask() {
	var ids []int
	var ends []kafka.OffsetRequest
	for _, p := range must(v.client.Metadata(v.ctx, &kafka.MetadataRequest{Topics: []string{v.topic}})).Topics[0].Partitions {
		ids, ends = append(ids, p.ID), append(ends, kafka.LastOffsetOf(p.ID))
	}
	must(v.client.ListOffsets(v.ctx, &kafka.ListOffsetsRequest{Topics: map[string][]kafka.OffsetRequest{v.topic: ends}}))
	must(v.client.OffsetFetch(v.ctx, &kafka.OffsetFetchRequest{GroupID: v.group, Topics: map[string][]int{v.topic: ids}}))
}

func (v *kafkaView) count(during func()) float64 {
	v.requests.Store(0)
	during()
	return float64(v.requests.Load())
}

func timed(f func()) float64 {
	start := time.Now()
	f()
	return float64(time.Since(start))
}

func quantile(values []float64, q float64) float64 {
	return slices.Sorted(slices.Values(values))[int(q*float64(len(values)-1))]
}

func BenchmarkCatchupKafkaCaughtUp(b *testing.B) {
	for _, partitions := range []int{1, 12} {
		b.Run(fmt.Sprintf("partitions=%d", partitions), func(b *testing.B) {
			v := newKafkaView(b, partitions)
			var ratios []float64
			for b.Loop() {
				first, bare, last := timed(v.wait), timed(v.ask)+timed(v.ask), timed(v.wait)
				ratios = append(ratios, (first+last)/bare)
			}
			b.ReportMetric(quantile(ratios, 0.5), "x-bare")
			b.ReportMetric(v.count(v.wait), "requests")
			b.ReportMetric(v.count(v.ask), "bare-requests")
		})
	}
}

func BenchmarkCatchupKafkaThousandCallers(b *testing.B) {
	v := newKafkaView(b, 4)
	var ratios []float64
	for b.Loop() {
		var held sync.RWMutex
		var callers sync.WaitGroup
		held.Lock()
		for range 1000 {
			callers.Go(func() { held.RLock(); v.wait() })
		}
		ratios = append(ratios, v.count(func() { held.Unlock(); callers.Wait() })/v.count(v.wait))
	}
	b.ReportMetric(quantile(ratios, 0.5), "x-requests-of-one")
}

// The delay runs from the start of the commit to the end of the wait.
func BenchmarkCatchupKafkaDelay(b *testing.B) {
	for _, lag := range []time.Duration{5 * time.Millisecond, 50 * time.Millisecond, 500 * time.Millisecond} {
		b.Run(lag.String(), func(b *testing.B) {
			v := newKafkaView(b, 4)
			var delays []float64
			for i := 0; b.Loop(); i++ {
				v.write()
				var waiting sync.WaitGroup
				waiting.Go(v.wait)
				time.Sleep(lag + lag*time.Duration(i%8)/64) // anywhere between two checks
				delays = append(delays, timed(func() { v.commit(); waiting.Wait() })/1e6)
			}
			b.ReportMetric(quantile(delays, 0.5), "median-ms")
			b.ReportMetric(quantile(delays, 1), "worst-ms")
		})
	}
}
