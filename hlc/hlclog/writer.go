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

// NewWriter returns a writer that adds "hlc", a fresh timestamp, to each record on its way to w.
// The field is the last member of a JSON object, or else hlc=… at the end of the record's first
// line. A record that has the field passes unchanged. The writer is safe for concurrent use, and
// passes on Sync and Close. It cannot know a record's cause, so prefer [Fields] where the logger
// has a context.
//
// Each Write is one record, as it is with log, slog, zap, zerolog and logrus. So give the writer
// to the logger itself, and put any buffer beneath it, as w. A zerolog.LevelWriter must go above
// it, and is reported as [hlc.Miswired] if it is w.
func NewWriter(w io.Writer, clock *hlc.Clock) io.Writer {
	adapt.RequireClock("hlclog.NewWriter", clock)
	if w == nil {
		panic("hlclog.NewWriter: the writer is nil; pass one such as os.Stderr")
	}
	if reflect.ValueOf(w).MethodByName("WriteLevel").IsValid() { // its signature has a type of zerolog's
		clock.Adapter().Report(hlc.Event{Kind: hlc.Miswired, Err: errLevelsHidden})
	}
	return &writer{inner: w, clock: clock}
}

type writer struct {
	inner io.Writer
	clock *hlc.Clock

	mu     sync.Mutex // held from the timestamp to the write, so that the log is in order
	out    []byte
	inJSON bool // a line of JSON is unfinished, and a field of text would spoil it
}

func (w *writer) Write(p []byte) (int, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	place, found := w.findSlot(p)
	out := p
	if found {
		out = append(append(w.out[:0], p[:place.at]...), place.before...)
		out, _ = w.clock.Now().AppendText(out) // a clock issues nothing before 1970
		out = append(append(out, place.after...), p[place.at:]...)
		if cap(out) <= mostKept {
			w.out = out
		}
	}

	n, err := w.inner.Write(out)
	if n < len(out) && err == nil {
		err = io.ErrShortWrite
	}
	return max(min(n, place.at), n-(len(out)-len(p))), err // the bytes of p among those written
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
