package kafkamw

import (
	"context"
	"sync"

	"github.com/segmentio/kafka-go"

	"github.com/hence/hence/hlc"
)

// Writer is a kafka.Writer that stamps what it writes. It is safe for
// concurrent use. Writing through the embedded field sends no stamp.
type Writer struct {
	*kafka.Writer
	config *config

	// copies holds *[]kafka.Message. kafka-go copies each record into its own
	// batch before WriteMessages returns, so the slice can be used again.
	copies sync.Pool
}

// WrapWriter returns w with a stamp on every record. It changes nothing in w,
// and panics if w or clock is nil.
func WrapWriter(w *kafka.Writer, clock *hlc.Clock, opts ...Option) *Writer {
	if w == nil {
		panic("kafkamw.WrapWriter: nil writer: pass a &kafka.Writer{...}")
	}
	return &Writer{
		Writer: w,
		config: newConfig("kafkamw.WrapWriter", clock, opts),
		copies: sync.Pool{New: func() any { return new([]kafka.Message) }},
	}
}

// WriteMessages gives each record its own stamp, rising in the order given and
// replacing any earlier one, and writes them as kafka.Writer does. It does not
// change msgs. Errors are kafka-go's own, unwrapped, and describe msgs.
//
// A record that would be too large with a stamp is sent without one, which the
// clock reports as [hlc.Unstamped].
func (w *Writer) WriteMessages(ctx context.Context, msgs ...kafka.Message) error {
	if len(msgs) == 0 {
		return w.Writer.WriteMessages(ctx)
	}
	pooled := w.copies.Get().(*[]kafka.Message)
	stamped := append((*pooled)[:0], msgs...)
	defer func() {
		clear(stamped)
		*pooled = stamped
		w.copies.Put(pooled)
	}()

	w.config.stamp(ctx, stamped)
	shed := w.fit(stamped, msgs)

	//nolint:errorlint // kafka-go documents this switch, and never wraps these two
	switch err := w.Writer.WriteMessages(ctx, stamped...).(type) {
	case kafka.MessageTooLargeError:
		return w.withOriginals(err, stamped, msgs)
	case kafka.WriteErrors:
		// A Completion function has already been told that the records failed.
		if allTooLarge(err) && w.Completion == nil {
			return w.writeUnstamped(ctx, msgs)
		}
		w.reportUnstamped(msgs, shed, err)
		return err
	default:
		if err == nil {
			w.reportUnstamped(msgs, shed, nil)
		}
		return err
	}
}
