package kafka_test

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"
	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/trace"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/kafkamw"
)

// TestRandomProgramsBareAndWrapped runs seeded programs on a bare writer and a wrapped
// one, and reads the result with a bare reader and both of ours. HENCE_SEEDS sets how many.
//
// The differences that it allows are those that docs/kafka.md lists:
//
//   - A record gains a stamp and the propagator's headers, or is counted as unstamped.
//   - Stamps count toward BatchBytes, so batches may be cut elsewhere, and a record whose
//     batch the broker refuses from the bare writer may be stored.
func TestRandomProgramsBareAndWrapped(t *testing.T) {
	seeds, err := strconv.Atoi(os.Getenv("HENCE_SEEDS"))
	if err != nil {
		seeds = 24
	}
	for seed := range seeds {
		t.Run(strconv.Itoa(seed), func(t *testing.T) {
			r := newRig(t)
			rng := rand.New(rand.NewPCG(uint64(seed), 13))
			p := newProgram(rng)
			t.Logf("%+v", p.settings)

			// With acks, the bare writer says what the broker takes.
			bareTopic, topic := r.topic(p.partitions, maxMessageBytes(p.limit)), r.topic(p.partitions, maxMessageBytes(p.limit))
			bareErrs := p.run(r, bareTopic, nil)
			want := r.readAll(bareTopic, p.partitions)
			clock := p.clock(r)
			errs := p.run(r, topic, clock)
			got := r.readAll(topic, p.partitions)

			for i, bareErr := range bareErrs {
				if !errors.As(bareErr, new(kafka.WriteErrors)) && !reflect.DeepEqual(errs[i], bareErr) {
					t.Errorf("call %d: got %.200v, but the bare writer %.200v", i, errs[i], bareErr)
				}
			}
			p.compare(r, got, want, clock)
			r.compareReaders(rng, topic, got)
		})
	}
}

type settings struct {
	limit, partitions, goroutines, batchSize int
	batchBytes                               int64
	codec                                    kafka.Compression
	async, completion, reconnects            bool
	signed, aged, traced                     bool
}

type program struct {
	settings
	calls   [][]kafka.Message // dealt out to the goroutines
	records []kafka.Message   // by the number in their key
}

func oneOf[T any](rng *rand.Rand, choices ...T) T { return choices[rng.IntN(len(choices))] }

func newProgram(rng *rand.Rand) *program {
	flip := func() bool { return rng.IntN(2) == 0 }
	p := &program{settings: settings{
		limit: oneOf(rng, 20_000, 104_000, 104_000, 1<<20+12), partitions: 1, goroutines: 1, batchSize: oneOf(rng, 1, 3, 100, 1000),
		codec:      oneOf(rng, 0, 0, kafka.Gzip, kafka.Snappy, kafka.Lz4, kafka.Zstd),
		completion: flip(), signed: flip(), aged: flip(), traced: flip(),
	}}
	edge := p.limit
	// Which records share a batch is left to chance only where the bare writer loses none.
	if flip() {
		p.limit = oneOf(rng, p.limit, 10_000)
		edge = p.limit * 98 / 100
		p.batchBytes, p.partitions, p.goroutines, p.async = int64(edge), 1+rng.IntN(3), 1+rng.IntN(6), flip()
	} else if flip() {
		p.batchBytes = int64(p.limit)
	}
	p.reconnects = !p.async && p.goroutines == 1

	noise := rand.NewChaCha8([32]byte{byte(rng.Uint32())})
	for range max(6, p.goroutines) {
		// The call comes to about the edge, give or take what its stamps add.
		n := min(oneOf(rng, 1, 1, 2, 3, 20, 100), p.batchSize)
		each := (edge-rng.IntN(500+100*n))/n - rng.IntN(20)
		var call []kafka.Message
		for range n {
			msg := kafka.Message{Key: binary.BigEndian.AppendUint32(nil, uint32(len(p.records))), Partition: rng.IntN(p.partitions)}
			if each > 0 {
				msg.Value = make([]byte, each)
				_, _ = noise.Read(msg.Value)
			}
			if rng.IntN(4) == 0 {
				msg.Headers = []kafka.Header{header("a", "b"), header("a", "c")}
			}
			call, p.records = append(call, msg), append(p.records, msg)
		}
		p.calls = append(p.calls, call)
	}
	return p
}

func (p *program) clock(r *rig) *hlc.Clock {
	var opts []hlc.Option
	if p.signed {
		opts = append(opts, r.signing())
	}
	clock := newClock(0, opts...)
	if p.aged {
		if clock.Receive(newClock(time.Minute, opts...).Stamp() + "~a.9999"); !strings.HasSuffix(clock.Stamp(), "~a.9999") {
			r.Fatalf("the stamp %s has no age", clock.Stamp())
		}
	}
	return clock
}

