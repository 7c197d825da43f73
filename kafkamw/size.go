package kafkamw

import (
	"io"
	"math"
	"math/bits"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
)

const (
	// countedFields is what kafka-go counts for a record beside its key, value and headers.
	countedFields = 22

	// batchHeader is what a broker counts for a batch beside its records, and kafka-go does not.
	batchHeader = 61
)

// size is what kafka-go holds against BatchBytes, which it does not export.
func size(msg *kafka.Message) int64 {
	n := countedFields + len(msg.Key) + len(msg.Value) + varintSize(len(msg.Headers))
	for _, h := range msg.Headers {
		n += varintSize(len(h.Key)) + len(h.Key) + varintSize(len(h.Value)) + len(h.Value)
	}
	return int64(n)
}

// varintSize is the length of n ≥ 0 as a zigzag varint.
func varintSize(n int) int { return bits.Len(uint(n))/7 + 1 }

// framed is the most that a broker counts for a batch whose records take n bytes. A
// codec adds a header to what it cannot shrink, and a few bytes to every block.
func framed(n int64, codec kafka.Compression) int64 {
	if codec != 0 {
		n += 64 + n/2048
	}
	return batchHeader + n
}

// A batch is some of a call's records, by index.
type batch []int

// sizeRange bounds the bytes that the records of b take on the wire, uncompressed.
func (b batch) sizeRange(msgs []kafka.Message) (least, most int64) {
	const attributes, timeDelta = 1, 7
	for _, i := range b {
		n := size(&msgs[i])
		least += n - countedFields
		most += int64(attributes + timeDelta + varintSize(len(b)) + 3*varintSize(int(n)))
	}
	return least, least + most
}

// wireSize is what a broker holds against max.message.bytes. It encodes the batch.
func (b batch) wireSize(msgs []kafka.Message, codec kafka.Compression) int64 {
	records := make([]protocol.Record, len(b))
	for k, i := range b {
		m := &msgs[i]
		records[k] = protocol.Record{Time: m.Time, Key: protocol.NewBytes(m.Key), Value: protocol.NewBytes(m.Value), Headers: m.Headers}
	}
	set := protocol.RecordSet{Version: 2, Attributes: protocol.Attributes(codec), Records: protocol.NewRecordReader(records...)}
	n, err := set.WriteTo(io.Discard)
	if err != nil {
		return math.MaxInt64
	}
	const lengthPrefix = 4
	return n - lengthPrefix
}
