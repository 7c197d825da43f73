package extsort

import (
	"bufio"
	"container/heap"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/hence/hence/cmd/hence/internal/tempfile"
	"github.com/hence/hence/hlc"
)

const (
	headerSize = 8 + 8 + 8 + 2 // time, node, sequence number, length of the data
	bufferSize = 256 << 10
)

// writeRun sorts b and appends it to the temporary file.
func (s *Sorter) writeRun(b *batch) (err error) {
	if s.file == nil {
		if s.file, err = tempfile.Create(); err != nil {
			return err
		}
	}
	b.sort()
	w := bufio.NewWriterSize(s.file, bufferSize)
	var h [headerSize]byte
	for _, p := range b.pieces {
		binary.LittleEndian.PutUint64(h[0:], uint64(p.key.Stamp.UnixNano()))
		binary.LittleEndian.PutUint64(h[8:], uint64(p.key.Stamp.Node()))
		binary.LittleEndian.PutUint64(h[16:], p.key.Seq)
		binary.LittleEndian.PutUint16(h[24:], uint16(p.end-p.start))
		_, _ = w.Write(h[:]) // Flush reports it
		_, _ = w.Write(b.data[p.start:p.end])
	}
	if err := w.Flush(); err != nil {
		return err
	}
	end, err := s.file.Seek(0, io.SeekCurrent)
	s.runEnds = append(s.runEnds, end)
	return err
}

// A run is a sorted batch, in the temporary file or still in memory.
type run struct {
	file  *bufio.Reader
	batch *batch

	index int // breaks ties, so that the sort is stable
	key   Key
	data  []byte
}

func (s *Sorter) openRuns() (runs []*run) {
	var start int64
	for _, end := range s.runEnds {
		size := max(min(s.memory/2/len(s.runEnds), bufferSize), MaxPiece)
		runs = append(runs, &run{file: bufio.NewReaderSize(io.NewSectionReader(s.file, start, end-start), size)})
		start = end
	}
	return runs
}

// next moves to the run's next piece, or returns io.EOF.
func (r *run) next() error {
	if b := r.batch; b != nil {
		if len(b.pieces) == 0 {
			return io.EOF
		}
		p := b.pieces[0]
		r.key, r.data, b.pieces = p.key, b.data[p.start:p.end], b.pieces[1:]
		return nil
	}
	h, err := r.take(headerSize)
	if err != nil {
		return err
	}
	r.key.Stamp = hlc.NewTimestamp(int64(binary.LittleEndian.Uint64(h)), hlc.NodeID(binary.LittleEndian.Uint64(h[8:])))
	r.key.Seq = binary.LittleEndian.Uint64(h[16:])
	r.data, err = r.take(int(binary.LittleEndian.Uint16(h[24:])))
	return err
}

// take consumes n bytes, which stay valid until the next call.
func (r *run) take(n int) ([]byte, error) {
	b, err := r.file.Peek(n)
	if err != nil {
		return nil, fmt.Errorf("reading the temporary file: %w", err)
	}
	_, err = r.file.Discard(n)
	return b, err
}

func merge(runs []*run, visit func(Key, []byte) error) error {
	var h runHeap
	for i, r := range runs {
		r.index = i
		if err := r.next(); err == nil {
			heap.Push(&h, r)
		} else if !errors.Is(err, io.EOF) {
			return err
		}
	}
	for len(h) > 0 {
		r := h[0]
		if err := visit(r.key, r.data); err != nil {
			return err
		}
		switch err := r.next(); {
		case err == nil:
			heap.Fix(&h, 0)
		case errors.Is(err, io.EOF):
			heap.Pop(&h)
		default:
			return err
		}
	}
	return nil
}

type runHeap []*run

func (h runHeap) Len() int      { return len(h) }
func (h runHeap) Swap(i, j int) { h[i], h[j] = h[j], h[i] }
func (h *runHeap) Push(r any)   { *h = append(*h, r.(*run)) }

func (h runHeap) Less(i, j int) bool {
	return h[i].key.before(h[j].key) || h[i].key == h[j].key && h[i].index < h[j].index
}

func (h *runHeap) Pop() any {
	r := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return r
}
