package logs

import (
	"bytes"
	"io"
)

// A window shows the next part of an input. It grows to hold a line or a JSON
// value, but only a little past its limit.
type window struct {
	src   io.Reader
	err   error // why src has no more
	buf   []byte
	start int
	limit int
	line  int64 // the one that starts the window, from 1
}

func (w *window) bytes() []byte { return w.buf[w.start:] }

// extend reads on, and reports whether the window has become longer. Each call
// that does so at least doubles it, or fills it to the limit, so a caller may
// search it from the start again.
func (w *window) extend() bool {
	kept := w.bytes()
	most := w.limit + bufferSize
	if w.err != nil || len(kept) >= most {
		return false
	}
	size := max(cap(w.buf), bufferSize)
	if len(kept) > size/2 {
		// Few steps leave little garbage, and unused memory is never committed.
		size = min(4*size, most)
		if size > most/2 {
			size = most
		}
	}
	if size > cap(w.buf) {
		w.buf = make([]byte, size)
	}
	end := copy(w.buf[:cap(w.buf)], kept)
	w.buf, w.start = w.buf[:min(cap(w.buf), max(4*len(kept), bufferSize))], 0
	for end < len(w.buf) && w.err == nil {
		var n int
		n, w.err = w.src.Read(w.buf[end:])
		end += n
	}
	w.buf = w.buf[:end]
	return end > len(kept)
}

// peekLine returns the next line with its end. Of a line that is over the
// limit it may return only the start.
func (w *window) peekLine() []byte {
	for {
		if i := bytes.IndexByte(w.bytes(), '\n'); i >= 0 {
			return w.bytes()[:i+1]
		}
		if !w.extend() {
			return w.bytes()
		}
	}
}

// peekValue returns the JSON value that starts at offset from, as far as it goes.
func (w *window) peekValue(from int) ([]byte, extent) {
	for {
		n, state := measure(w.bytes()[from:])
		switch {
		case n > w.limit:
			state = oversize
		case state == unfinished && w.extend():
			continue
		case state == unfinished && w.err == nil:
			state = oversize
		}
		return w.bytes()[from : from+n], state
	}
}

// skipLine moves past a line that peekLine returned.
func (w *window) skipLine(line []byte) {
	w.start += len(line)
	w.line++
}

// skip moves on by n bytes.
func (w *window) skip(n int) {
	w.line += int64(bytes.Count(w.bytes()[:n], []byte("\n")))
	w.start += n
}

// skipAny moves past all bytes of the set, and returns the next one, or 0 at the end.
func (w *window) skipAny(set string) byte {
	for {
		rest := bytes.TrimLeft(w.bytes(), set)
		w.skip(len(w.bytes()) - len(rest))
		if len(rest) > 0 {
			return rest[0]
		}
		if !w.extend() {
			return 0
		}
	}
}
