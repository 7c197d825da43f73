// Package text is the reader's first stage. It turns bytes into UTF-8, and shows
// that through a window which grows to hold a line or a JSON value.
package text

import (
	"bytes"
	"errors"
	"io"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Decode returns src as UTF-8. It is taken to be that already, unless a byte-order mark says that it is UTF-16.
func Decode(src io.Reader) io.Reader {
	return transform.NewReader(src, unicode.BOMOverride(transform.Nop))
}

// HeadSize is how much of an input's start decides what it is.
const HeadSize = 64 << 10

const bufferSize = 4 * HeadSize

// ErrPause is what a live source returns when nothing more has come for now.
// The text then seems to end, so that nothing is held back, until Resume.
var ErrPause = errors.New("the input has paused")

// A Window shows the next part of an input. Call Reset before all else.
type Window struct {
	Limit  int   // the window grows only a little past this many bytes
	Number int64 // of the line that starts the window, from 1
	Err    error // why the source has no more

	src     io.Reader
	buf     []byte
	start   int
	lineLen int  // of the first line, or 0 if that has not been measured
	endsCR  bool // lines end in CR alone; elsewhere that is part of a line, as in a progress bar
}

// Reset moves to the start of another input, which is UTF-8, and keeps the buffer.
func (w *Window) Reset(src io.Reader) {
	*w = Window{Limit: w.Limit, Number: 1, buf: w.buf[:0], src: src}
	head := w.Head()
	w.endsCR = bytes.IndexByte(head, '\n') < 0 && bytes.IndexByte(TrimEnd(head), '\r') >= 0
	w.mendEnds(0)
}

// mendEnds makes the lines in the buffer from an offset on end in LF, if they end in CR.
func (w *Window) mendEnds(from int) {
	if w.endsCR {
		w.buf = append(w.buf[:from], strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(w.buf[from:]))...)
	}
}

// Over returns a window on text that is all in memory, and starts on the given line.
func Over(text []byte, number int64) *Window {
	return &Window{Limit: len(text), Number: number, Err: io.EOF, buf: text}
}

// Bytes returns what the window shows. Like all that a Window returns, it is valid until the window reads on.
func (w *Window) Bytes() []byte { return w.buf[w.start:] }

// Head returns the first HeadSize bytes of the window, or all that is left.
func (w *Window) Head() []byte {
	if len(w.Bytes()) < HeadSize {
		w.Extend()
	}
	return w.Bytes()[:min(len(w.Bytes()), HeadSize)]
}

// Extend reads on, and reports whether the window has become longer. It at
// least doubles the window or fills it, so a caller may search from the start again.
func (w *Window) Extend() bool {
	kept, most := w.Bytes(), w.Limit+bufferSize
	if w.Err != nil || len(kept) >= most {
		return false
	}
	size := max(4*len(kept), bufferSize)
	if size > max(most/2, bufferSize) {
		size = most // few steps leave little garbage, and unused memory is never committed
	}
	if size > cap(w.buf) {
		w.buf = make([]byte, size)
	}
	for w.buf, w.start = append(w.buf[:0], kept...), 0; len(w.buf) < size && w.Err == nil; {
		n, err := w.src.Read(w.buf[len(w.buf):size])
		w.buf, w.Err = w.buf[:len(w.buf)+n], err
	}
	w.mendEnds(len(kept))
	return len(w.buf) > len(kept)
}

// Resume reports whether the input had only paused, and if so lets the window read on.
func (w *Window) Resume() (paused bool) {
	if paused = errors.Is(w.Err, ErrPause); paused {
		w.Err = nil
	}
	return paused
}

// Line returns the first line with its end, or nothing at the end of the input.
// Of a line that is over the limit it may return only the start.
func (w *Window) Line() []byte {
	for w.lineLen == 0 {
		if w.lineLen = bytes.IndexByte(w.Bytes(), '\n') + 1; w.lineLen == 0 && !w.Extend() {
			w.lineLen = len(w.Bytes())
			break
		}
	}
	return w.Bytes()[:w.lineLen]
}

// SkipLine moves past the first line.
func (w *Window) SkipLine() {
	n := len(w.Line())
	w.start, w.lineLen, w.Number = w.start+n, 0, w.Number+1
}

// Skip moves on by n bytes.
func (w *Window) Skip(n int) {
	w.Number += int64(bytes.Count(w.Bytes()[:n], []byte("\n")))
	w.start, w.lineLen = w.start+n, 0
}

// SkipAny moves past all characters of the set, and returns the next byte, or 0 at the end.
func (w *Window) SkipAny(set string) byte {
	for {
		rest := bytes.TrimLeft(w.Bytes(), set)
		if w.Skip(len(w.Bytes()) - len(rest)); len(rest) > 0 {
			return rest[0]
		}
		if !w.Extend() {
			return 0
		}
	}
}

// TrimEnd removes LF and any CR before it: a terminal adds a second one.
func TrimEnd(line []byte) []byte {
	for len(line) > 0 && (line[len(line)-1] == '\n' || line[len(line)-1] == '\r') {
		line = line[:len(line)-1]
	}
	return line
}

// Uncolour returns s without a terminal's control sequences. It copies s only if that has any.
func Uncolour(s []byte) []byte {
	const escape = 0x1b
	i := bytes.IndexByte(s, escape)
	if i < 0 {
		return s
	}
	plain := make([]byte, 0, len(s))
	for ; i >= 0; i = bytes.IndexByte(s, escape) {
		plain, s = append(plain, s[:i]...), s[i+1:]
		if len(s) > 0 && (s[0] == '[' || s[0] == '(') {
			n := 1
			for n < len(s) && s[n] >= ' ' && s[n] < '@' {
				n++
			}
			s = s[min(n+1, len(s)):]
		}
	}
	return append(plain, s...)
}
