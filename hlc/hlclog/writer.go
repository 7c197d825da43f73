package hlclog

import (
	"errors"
	"io"
	"reflect"
	"sync"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
)

// mostKept bounds the memory that a writer keeps between writes.
const mostKept = 1 << 20

var errLevelsHidden = errors.New("hlclog.NewWriter hides WriteLevel from zerolog, which can then no longer route or filter by level; " +
	"wrap each output beneath the LevelWriter, or add hlclog.Fields in a hook instead")

// NewWriter returns a writer that adds "hlc", a fresh timestamp, to each record on its
// way to w: as the last member of a JSON object, or else as hlc=… at the end of the
// record's first line. Other JSON, and a record that has the field, pass unchanged.
// The writer is safe for concurrent use, makes one write to w for each to it, and passes
// on Sync and Close.
//
// It cannot know a record's cause, so prefer [Fields] where the logger has a context. It
// takes the time when it sees the record, so a buffer must go beneath it, as w. A
// zerolog.LevelWriter must go above it, and is reported as [hlc.Miswired] if it is w. A
// logger that looks for a terminal sees only the wrapper, so force its colours on.
//
// Each write starts a record, unless the last one ended within a record. A later line
// starts another unless it is indented, or the first opened with a time or a level and
// this one does not. A line of text that a write leaves unfinished has the field in front.
// A JSON object may end in any punctuation or control characters, such as a comma or a NUL.
// A stamp in a quoted value or a nested object is not the record's field.
func NewWriter(w io.Writer, clock *hlc.Clock) io.Writer {
	adapt.RequireClock("hlclog.NewWriter", clock)
	if w == nil {
		panic("hlclog.NewWriter: the writer is nil; pass one such as os.Stderr")
	}
	if reflect.ValueOf(w).MethodByName("WriteLevel").IsValid() { // its signature has a type of zerolog's
		clock.Adapter().Report(hlc.Event{Kind: hlc.Miswired, Err: errLevelsHidden})
	}
	return &writer{inner: w, clock: clock, splitter: splitter{node: clock.Node()}}
}

type writer struct {
	inner io.Writer
	clock *hlc.Clock

	mu       sync.Mutex // held from the timestamp to the write, so that the log is in order
	splitter splitter
	out      []byte
	added    []extent // the parts of out that are ours
}

type extent struct{ start, end int }

func (w *writer) Write(p []byte) (int, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	out, from := w.out[:0], 0
	w.added = w.added[:0]
	for _, slot := range w.splitter.split(p) {
		out, from = append(out, p[from:slot.at]...), slot.at
		start := len(out)
		out, _ = w.clock.Now().AppendText(append(out, slot.before...)) // a clock issues nothing before 1970
		out = append(out, slot.after...)
		w.added = append(w.added, extent{start, len(out)})
	}
	out = append(out, p[from:]...)
	if cap(out) <= mostKept {
		w.out = out
	}

	n, err := w.inner.Write(out)
	if n < len(out) && err == nil {
		err = io.ErrShortWrite
	}
	own := n
	for _, e := range w.added {
		own -= min(n, e.end) - min(n, e.start)
	}
	return own, err
}

// Sync is how zap flushes a buffer or a file beneath.
func (w *writer) Sync() error {
	w.mu.Lock()
	defer w.mu.Unlock()
	if inner, ok := w.inner.(interface{ Sync() error }); ok {
		return inner.Sync()
	}
	return nil
}

// Close is how zerolog flushes a buffer beneath before it exits.
func (w *writer) Close() error {
	w.mu.Lock()
	defer w.mu.Unlock()
	if inner, ok := w.inner.(io.Closer); ok {
		return inner.Close()
	}
	return nil
}
