package kafka_test

import (
	"context"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kfake"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/kafkamw"
)

// compare times bare and ours by turns, and reports the median of our throughput
// over the bare one's. Turns and a median keep a noisy machine out of the ratio.
func compare(b *testing.B, records int, bare, ours func()) {
	timed := func(f func()) float64 {
		start := time.Now()
		f()
		return float64(time.Since(start))
	}
	var ratios []float64
	var total float64
	for b.Loop() {
		x, y := timed(bare), timed(ours)
		y, x = y+timed(ours), x+timed(bare)
		ratios, total = append(ratios, x/y), total+y
	}
	slices.Sort(ratios)
	b.ReportMetric(100*ratios[len(ratios)/2], "%of-bare")
	b.ReportMetric(total/float64(2*b.N*records), "ns/record")
	b.ReportMetric(0, "ns/op")
}

// payload returns n records of 256 bytes.
func payload(n int, headers ...kafka.Header) []kafka.Message {
	return slices.Repeat([]kafka.Message{{Value: make([]byte, 256), Headers: headers}}, n)
}

// The bare writer sends a constant header as large as a stamp.
func BenchmarkWrite(b *testing.B) {
	for _, n := range []int{1, 10, 100, 1000, 10_000} {
		b.Run(fmt.Sprintf("batch=%d", n), func(b *testing.B) {
			r := newRig(b, kfake.BlackholeProduce())
			bare := r.writer(r.topic(1))
			bare.BatchSize, bare.BatchTimeout = min(n, 1000), time.Hour
			ours := kafkamw.WrapWriter(bare, hlc.New())
			constant, plain := payload(n, header("hlc", hlc.New().Stamp())), payload(n)
			compare(b, n,
				func() { r.must(bare.WriteMessages(r.ctx, constant...)) },
				func() { r.must(ours.WriteMessages(r.ctx, plain...)) })
		})
	}
}

const backlog = 50_000

func (r *rig) backlog(partitions int) kafka.ReaderConfig {
	topic, msgs := r.topic(partitions), payload(backlog)
	for i := range msgs {
		msgs[i].Partition = i % partitions
	}
	r.must(kafkamw.WrapWriter(r.writer(topic), hlc.New()).WriteMessages(r.ctx, msgs...))
	return r.config(topic, "")
}

// drain reads a whole backlog, and closes the reader off the clock.
func drain[M any](r *rig, reader interface {
	FetchMessage(context.Context) (M, error)
	Close() error
}) {
	for range backlog {
		if _, err := reader.FetchMessage(r.ctx); err != nil {
			r.Fatal(err)
		}
	}
	go reader.Close()
}

func BenchmarkRead(b *testing.B) {
	r := newRig(b)
	config, clock := r.backlog(1), hlc.New()
	compare(b, backlog,
		func() { drain(r, kafka.NewReader(config)) },
		func() { drain(r, kafkamw.WrapReader(kafka.NewReader(config), clock)) })
}

func BenchmarkOrderedRead(b *testing.B) {
	r := newRig(b)
	config, clock := r.backlog(4), hlc.New()
	compare(b, backlog,
		func() {
			config.GroupID = uniqueName()
			drain(r, kafka.NewReader(config))
		},
		func() {
			config.GroupID = uniqueName()
			drain(r, must(kafkamw.NewOrderedReader(kafkamw.OrderedConfig{Reader: config, Wait: time.Millisecond}, clock)))
		})
}
