package httpmw

import (
	"bufio"
	"io"
	"net"
	"net/http"
)

// expose returns w with the optional interfaces of the writer that it wraps.
// chi and WebSocket libraries find those by type assertion, so Unwrap is not
// enough, and offering one that does not work would mislead them. The mixes are
// those of net/http, chi and gin; any other gets the nearest that it can back.
//
// Each type below is one pointer wide, which makes it an interface without an
// allocation.
func (w *writer) expose() http.ResponseWriter {
	_, flushes := w.inner.(http.Flusher)
	_, hijacks := w.inner.(http.Hijacker)
	_, reads := w.inner.(io.ReaderFrom)
	_, pushes := w.inner.(http.Pusher)
	_, notifies := w.inner.(closeNotifier)
	switch {
	case flushes && hijacks && reads && notifies:
		return http1Writer{flushHijackReader{flushHijacker{flusher{w}}}}
	case flushes && hijacks && reads:
		return flushHijackReader{flushHijacker{flusher{w}}}
	case flushes && hijacks && notifies:
		return flushHijackNotifier{flushHijacker{flusher{w}}}
	case flushes && hijacks:
		return flushHijacker{flusher{w}}
	case flushes && pushes && notifies:
		return http2Writer{flushPusher{flusher{w}}}
	case flushes && pushes:
		return flushPusher{flusher{w}}
	case flushes && notifies:
		return flushNotifier{flusher{w}}
	case flushes && reads:
		return flushReader{flusher{w}}
	case flushes:
		return flusher{w}
	case hijacks:
		return hijacker{w}
	case reads:
		return reader{w}
	default:
		return w
	}
}

// closeNotifier is the deprecated http.CloseNotifier, which gin still asserts
// without a check.
type closeNotifier interface{ CloseNotify() <-chan bool }

type (
	flusher             struct{ *writer }
	hijacker            struct{ *writer }
	reader              struct{ *writer }
	flushHijacker       struct{ flusher }
	flushReader         struct{ flusher }
	flushPusher         struct{ flusher }
	flushHijackReader   struct{ flushHijacker }
	flushNotifier       struct{ flusher }
	flushHijackNotifier struct{ flushHijacker }
	http1Writer         struct{ flushHijackReader }
	http2Writer         struct{ flushPusher }
)

func (w flusher) Flush() { _ = w.FlushError() }

func (w hijacker) Hijack() (net.Conn, *bufio.ReadWriter, error)      { return w.hijack() }
func (w flushHijacker) Hijack() (net.Conn, *bufio.ReadWriter, error) { return w.hijack() }

func (w reader) ReadFrom(src io.Reader) (int64, error)            { return w.readFrom(src) }
func (w flushReader) ReadFrom(src io.Reader) (int64, error)       { return w.readFrom(src) }
func (w flushHijackReader) ReadFrom(src io.Reader) (int64, error) { return w.readFrom(src) }

func (w flushPusher) Push(target string, opts *http.PushOptions) error {
	return w.inner.(http.Pusher).Push(target, opts)
}

func (w *writer) closeNotify() <-chan bool { return w.inner.(closeNotifier).CloseNotify() }

func (w flushNotifier) CloseNotify() <-chan bool       { return w.closeNotify() }
func (w flushHijackNotifier) CloseNotify() <-chan bool { return w.closeNotify() }
func (w http1Writer) CloseNotify() <-chan bool         { return w.closeNotify() }
func (w http2Writer) CloseNotify() <-chan bool         { return w.closeNotify() }
