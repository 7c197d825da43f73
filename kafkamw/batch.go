package kafkamw

import (
	"bytes"
	"errors"
	"io"
	"sync"
	"time"

	"github.com/segmentio/kafka-go"
)

// A batch is a copy of the records of one request, which kafka-go lets a transport read only once.
type batch struct {
	records []record
	room    []byte // holds the latest keys and values

	// The state of ReadRecord.
	next       int
	current    kafka.Record
	key, value byteReader
}

type record struct {
	time       time.Time
	key, value []byte // nil differs from empty
	headers    []kafka.Header
}

var batches = sync.Pool{New: func() any { return &batch{room: []byte{}} }}

func copyBatch(records kafka.RecordReader) (*batch, error) {
	b := batches.Get().(*batch)
	for records != nil {
		r, err := records.ReadRecord()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		key, keyErr := b.copyBytes(r.Key)
		value, valueErr := b.copyBytes(r.Value)
		if err := errors.Join(keyErr, valueErr); err != nil {
			return nil, err
		}
		b.records = append(b.records, record{r.Time, key, value, r.Headers})
	}
	return b, nil
}

func (b *batch) copyBytes(from kafka.Bytes) ([]byte, error) {
	if from == nil {
		return nil, nil
	}
	defer from.Close()
	n := from.Len()
	if cap(b.room)-len(b.room) < n {
		b.room = make([]byte, 0, max(n, 2*cap(b.room)))
	}
	b.room = b.room[:len(b.room)+n]
	copied := b.room[len(b.room)-n:]
	_, err := io.ReadFull(from, copied)
	return copied, err
}

func (b *batch) recycle() {
	clear(b.records)
	*b = batch{records: b.records[:0], room: b.room[:0]}
	batches.Put(b)
}

// dropHeaders takes back the headers that the wrapper added, and reports whether there were any.
func (b *batch) dropHeaders() (dropped bool) {
	for i := range b.records {
		r := &b.records[i]
		bare := withoutAdditions(r.headers)
		r.headers, dropped = bare, dropped || headersSize(bare) < headersSize(r.headers)
	}
	return dropped
}

// dropTimes takes back the times that the wrapper set, and reports whether there were any.
func (b *batch) dropTimes() (dropped bool) {
	for i := range b.records {
		r := &b.records[i]
		if n, _ := noteOf(r.headers); n.timed && !r.time.IsZero() {
			r.time, dropped = time.Time{}, true
		}
	}
	return dropped
}

func (b *batch) rewound() kafka.RecordReader {
	b.next = 0
	return b
}

func (b *batch) ReadRecord() (*kafka.Record, error) {
	if b.next == len(b.records) {
		return nil, io.EOF
	}
	r := &b.records[b.next]
	b.next++
	b.current = kafka.Record{Time: r.time, Key: b.key.of(r.key), Value: b.value.of(r.value), Headers: r.headers}
	return &b.current, nil
}

// A byteReader spares each record the allocations of kafka.NewBytes.
type byteReader struct{ bytes.Reader }

func (r *byteReader) of(data []byte) kafka.Bytes {
	if data == nil {
		return nil
	}
	r.Reset(data)
	return r
}

func (*byteReader) Close() error { return nil }
