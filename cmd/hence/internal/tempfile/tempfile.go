// Package tempfile holds more data than fits in memory, in temporary files that
// have no name, and so go with the process, however that ends.
package tempfile

import (
	"fmt"
	"io"
	"os"
)

// A Spool takes bytes, and gives them back at any offset. Close it afterwards.
type Spool struct {
	Memory int // how many bytes it holds before it needs a file

	file    *os.File
	flushed int64  // the bytes in the file
	rest    []byte // those that follow them
}

// bufferSize is how much is written at once.
const bufferSize = 256 << 10

// Write appends b. Its error names the remedy.
func (s *Spool) Write(b []byte) (n int, err error) {
	if s.rest = append(s.rest, b...); len(s.rest) < max(s.Memory, bufferSize) {
		return len(b), nil
	}
	if s.file == nil {
		s.file, err = create()
	}
	if err == nil {
		_, err = s.file.Write(s.rest)
	}
	if err != nil {
		return 0, fmt.Errorf("the input needs temporary space in %s: %w; free some, or point TMPDIR (on Windows, TMP) at another directory", os.TempDir(), err)
	}
	s.Memory, s.flushed, s.rest = 0, s.Size(), s.rest[:0]
	return len(b), nil
}

// Size returns the number of bytes written.
func (s *Spool) Size() int64 { return s.flushed + int64(len(s.rest)) }

// ReadAt implements io.ReaderAt.
func (s *Spool) ReadAt(p []byte, offset int64) (n int, err error) {
	if offset < s.flushed {
		if n, err = s.file.ReadAt(p[:min(int64(len(p)), s.flushed-offset)], offset); err != nil {
			return n, fmt.Errorf("reading the temporary file: %w", err)
		}
	}
	if n += copy(p[n:], s.rest[min(max(offset-s.flushed, 0), int64(len(s.rest))):]); n < len(p) {
		return n, io.EOF
	}
	return n, nil
}

// Close gives back the temporary space.
func (s *Spool) Close() {
	if s.file != nil {
		_ = s.file.Close() // the data is being thrown away
	}
}
