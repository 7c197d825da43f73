package kafkamw

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/segmentio/kafka-go"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/backport"
)

// Writer is a kafka.Writer that stamps what it writes. It is safe for
// concurrent use. Writing through the embedded field sends no stamp.
type Writer struct {
	*kafka.Writer
	config *config
	topics topics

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
		topics: topics{byName: map[string]*topicEntry{}},
		copies: sync.Pool{New: func() any { return new([]kafka.Message) }},
	}
}

// WriteMessages gives each record its own stamp, rising in the order given and
// replacing any earlier one, and writes them as kafka.Writer does. It does not
// change msgs. Errors are kafka-go's own, unwrapped, and describe msgs.
//
// Records that would be too large with stamps, alone or as a batch, are sent without,
// which the clock reports as [hlc.Unstamped]. To know, a call that can fill a batch
// of 16 KiB asks for its topic's max.message.bytes, once in five minutes. So does one
// of 512 bytes under RequireNone, Async or a Completion, where a refusal is final. If the
// cluster does not say, or the Transport is not kafka-go's, BatchBytes stands in. The
// request runs in the background. A call waits only for a topic's first answer, for a
// second at most and for no more than a tenth of the time to its deadline.
//
// The writer cannot foresee a batch that kafka-go joins from several calls or spreads over
// partitions, or that fits only when compressed. If every record of a call is refused, a
// synchronous writer with acks and no Completion sends them again without our headers.
// Otherwise the batch fails. BatchBytes 2% below the topic's limit rules all this out.
//
// Completion and the Balancer see the stamped copies. Stamps count toward BatchBytes, so
// batches may be cut elsewhere than without them.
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

	find := lookup{ctx: ctx, writer: w}
	w.config.stamp(ctx, stamped)
	if w.config.recordTime {
		w.config.setTimes(stamped, w.Topic, find.timeLimits)
	}
	shed := w.fit(&find, stamped, msgs)

	err := w.Writer.WriteMessages(ctx, stamped...)
	if w.config.recordTime && w.canResend(err, kafka.InvalidTimestamp) {
		err = w.writeUntimed(ctx, stamped, msgs)
	}
	if w.canResend(err, kafka.MessageSizeTooLarge) {
		return w.writeUnstamped(ctx, msgs)
	}
	//nolint:errorlint // kafka-go documents this switch, and never wraps these two
	switch err := err.(type) {
	case kafka.MessageTooLargeError:
		return w.withOriginals(err, stamped, msgs)
	case kafka.WriteErrors:
		w.reportUnstamped(msgs, shed, err)
		return err
	default:
		if err == nil {
			w.reportUnstamped(msgs, shed, nil)
		}
		return err
	}
}

// withOriginals swaps the stamped copies in err for the caller's records.
func (w *Writer) withOriginals(err kafka.MessageTooLargeError, stamped, originals []kafka.Message) error {
	for i := range stamped {
		if size(&stamped[i]) > w.batchBytes() {
			return kafka.MessageTooLargeError{
				Message:   originals[i],
				Remaining: slices.Delete(slices.Clone(originals), i, i+1),
			}
		}
	}
	return err
}

// canResend reports whether the broker refused every record for cause. Only then can they
// be sent again without changing their order. A Completion has already been told that they failed.
func (w *Writer) canResend(err error, cause kafka.Error) bool {
	errs, ok := err.(kafka.WriteErrors) //nolint:errorlint // kafka-go never wraps it
	return ok && w.Completion == nil && !slices.ContainsFunc(errs, func(err error) bool { return !errors.Is(err, cause) })
}

// writeUntimed is the second try, for a limit on times that setTimes could not foresee.
func (w *Writer) writeUntimed(ctx context.Context, stamped, originals []kafka.Message) error {
	for i := range stamped {
		stamped[i].Time = originals[i].Time
	}
	err := w.Writer.WriteMessages(ctx, stamped...)
	if err == nil {
		w.config.reportTime(cmp.Or(w.Topic, stamped[0].Topic), kafka.InvalidTimestamp)
	}
	return err
}

// writeUnstamped is the second try, for a limit that fit could not foresee.
func (w *Writer) writeUnstamped(ctx context.Context, msgs []kafka.Message) error {
	bare := slices.Clone(msgs)
	var shed []int
	for i := range bare {
		var kept bool
		if bare[i].Headers, kept = w.config.ownHeaders(bare[i].Headers); !kept {
			shed = append(shed, i)
		}
	}
	err := w.Writer.WriteMessages(ctx, bare...)
	if errs, partial := backport.AsType[kafka.WriteErrors](err); partial || err == nil {
		w.reportUnstamped(msgs, shed, errs)
	}
	return err
}

// reportUnstamped reports the records at indexes, except those that failed.
func (w *Writer) reportUnstamped(msgs []kafka.Message, indexes []int, errs kafka.WriteErrors) {
	for _, i := range indexes {
		if errs != nil && errs[i] != nil {
			continue
		}
		w.config.clock.Adapter().Report(hlc.Event{
			Kind:  hlc.Unstamped,
			Where: cmp.Or(msgs[i].Topic, w.Topic),
			Err: fmt.Errorf("kafkamw: no room for a stamp on a record of %d bytes, or in its batch: raise the topic's max.message.bytes, and set the writer's BatchBytes 2%% below it: %w",
				size(&msgs[i]), kafka.MessageSizeTooLarge),
		})
	}
}
