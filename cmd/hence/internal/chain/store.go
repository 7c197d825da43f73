package chain

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/hence/hence/cmd/hence/internal/extsort"
	"github.com/hence/hence/cmd/hence/internal/logs"
	"github.com/hence/hence/cmd/hence/internal/tempfile"
)

const (
	linkSize   = 8 * (2*(2+logs.MaxKinds) + 5)
	blockLinks = 1 << 13 // how many are read at once
)

func (l *link) append(b []byte) []byte {
	for _, n := range [...]uint64{l.stamp[0], l.stamp[1], l.cause[0], l.cause[1], l.seq, l.file, l.line, l.words, l.lines} {
		b = binary.LittleEndian.AppendUint64(b, n)
	}
	for _, id := range l.ids {
		b = binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(b, id[0]), id[1])
	}
	return b
}

func (l *link) parse(b []byte) {
	word := func(i int) uint64 { return binary.LittleEndian.Uint64(b[8*i:]) }
	l.stamp, l.cause, l.seq, l.file, l.line = key{word(0), word(1)}, key{word(2), word(3)}, word(4), word(5), word(6)
	l.words, l.lines = word(7), word(8)
	for kind := range l.ids {
		l.ids[kind] = key{word(9 + 2*kind), word(10 + 2*kind)}
	}
}

// store writes the links out in timestamp order.
func (f *Finder) store() (err error) {
	defer f.sorter.Close()
	if f.count <= blockLinks {
		return f.sorter.Each(func(_ extsort.Key, data []byte) error {
			f.sorted = append(f.sorted, data...)
			return nil
		})
	}
	if f.file, err = tempfile.Create(); err != nil {
		return tempfile.Explain(err)
	}
	out := bufio.NewWriterSize(f.file, blockLinks*linkSize)
	err = f.sorter.Each(func(_ extsort.Key, data []byte) error {
		_, err := out.Write(data)
		return tempfile.Explain(err)
	})
	if err != nil {
		return err
	}
	f.sorted = make([]byte, blockLinks*linkSize)
	return tempfile.Explain(out.Flush())
}

// each visits all links, in timestamp order or against it.
func (f *Finder) each(backward bool, visit func(*link)) error {
	nth := func(i, n int64) int64 {
		if backward {
			return n - 1 - i
		}
		return i
	}
	var l link
	blocks := (f.count + blockLinks - 1) / blockLinks
	for i := range blocks {
		block := f.sorted
		if f.file != nil {
			n, err := f.file.ReadAt(block, nth(i, blocks)*blockLinks*linkSize)
			if err != nil && !errors.Is(err, io.EOF) {
				return fmt.Errorf("reading the temporary file: %w", err)
			}
			block = block[:n]
		}
		n := int64(len(block) / linkSize)
		for k := range n {
			l.parse(block[nth(k, n)*linkSize:])
			visit(&l)
		}
	}
	return nil
}

// Close gives back the temporary space.
func (f *Finder) Close() {
	if f.sorter.Close(); f.file != nil {
		_ = f.file.Close() // the data is being thrown away
	}
}
