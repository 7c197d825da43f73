package httpmw

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"io"
	"net"
	"net/http"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
)

var errOutsideH2C = errors.New("httpmw: a handler took over the connection for HTTP/2, so its requests go past the middleware; " +
	"put the middleware inside: h2c.NewHandler(httpmw.Middleware(clock)(handler), server), or use http.Server.Protocols in place of h2c")

// writer stamps a response at the last moment before its headers are fixed. The stamp
// is a header, or the write cookie if that is set.
type writer struct {
	inner   http.ResponseWriter
	clock   *hlc.Clock
	cookie  *writeCookie
	stamped bool
	value   [1]string    // backs the header's value
	request http.Request // the handler's copy, here to share the allocation
}

func (w *writer) stamp() {
	if w.stamped {
		return
	}
	w.stamped = true
	w.setStamp()
}

func (w *writer) setStamp() {
	h := w.inner.Header()
	if w.cookie != nil {
		w.cookie.set(h, w.clock.Now())
		return
	}
	if len(h) > 0 {
		w.takeUpstreamStamps(h)
	}
	w.value[0] = w.clock.Stamp()
	h[headerKey] = w.value[:]
}

func (w *writer) takeUpstreamStamps(h http.Header) {
	for key, values := range h {
		if !adapt.IsStampKey(key) {
			continue
		}
		if len(values) > 0 && values[0] == w.value[0] {
			values = values[1:] // from Unwrap
		}
		if len(values) > 0 {
			// A reverse proxy has copied its upstream's stamp here. Ours must follow it.
			w.clock.ReceiveFrom("upstream response", values...)
		}
		delete(h, key)
	}
}

// attempt stamps for an operation that may prove unsupported, in which case the
// headers have not left and a later stamp is due.
func (w *writer) attempt(send func() error) error {
	first := !w.stamped
	w.stamp()
	err := send()
	if first && errors.Is(err, http.ErrNotSupported) {
		if w.stamped = false; w.cookie == nil { // a cookie is replaced instead
			delete(w.inner.Header(), headerKey)
		}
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

// Unwrap leaves a stamp, because its caller may send the headers without us, as
// http.ResponseController does when it looks for Hijack further down. If they are
// sent through us after all, a fresh one replaces it.
func (w *writer) Unwrap() http.ResponseWriter {
	if _, hijacks := w.inner.(http.Hijacker); !hijacks {
		w.checkH2C()
	}
	if !w.stamped {
		w.setStamp()
	}
	return w.inner
}

// With these three, http.ResponseController has no cause to call Unwrap from a
// goroutine that may not touch the headers.

func (w *writer) SetReadDeadline(t time.Time) error {
	return http.NewResponseController(w.inner).SetReadDeadline(t)
}

func (w *writer) SetWriteDeadline(t time.Time) error {
	return http.NewResponseController(w.inner).SetWriteDeadline(t)
}

func (w *writer) EnableFullDuplex() error {
	return http.NewResponseController(w.inner).EnableFullDuplex()
}

// checkH2C is for a hijack. It reports one whose request asks for HTTP/2 without TLS,
// by prior knowledge or by upgrade. Asking alone says nothing: Java's client always does.
func (w *writer) checkH2C() {
	if r := &w.request; r.Method == "PRI" || r.Header["Http2-Settings"] != nil {
		w.clock.Adapter().Report(hlc.Event{Kind: hlc.Miswired, Where: r.RemoteAddr, Err: errOutsideH2C})
	}
}

// hijack leaves a stamp in the header map, for callers that write the map to the
// connection themselves, as ReverseProxy does for an upgrade.
func (w *writer) hijack() (conn net.Conn, rw *bufio.ReadWriter, err error) {
	w.checkH2C()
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
