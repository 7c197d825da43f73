// Package extsort puts more data in timestamp order than fits in memory.
//
// It is an external merge sort: data gathers in a batch, full batches are
// sorted into runs in one temporary file, and the runs are merged at the end.
// That file has no name, so it goes with the process, however that ends.
package extsort

import (
	"os"

	"github.com/hence/hence/cmd/hence/internal/tempfile"
	"github.com/hence/hence/hlc"
)

// A Key orders data by Stamp, then by Seq.
type Key struct {
	Stamp hlc.Timestamp
	Seq   uint64
}

func (k Key) before(o Key) bool {
	return k.Stamp.Before(o.Stamp) || k.Stamp == o.Stamp && k.Seq < o.Seq
}

// MaxPiece is the most data that Each hands over in one call.
const MaxPiece = 16 << 10

// A piece is a stretch of a batch's data.
type piece struct {
	key        Key
	start, end uint32
}

const pieceSize = 32 // bytes of memory

type batch struct {
	data   []byte
	pieces []piece
	spare  []piece // for sorting
}

// sort is a stable merge sort that starts from the stretches that are in order
// already. A batch of logs has few: about one for each file.
func (b *batch) sort() {
	for n := len(b.pieces); ascending(b.pieces) < n; {
		if b.spare == nil {
			b.spare = make([]piece, 0, cap(b.pieces))
		}
		merged := b.spare[:0]
		for rest := b.pieces; len(rest) > 0; {
			middle := ascending(rest)
			end := middle + ascending(rest[middle:])
			merged, rest = appendMerged(merged, rest[:middle], rest[middle:end]), rest[end:]
		}
		b.pieces, b.spare = merged, b.pieces
	}
}

// ascending returns how many pieces at the start of p are in order.
func ascending(p []piece) int {
	n := min(len(p), 1)
	for n < len(p) && !p[n].key.before(p[n-1].key) {
		n++
	}
	return n
}

func appendMerged(dst, x, y []piece) []piece {
	for len(x) > 0 && len(y) > 0 {
		if y[0].key.before(x[0].key) {
			dst, y = append(dst, y[0]), y[1:]
		} else {
			dst, x = append(dst, x[0]), x[1:]
		}
	}
	return append(append(dst, x...), y...)
}

// A Sorter takes data with Add and returns it with Each. Close it afterwards.
type Sorter struct {
	memory  int
	filling *batch
	small   bool // filling has not its full size yet

	// While one batch fills, a goroutine sorts and writes the other. The
	// fields below are its own until it has answered on written.
	written chan error
	writing *batch
	file    *os.File
	runEnds []int64
}

// New returns a Sorter that holds about memory bytes, and spills the rest into
// the system's directory for temporary files.
func New(memory int) *Sorter {
	// Most input is small, and clearing a full batch would take longer than sorting it.
	const small = 256 << 10
	return &Sorter{memory: memory, filling: newBatch(min(memory, small)), small: memory > small}
}

// newBatch takes half the memory: three parts for data and one for pieces.
// The system commits it only as it is used.
func newBatch(memory int) *batch {
	return &batch{
		data:   make([]byte, 0, max(memory/8*3, MaxPiece)),
		pieces: make([]piece, 0, max(memory/8/pieceSize, 1)),
	}
}

// Add appends a copy of data to what is stored under key.
func (s *Sorter) Add(key Key, data []byte) error {
	for len(data) > 0 {
		n := min(len(data), MaxPiece)
		b := s.filling
		if len(b.data)+n > cap(b.data) || len(b.pieces) == cap(b.pieces) {
			if err := s.spill(); err != nil {
				return err
			}
			b = s.filling
		}
		start := uint32(len(b.data))
		b.data, data = append(b.data, data[:n]...), data[n:]
		end := uint32(len(b.data))
		if last := len(b.pieces) - 1; last >= 0 && b.pieces[last].key == key && end-b.pieces[last].start <= MaxPiece {
			b.pieces[last].end = end
		} else {
			b.pieces = append(b.pieces, piece{key, start, end})
		}
	}
	return nil
}

// AddLine is Add with a line end after data.
func (s *Sorter) AddLine(key Key, data []byte) error {
	b := s.filling
	if start := len(b.data); len(data) < MaxPiece && start+len(data) < cap(b.data) && len(b.pieces) < cap(b.pieces) {
		b.data = append(append(b.data, data...), '\n')
		b.pieces = append(b.pieces, piece{key, uint32(start), uint32(len(b.data))})
		return nil
	}
	if err := s.Add(key, data); err != nil {
		return err
	}
	return s.Add(key, []byte("\n"))
}

// spill starts writing the full batch, and swaps in an empty one.
func (s *Sorter) spill() error {
	if s.small {
		b := newBatch(s.memory + 3*MaxPiece) // so that the next piece fits
		b.data, b.pieces = append(b.data, s.filling.data...), append(b.pieces, s.filling.pieces...)
		s.filling, s.small = b, false
		return nil
	}
	if err := s.wait(); err != nil {
		return err
	}
	if s.writing == nil {
		s.writing = newBatch(s.memory)
	}
	s.filling, s.writing = s.writing, s.filling
	s.filling.data, s.filling.pieces = s.filling.data[:0], s.filling.pieces[:0]
	written := make(chan error, 1)
	s.written = written
	go func() { written <- s.writeRun(s.writing) }()
	return nil
}

func (s *Sorter) wait() error {
	if s.written == nil {
		return nil
	}
	err := <-s.written
	s.written = nil
	return tempfile.Explain(err)
}

// Each calls visit with all the data in key order, and under one key in the
// order of adding. It may join or split what was added under one key, but
// never splits an addition of MaxPiece bytes or less. data is valid during the
// call. Each returns visit's first error, and can be called once.
func (s *Sorter) Each(visit func(key Key, data []byte) error) error {
	s.filling.sort()
	if err := s.wait(); err != nil {
		return err
	}
	s.writing = nil // its memory now serves the runs' buffers
	return merge(append(s.openRuns(), &run{batch: s.filling}), visit)
}

// Close gives back the temporary space.
func (s *Sorter) Close() {
	// Errors no longer matter: the data is being thrown away.
	_ = s.wait()
	if s.file != nil {
		_ = s.file.Close()
	}
}