// run returns the error of each call. Without a clock, the writer is bare.
func (p *program) run(r *rig, topic string, clock *hlc.Clock) []error {
	w, lines := r.writer(topic), new(switchboard)
	transport := &kafka.Transport{Dial: lines.dial}
	r.Cleanup(transport.CloseIdleConnections)
	w.Transport, w.BatchSize, w.BatchBytes, w.Compression, w.Async = transport, p.batchSize, p.batchBytes, p.codec, p.async
	w.WriteBackoffMin = time.Millisecond
	if p.completion {
		w.Completion = func([]kafka.Message, error) {}
	}
	write := w.WriteMessages
	if clock != nil {
		var opts []kafkamw.Option
		if p.traced {
			opts = append(opts, kafkamw.WithPropagator(propagation.TraceContext{}))
		}
		w.RequiredAcks = 0 // unset
		write = kafkamw.WrapWriter(w, clock, opts...).WriteMessages
	}

	ctx := trace.ContextWithSpanContext(r.ctx, trace.NewSpanContext(trace.SpanContextConfig{TraceID: trace.TraceID{1}, SpanID: trace.SpanID{1}}))
	errs := make([]error, len(p.calls))
	var wg sync.WaitGroup
	for g := range p.goroutines {
		wg.Go(func() {
			for i := g; i < len(p.calls); i += p.goroutines {
				if errs[i] = write(ctx, p.calls[i]...); p.reconnects && i == 2 {
					lines.hangUp()
				}
			}
		})
	}
	wg.Wait()
	r.must(w.Close())
	return errs
}

func (p *program) compare(r *rig, got, want []kafka.Message, clock *hlc.Clock) {
	numberOf := func(msg kafka.Message) int { return int(binary.BigEndian.Uint32(msg.Key)) }
	places, unstamped := map[int]int64{}, uint64(0)
	for _, msg := range got {
		n := numberOf(msg)
		own := slices.DeleteFunc(slices.Clone(msg.Headers), func(h kafka.Header) bool { return h.Key == "hlc" || h.Key == "traceparent" })
		sent := p.records[n]
		if _, twice := places[n]; twice || msg.Partition != sent.Partition || !bytes.Equal(msg.Value, sent.Value) || fmt.Sprint(own) != fmt.Sprint(sent.Headers) {
			r.Fatalf("record %d was changed or repeated", n)
		}
		if places[n] = msg.Offset; r.stampOf(msg).IsZero() {
			unstamped++
		}
	}
	for _, msg := range want {
		if _, ok := places[numberOf(msg)]; !ok {
			r.Fatalf("record %d, of %d bytes, was stored only by the bare writer", numberOf(msg), len(msg.Value))
		}
	}
	last := map[[2]int]int64{} // by goroutine and partition
	for i, call := range p.calls {
		for _, msg := range call {
			line := [2]int{i % p.goroutines, msg.Partition}
			if place, ok := places[numberOf(msg)]; ok {
				if place < last[line] {
					r.Fatalf("record %d overtook an earlier one", numberOf(msg))
				}
				last[line] = place
			}
		}
	}
	if counted := clock.Stats().Unstamped; counted != unstamped {
		r.Errorf("%d records have no stamp, and %d were counted", unstamped, counted)
	}
}

// compareReaders has our readers lose their connections halfway through want.
func (r *rig) compareReaders(rng *rand.Rand, topic string, want []kafka.Message) {
	lines := new(switchboard)
	config := r.ordering(topic, "")
	config.MaxBytes, config.Capacity = oneOf[int64](rng, 0, 1, 200_000), oneOf(rng, 0, 1, 7)
	config.Reader.MaxBytes, config.Reader.IsolationLevel = oneOf(rng, 0, 1, 30_000), oneOf(rng, kafka.ReadUncommitted, kafka.ReadCommitted)
	config.Reader.Dialer, config.Reader.ReadBackoffMin = &kafka.Dialer{DialFunc: lines.dial}, time.Millisecond
	config.Reader.MaxWait = time.Second
	ordered := r.ordered(config, newClock(0))
	config.Reader.MaxWait = 200 * time.Millisecond
	plain := r.reader(config.Reader, newClock(0))

	var got []kafka.Message
	for i, bare := range want {
		if i == len(want)/2 {
			lines.hangUp()
		}
		msg, err := ordered.FetchMessage(r.ctx)
		r.must(err)
		got = append(got, msg.Message)
		if bare.Partition == 0 {
			if msg, err := plain.FetchMessage(r.ctx); err != nil || !reflect.DeepEqual(msg, bare) {
				r.Fatalf("the wrapped reader differs from the bare one at offset %d: %v", bare.Offset, err)
			}
		}
	}
	slices.SortFunc(got, func(a, b kafka.Message) int { return cmp.Or(a.Partition-b.Partition, int(a.Offset-b.Offset)) })
	if !reflect.DeepEqual(got, want) {
		r.Error("the ordered reader's records are not those of the bare one")
	}
}
