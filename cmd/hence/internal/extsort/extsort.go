// Package extsort puts more data in timestamp order than fits in memory.
//
// It is an external merge sort: data gathers in a batch, full batches are
// sorted into runs in one temporary file, and the runs are merged at the end.
package extsort

import (
	"bufio"
	"encoding/binary"
	"io"
	"slices"
	"sort"

	"github.com/hence/hence/cmd/hence/internal/logs"
	"github.com/hence/hence/cmd/hence/internal/tempfile"
	"github.com/hence/hence/hlc"
)

// MaxPiece is the most data that Each hands over in one call.
const MaxPiece = 16 << 10

// UsualMemory is a Memory that keeps the runs few, and the batch in the processor's cache.
const UsualMemory = 16 << 20

// A piece is a stretch of the batch's data, or of a run's.
type piece struct {
	key        logs.Owner
	start, end uint32
}

const (
	pieceSize  = 32            // bytes of memory
	headerSize = 8 + 8 + 8 + 2 // in a run: time, node, sequence number, length of the data
)

func (p *piece) before(o *piece) bool {
	return p.key.Stamp.Before(o.key.Stamp) || p.key.Stamp == o.key.Stamp && (p.key.Seq < o.key.Seq || p.key.Seq == o.key.Seq && p.start < o.start)
}

// sort is a merge sort that leaves alone what is in order already. Logs nearly are, and so it is much quicker than slices.SortFunc.
func (s *Sorter) sort(p []piece) {
	if len(p) < 2 {
		return
	}
	x, y := p[:len(p)/2], p[len(p)/2:]
	s.sort(x)
	if s.sort(y); y[0].before(&x[len(x)-1]) {
		s.spare = append(s.spare[:0], x...)
		for x = s.spare; len(x) > 0; p = p[1:] {
			if len(y) > 0 && y[0].before(&x[0]) {
				p[0], y = y[0], y[1:]
			} else {
				p[0], x = x[0], x[1:]
			}
		}
	}
}

// A Sorter takes data with Add and returns it with Each. Close it afterwards.
type Sorter struct {
	Memory int // about how many bytes it holds; the rest go to the system's directory for temporary files

	data          []byte
	pieces, spare []piece
	runs          tempfile.Spool
	runEnds       []int64
}

// Add appends a copy of data to what is stored under key.
func (s *Sorter) Add(key logs.Owner, data []byte) error {
	for len(data) > 0 {
		if len(s.data)+len(s.pieces)*pieceSize >= s.Memory {
			if err := s.writeRun(); err != nil {
				return err
			}
		}
		if len(s.data) > MaxPiece && cap(s.data) < s.Memory { // one step leaves no garbage, and most input never needs it
			s.data = append(make([]byte, 0, s.Memory+MaxPiece), s.data...)
		}
		start, n := uint32(len(s.data)), min(len(data), MaxPiece)
		s.data, data = append(s.data, data[:n]...), data[n:]
		if last, end := len(s.pieces)-1, uint32(len(s.data)); last >= 0 && s.pieces[last].key == key && end-s.pieces[last].start <= MaxPiece {
			s.pieces[last].end = end
		} else {
			s.pieces = append(s.pieces, piece{key, start, end})
		}
	}
	return nil
}

// writeRun sorts the batch, and moves it to the temporary file.
func (s *Sorter) writeRun() error {
	s.sort(s.pieces)
	var b []byte
	for _, p := range s.pieces {
		b = binary.LittleEndian.AppendUint64(b[:0], uint64(p.key.Stamp.UnixNano()))
		b = binary.LittleEndian.AppendUint64(b, uint64(p.key.Stamp.Node()))
		b = binary.LittleEndian.AppendUint64(b, p.key.Seq)
		b = append(binary.LittleEndian.AppendUint16(b, uint16(p.end-p.start)), s.data[p.start:p.end]...)
		if _, err := s.runs.Write(b); err != nil {
			return err
		}
	}
	s.data, s.pieces, s.runEnds = s.data[:0], s.pieces[:0], append(s.runEnds, s.runs.Size())
	return nil
}

// A run is a sorted batch that is being read. Its piece has its number as start, so that the sort is stable.
type run struct {
	piece
	file *bufio.Reader // nil for the last batch, which is still in memory
	data []byte
}

// next moves a run to its next piece, or returns io.EOF.
func (s *Sorter) next(r *run) error {
	if r.file == nil && len(s.pieces) == 0 {
		return io.EOF
	} else if r.file == nil {
		r.key, r.data, s.pieces = s.pieces[0].key, s.data[s.pieces[0].start:s.pieces[0].end], s.pieces[1:]
		return nil
	}
	h, err := r.file.Peek(headerSize)
	if err != nil {
		return err
	}
	r.key.Stamp = hlc.NewTimestamp(int64(binary.LittleEndian.Uint64(h)), hlc.NodeID(binary.LittleEndian.Uint64(h[8:])))
	r.key.Seq = binary.LittleEndian.Uint64(h[16:])
	if h, err = r.file.Peek(headerSize + int(binary.LittleEndian.Uint16(h[24:]))); err == nil {
		r.data = h[headerSize:] // it stays valid until the next Peek
		_, err = r.file.Discard(len(h))
	}
	return err
}

// Each calls visit with all the data in key order, and under one key in the
// order of adding. It may join or split what was added under one key, but
// never splits an addition of MaxPiece bytes or less. data is valid during the
// call. Each returns visit's first error, and can be called once.
func (s *Sorter) Each(visit func(key logs.Owner, data []byte) error) (err error) {
	var queue []*run // the one with the first piece is last
	advance := func(r *run) {
		if err = s.next(r); err == nil {
			queue = slices.Insert(queue, sort.Search(len(queue), func(i int) bool { return queue[i].before(&r.piece) }), r)
		} else if err == io.EOF { //nolint:errorlint // a wrapped one is a failure
			err = nil
		}
	}
	s.sort(s.pieces)
	advance(&run{piece: piece{start: uint32(len(s.runEnds))}})
	for i, start := 0, int64(0); i < len(s.runEnds) && err == nil; i, start = i+1, s.runEnds[i] {
		size := max(min(s.Memory/len(s.runEnds), 8*MaxPiece), headerSize+MaxPiece)
		advance(&run{piece: piece{start: uint32(i)}, file: bufio.NewReaderSize(io.NewSectionReader(&s.runs, start, s.runEnds[i]-start), size)})
	}
	for len(queue) > 0 && err == nil {
		r := queue[len(queue)-1]
		if queue, err = queue[:len(queue)-1], visit(r.key, r.data); err == nil {
			advance(r)
		}
	}
	return err
}

// Close gives back the temporary space.
func (s *Sorter) Close() { s.runs.Close() }
