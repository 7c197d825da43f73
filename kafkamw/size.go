package kafkamw

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/bits"
	"slices"

	"github.com/segmentio/kafka-go"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/backport"
)

const (
	// defaultBatchBytes is kafka-go's limit when BatchBytes is not set.
	defaultBatchBytes = 1 << 20

	// framing is the most that a broker counts for a lone record beyond what
	// kafka-go counts: 61 bytes of batch header and up to 18 of record fields,
	// against kafka-go's 22.
	framing = 61 + 18 - 22

	// From this size on, BatchBytes is taken to be the broker's limit too, as
	// the default all but is. A smaller one is a choice about batching.
	leastBrokerLimit = 16 << 10
)

func (w *Writer) batchBytes() int64 {
	if w.BatchBytes > 0 {
		return w.BatchBytes
	}
	return defaultBatchBytes
}

// fit takes our headers off each record that they make too large: first the
// propagator's, then the stamp. It returns the indexes of those left unstamped.
func (w *Writer) fit(stamped, originals []kafka.Message) (shed []int) {
	limit := w.batchBytes()
	if limit >= leastBrokerLimit {
		limit -= framing
	}
	for i := range stamped {
		msg := &stamped[i]
		if size(msg) <= limit {
			continue
		}
		own := withoutStamps(originals[i].Headers)
		msg.Headers = append(slices.Clip(own), msg.Headers[len(msg.Headers)-1])
		if size(msg) > limit {
			msg.Headers = own
			shed = append(shed, i)
		}
	}
	return shed
}

// size is what kafka-go holds against BatchBytes, which it does not export.
func size(msg *kafka.Message) int64 {
	n := 22 + len(msg.Key) + len(msg.Value) + varintSize(len(msg.Headers))
	for _, h := range msg.Headers {
		n += varintSize(len(h.Key)) + len(h.Key) + varintSize(len(h.Value)) + len(h.Value)
	}
	return int64(n)
}

// varintSize is the length of n ≥ 0 as a zigzag varint.
func varintSize(n int) int { return bits.Len(uint(n))/7 + 1 }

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

// allTooLarge reports whether the broker refused every record for its size.
// Only then can they be sent again without changing their order.
func allTooLarge(errs kafka.WriteErrors) bool {
	return !slices.ContainsFunc(errs, func(err error) bool { return !errors.Is(err, kafka.MessageSizeTooLarge) })
}

// writeUnstamped is the second try for a topic whose limit is under BatchBytes.
func (w *Writer) writeUnstamped(ctx context.Context, msgs []kafka.Message) error {
	bare := slices.Clone(msgs)
	all := make([]int, len(msgs))
	for i := range bare {
		bare[i].Headers = withoutStamps(bare[i].Headers)
		all[i] = i
	}
	err := w.Writer.WriteMessages(ctx, bare...)
	if errs, partial := backport.AsType[kafka.WriteErrors](err); partial || err == nil {
		w.reportUnstamped(msgs, all, errs)
	}
	return err
}

// reportUnstamped reports the records at indexes, except those that failed.
func (w *Writer) reportUnstamped(msgs []kafka.Message, indexes []int, errs kafka.WriteErrors) {
	for _, i := range indexes {
		if errs != nil && errs[i] != nil {
			continue
		}
		w.config.clock.Report(hlc.Event{
			Kind:  hlc.Unstamped,
			Where: cmp.Or(msgs[i].Topic, w.Topic),
			Err: fmt.Errorf("kafkamw: no room for a stamp on a record of %d bytes: raise the writer's BatchBytes and the topic's max.message.bytes: %w",
				size(&msgs[i]), kafka.MessageSizeTooLarge),
		})
	}
}
