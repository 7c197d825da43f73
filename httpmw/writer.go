package httpmw

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"io"
	"net"
	"net/http"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
)

// writer stamps a response at the last moment before its headers are fixed.
type writer struct {
	inner   http.ResponseWriter
	clock   *hlc.Clock
	stamped bool
	value   [1]string // backs the header's value
}

func (w *writer) stamp() {
	if w.stamped {
		return
	}
	w.stamped = true
	h := w.inner.Header()
	for key, values := range h {
		if adapt.IsStampKey(key) {
			// A reverse proxy has copied its upstream's stamp here. Ours must follow it.
			w.clock.ReceiveFrom("upstream response", values...)
			delete(h, key)
		}
	}
	w.value[0] = w.clock.Stamp()
	h[headerKey] = w.value[:]
}

// attempt stamps for an operation that may prove unsupported, in which case the
// headers have not left and a later stamp is due.
func (w *writer) attempt(send func() error) error {
	first := !w.stamped
	w.stamp()
	err := send()
	if first && errors.Is(err, http.ErrNotSupported) {
		w.stamped = false
		delete(w.inner.Header(), headerKey)
	}
	return err
}

func (w *writer) Header() http.Header { return w.inner.Header() }

func (w *writer) WriteHeader(status int) {
	// The real headers follow an informational response, except for an upgrade.
	if status >= http.StatusOK || status == http.StatusSwitchingProtocols {
		w.stamp()
	}
	w.inner.WriteHeader(status)
}

func (w *writer) Write(p []byte) (int, error) {
	w.stamp()
	return w.inner.Write(p)
}

func (w *writer) WriteString(s string) (int, error) {
	w.stamp()
	return io.WriteString(w.inner, s)
}

// FlushError is always offered, or http.ResponseController would unwrap its way
// past the stamp.
func (w *writer) FlushError() error {
	return w.attempt(http.NewResponseController(w.inner).Flush)
}

// Unwrap lets http.ResponseController reach deadlines and full duplex.
func (w *writer) Unwrap() http.ResponseWriter { return w.inner }

// hijack leaves a stamp in the header map, for callers that write the map to the
// connection themselves, as ReverseProxy does for an upgrade.
func (w *writer) hijack() (conn net.Conn, rw *bufio.ReadWriter, err error) {
	err = w.attempt(func() (err error) {
		conn, rw, err = http.NewResponseController(w.inner).Hijack()
		return err
	})
	return conn, rw, err
}

// readFrom keeps sendfile. It reads the first bytes itself, because the source may
// block, and what happens meanwhile must be before the stamp.
func (w *writer) readFrom(src io.Reader) (written int64, err error) {
	inner := w.inner.(io.ReaderFrom)
	if !w.stamped {
		const sniffLen = 512 // net/http sends the headers once it has this much
		head, readErr := io.ReadAll(io.LimitReader(src, sniffLen))
		if len(head) > 0 {
			w.stamp()
			written, err = inner.ReadFrom(bytes.NewReader(head))
		}
		if err = cmp.Or(err, readErr); err != nil || len(head) < sniffLen {
			return written, err
		}
	}
	rest, err := inner.ReadFrom(src)
	return written + rest, err
}
