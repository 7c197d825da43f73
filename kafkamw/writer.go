package kafkamw

import (
	"cmp"
	"context"
	"math/bits"
	"sync"

	"github.com/segmentio/kafka-go"

	"github.com/hence/hence/hlc"
)

// Writer is a kafka.Writer that stamps what it writes. It is safe for
// concurrent use. Writing through the embedded field sends no stamp.
type Writer struct {
	*kafka.Writer
	config     *config
	firstWrite sync.Once

	// copies holds *[]kafka.Message. kafka-go copies each record into its own
	// batch before WriteMessages returns, so the slice can be used again.
	copies sync.Pool
}

// WrapWriter returns w with a stamp on every record. Call it before w has written anything, because it
// changes two fields. It wraps w's Transport, and it takes unset RequiredAcks as kafka.RequireAll,
// as kafka.NewWriter does. It panics if w or clock is nil.
//
// Without acks, a gate can miss a write, and a batch that stamps make too large is lost.
// To write without them all the same, say so after wrapping:
//
//	writer := kafkamw.WrapWriter(w, clock)
//	writer.RequiredAcks = kafka.RequireNone
func WrapWriter(w *kafka.Writer, clock *hlc.Clock, opts ...Option) *Writer {
	if w == nil {
		panic("kafkamw.WrapWriter: nil writer: pass a &kafka.Writer{...}")
	}
	wrapped := &Writer{
		Writer: w,
		config: newConfig("kafkamw.WrapWriter", clock, opts),
		copies: sync.Pool{New: func() any { return new([]kafka.Message) }},
	}
	wrapped.adopt(kafka.RequireAll)
	return wrapped
}

// adopting lets several goroutines wrap one writer, as a program does that wraps at each call.
var adopting sync.Mutex

// adopt gives the writer our transport, and acks if it has none, unless it has that transport already.
func (w *Writer) adopt(acks kafka.RequiredAcks) {
	adopting.Lock()
	defer adopting.Unlock()
	t, adopted := w.Transport.(*transport)
	if !adopted || t.writer != w.Writer {
		t = &transport{writer: w.Writer, base: w.Transport}
		w.Transport, w.RequiredAcks = t, cmp.Or(w.RequiredAcks, acks)
	}
	t.clock.Store(w.config.clock)
}

// WriteMessages gives each record its own stamp, rising in the order given, and writes the
// records as kafka.Writer does. It does not change msgs, and its errors are kafka-go's own.
//
// A stamp never costs a record. If stamps make a record or its batch too large, it is stored
// without the headers that the wrapper added, and the clock reports [hlc.Unstamped].
// Completion and the Balancer see the stamped copies.
//
//	err := writer.WriteMessages(ctx, kafka.Message{Key: id, Value: order})
func (w *Writer) WriteMessages(ctx context.Context, msgs ...kafka.Message) error {
	w.firstWrite.Do(func() { w.adopt(kafka.RequireNone) }) // the program may have set another Transport
	pooled := w.copies.Get().(*[]kafka.Message)
	stamped := append((*pooled)[:0], msgs...)
	defer func() {
		clear(stamped)
		*pooled = stamped
		w.copies.Put(pooled)
	}()
	w.config.stamp(ctx, w.Topic, stamped)

	// kafka-go itself refuses a record that is over BatchBytes, before any transport sees it.
	const defaultBatchBytes = 1 << 20
	limit := cmp.Or(max(w.BatchBytes, 0), defaultBatchBytes)
	for i := range stamped {
		if msg := &stamped[i]; size(msg) > limit {
			if msg.Headers = withoutAdditions(msg.Headers); size(msg) > limit {
				return w.Writer.WriteMessages(ctx, msgs...) // for an error that holds the caller's records
			}
		}
	}
	return w.Writer.WriteMessages(ctx, stamped...)
}

// size is what kafka-go holds against BatchBytes, which it does not export.
func size(msg *kafka.Message) int64 {
	const otherFields = 22
	return int64(otherFields + len(msg.Key) + len(msg.Value) + headersSize(msg.Headers))
}

func headersSize(headers []kafka.Header) int {
	n := varintSize(len(headers))
	for _, h := range headers {
		n += varintSize(len(h.Key)) + len(h.Key) + varintSize(len(h.Value)) + len(h.Value)
	}
	return n
}

// varintSize is the length of n ≥ 0 as a zigzag varint.
func varintSize(n int) int { return bits.Len(uint(n))/7 + 1 }
