package httpmw

import (
	"bufio"
	"errors"
	"io"
	"net"
	"net/http"
	"slices"
)

// cookieWriter adds a cookie at the last moment before a response's headers are fixed.
type cookieWriter struct {
	http.ResponseWriter
	cookie func() string
	sent   bool
	added  string // the cookie in the header map, which a later one replaces
}

// expose returns w with just the optional interfaces of the writer that it wraps. A
// writer that has no stamp left to set chooses those, and passes each call on to w.
func (w *cookieWriter) expose() http.ResponseWriter {
	front := &writer{inner: w.ResponseWriter, stamped: true}
	exposed := front.expose()
	front.inner = w
	return exposed
}

func (w *cookieWriter) remember() {
	if !w.sent {
		w.sent = true
		w.setCookie()
	}
}

func (w *cookieWriter) setCookie() {
	h := w.Header()
	others := slices.DeleteFunc(slices.Clone(h["Set-Cookie"]), func(cookie string) bool { return w.added != "" && cookie == w.added })
	w.added = w.cookie()
	h["Set-Cookie"] = append(others, w.added)
}

// try is for an operation that may prove unsupported, and then sends no headers.
func (w *cookieWriter) try(send func() error) error {
	sent := w.sent
	w.remember()
	err := send()
	w.sent = sent || !errors.Is(err, http.ErrNotSupported)
	return err
}

func (w *cookieWriter) WriteHeader(status int) {
	if status >= http.StatusOK || status == http.StatusSwitchingProtocols {
		w.remember()
	}
	w.ResponseWriter.WriteHeader(status)
}

func (w *cookieWriter) Write(p []byte) (int, error) {
	w.remember()
	return w.ResponseWriter.Write(p)
}

func (w *cookieWriter) FlushError() error {
	return w.try(http.NewResponseController(w.ResponseWriter).Flush)
}

func (w *cookieWriter) Hijack() (conn net.Conn, rw *bufio.ReadWriter, err error) {
	err = w.try(func() (err error) {
		conn, rw, err = http.NewResponseController(w.ResponseWriter).Hijack()
		return err
	})
	return conn, rw, err
}

// ReadFrom passes the first byte through Write, since the source may block until the
// write is stored.
func (w *cookieWriter) ReadFrom(src io.Reader) (written int64, err error) {
	if !w.sent {
		if written, err = io.Copy(struct{ io.Writer }{w}, io.LimitReader(src, 1)); written == 0 || err != nil {
			return written, err
		}
	}
	rest, err := io.Copy(w.ResponseWriter, src)
	return written + rest, err
}

func (w *cookieWriter) Push(target string, opts *http.PushOptions) error {
	if pusher, ok := w.ResponseWriter.(http.Pusher); ok {
		return pusher.Push(target, opts)
	}
	return http.ErrNotSupported
}

func (w *cookieWriter) CloseNotify() <-chan bool {
	if notifier, ok := w.ResponseWriter.(closeNotifier); ok {
		return notifier.CloseNotify()
	}
	return nil
}

// Unwrap is for deadlines. Whatever sends headers is found on w first.
func (w *cookieWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }
