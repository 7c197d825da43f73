package kafkamw

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/segmentio/kafka-go"

	"github.com/hence/hence/hlc"
)

const (
	// kafka-go's limits for a batch, where the writer sets none.
	defaultBatchBytes = 1 << 20
	defaultBatchSize  = 100

	// leastBrokerLimit is the least max.message.bytes that we look out for, so that
	// small calls cost nothing. From this size on, BatchBytes also stands in for a
	// limit that is not known. A smaller one is a choice about batching.
	leastBrokerLimit = 16 << 10

	// leastFinalLimit takes its place for a writer that has no second try.
	leastFinalLimit = 512
)

func (w *Writer) batchBytes() int64 { return cmp.Or(max(w.BatchBytes, 0), defaultBatchBytes) }
func (w *Writer) batchSize() int    { return cmp.Or(max(w.BatchSize, 0), defaultBatchSize) }

// hasSecondTry reports whether WriteMessages is the first to hear that a batch was refused.
func (w *Writer) hasSecondTry() bool {
	return !w.Async && w.RequiredAcks != kafka.RequireNone && w.Completion == nil
}

// A fitting takes our headers off the records of one call where they would have
// them refused.
type fitting struct {
	*Writer
	stamped, originals []kafka.Message
	shed               []int // the records left without a stamp
}

// fit returns the indexes of the records that it left unstamped.
func (w *Writer) fit(find *lookup, stamped, originals []kafka.Message) (shed []int) {
	f := fitting{Writer: w, stamped: stamped, originals: originals}
	batchBytes := w.batchBytes()
	var total, largest int64
	for i := range stamped {
		n := size(&stamped[i])
		if n > batchBytes {
			f.lighten(batch{i}, func() bool { return size(&stamped[i]) <= batchBytes })
		}
		total, largest = total+n, max(largest, n)
	}
	fullest := framed(min(total, batchBytes, largest*int64(min(w.batchSize(), len(stamped)))), w.Compression)
	if fullest < leastFinalLimit || fullest < leastBrokerLimit && w.hasSecondTry() {
		return f.shed
	}

	topics := make([]string, 0, 4)
	if w.Topic != "" {
		topics = append(topics, w.Topic)
	} else {
		for i := range stamped {
			if topic := stamped[i].Topic; topic != "" && !slices.Contains(topics, topic) {
				topics = append(topics, topic)
			}
		}
	}
	for _, topic := range topics {
		limit := find.awaited(topic).bytes
		if limit > 0 && limit < batchBytes && !w.hasSecondTry() {
			f.warnOfJoinedBatches(topic, limit)
		}
		if limit == 0 && batchBytes >= leastBrokerLimit {
			limit = batchBytes
		}
		if limit > 0 && fullest > limit {
			f.fitTopic(topic, limit)
		}
	}
	return f.shed
}

// warnOfJoinedBatches reports a topic that takes a full batch of records like this call's
// only without stamps. Whether kafka-go will join that many calls cannot be known here,
// and if it does, the writer may never hear of the loss.
func (f *fitting) warnOfJoinedBatches(topic string, limit int64) {
	i := slices.IndexFunc(f.stamped, func(m kafka.Message) bool { return cmp.Or(f.Topic, m.Topic) == topic })
	full := min(int64(f.batchSize()), f.batchBytes()/size(&f.stamped[i]))
	least, _ := batch{i}.sizeRange(f.originals)
	_, most := batch{i}.sizeRange(f.stamped)
	if full > 1 && full*least <= limit && framed(full*most, f.Compression) > limit && f.topics.firstWarning(topic, joinedBatches) {
		f.config.clock.Adapter().Report(hlc.Event{Kind: hlc.Miswired, Where: topic, Err: fmt.Errorf(
			"kafkamw: stamps can take a batch of %d records over the topic's max.message.bytes of %d, and it would be lost: set the writer's BatchBytes 2%% below that", full, limit)})
	}
}

// fitTopic checks each record alone, and then the batches that kafka-go makes if
// all go to one partition. How it spreads them, and which records of other calls
// it adds, cannot be known here.
func (f *fitting) fitTopic(topic string, limit int64) {
	var rest batch
	for i := range f.stamped {
		if cmp.Or(f.Topic, f.stamped[i].Topic) == topic {
			rest = append(rest, i)
			f.fitBatch(rest[len(rest)-1:], limit)
		}
	}
	for len(rest) > 0 {
		b := f.firstBatch(rest)
		f.fitBatch(b, limit)
		if len(f.firstBatch(rest)) <= len(b) { // else the room that was made takes more records
			rest = rest[len(b):]
		}
	}
}

func (f *fitting) firstBatch(records batch) batch {
	records = records[:min(len(records), f.batchSize())]
	room := f.batchBytes()
	for k, i := range records {
		if room -= size(&f.stamped[i]); room < 0 && k > 0 {
			return records[:k]
		}
	}
	return records
}

// fitBatch leaves alone a batch that only compression can get under limit: to
// encode each of those twice would halve the writer's speed.
func (f *fitting) fitBatch(b batch, limit int64) {
	if _, most := b.sizeRange(f.stamped); framed(most, f.Compression) <= limit {
		return
	}
	if least, _ := b.sizeRange(f.originals); least > limit {
		return
	}
	fits := func() bool { return b.wireSize(f.stamped, f.Compression) <= limit }
	if !fits() {
		f.lighten(b, fits)
	}
}

// lighten takes the propagator's headers off b, and then the stamps unless it fits.
// Last go the times of WithRecordTime, which take a few bytes each if they lie far apart.
func (f *fitting) lighten(b batch, fits func() bool) {
	var fresh batch // those that end in a stamp of ours
	for _, i := range b {
		headers := f.stamped[i].Headers
		own, kept := f.config.ownHeaders(f.originals[i].Headers)
		if !kept && len(headers) > 0 && isStamp(headers[len(headers)-1]) {
			own, fresh = append(own, headers[len(headers)-1]), append(fresh, i)
		}
		f.stamped[i].Headers = own
	}
	if fits() {
		return
	}
	for _, i := range fresh {
		f.stamped[i].Headers = f.stamped[i].Headers[:len(f.stamped[i].Headers)-1]
	}
	f.shed = append(f.shed, fresh...)
	if f.config.recordTime && !fits() {
		for _, i := range b {
			f.stamped[i].Time = f.originals[i].Time
		}
	}
}
