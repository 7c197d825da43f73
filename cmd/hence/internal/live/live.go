// Package live reads a pipe that is still being written. Where the writer has
// nothing more to say for now, it tells the reader so, which then holds nothing back.
package live

import (
	"bytes"
	"cmp"
	"context"
	"io"
	"time"

	"github.com/hence/hence/cmd/hence/internal/logs/text"
)

// A pause is a silence after a line end. It starts out long enough not to fall
// within a record of several lines, and shrinks to nothing over maxBurst, so that
// a steady trickle has pauses too.
const (
	longestPause = 50 * time.Millisecond
	maxBurst     = 400 * time.Millisecond
)

type reader struct {
	ctx    context.Context
	chunks chan []byte
	err    error // of the source; it is set before chunks is closed

	rest    []byte
	began   time.Time // when the first bytes since the last pause came, or zero
	midLine bool
}

// Open returns a reader of UTF-8 that returns text.ErrPause at each pause in its source,
// and io.EOF a moment after ctx has ended, when what was on its way has come.
// It calls open in the background, since opening a named pipe waits.
func Open(ctx context.Context, open func() (io.ReadCloser, error)) io.Reader {
	ended, end := context.WithCancel(context.WithoutCancel(ctx))
	context.AfterFunc(ctx, func() { time.AfterFunc(2*longestPause, end) })
	r := &reader{ctx: ended, chunks: make(chan []byte, 16)}
	go func() {
		defer close(r.chunks)
		src, err := open()
		if r.err = err; err != nil {
			return
		}
		defer src.Close()
		for buf, decoded := make([]byte, text.HeadSize), text.Decode(src); r.err == nil; r.err = cmp.Or(err, ended.Err()) {
			var n int
			if n, err = decoded.Read(buf); n > 0 {
				r.chunks <- bytes.Clone(buf[:n])
			}
		}
	}()
	return r
}

// Read waits for more bytes, a pause or the end. What has already come goes first.
func (r *reader) Read(p []byte) (n int, err error) {
	if len(r.rest) == 0 {
		var pause <-chan time.Time
		end := r.ctx.Done()
		if len(r.chunks) > 0 {
			end = nil
		} else if !r.began.IsZero() && !r.midLine {
			pause = time.After((maxBurst - time.Since(r.began)) / (maxBurst / longestPause))
		}
		select {
		case r.rest = <-r.chunks:
		case <-end:
		case <-pause:
			r.began = time.Time{}
			return 0, text.ErrPause
		}
		if len(r.rest) == 0 && r.ctx.Err() == nil {
			return 0, r.err
		} else if len(r.rest) == 0 {
			return 0, io.EOF
		}
		r.midLine, r.began = !bytes.HasSuffix(r.rest, []byte("\n")), cmp.Or(r.began, time.Now())
	}
	n = copy(p, r.rest)
	r.rest = r.rest[n:]
	return n, nil
}
