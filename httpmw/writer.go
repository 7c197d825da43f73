package httpmw

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"io"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
)

var errOutsideH2C = errors.New("httpmw: a handler took over the connection for HTTP/2, so its requests go past the middleware; " +
	"put the middleware inside: h2c.NewHandler(httpmw.Middleware(clock)(handler), server), or use http.Server.Protocols in place of h2c")

// writer stamps a response at the last moment before its headers are fixed. Up to 512 bytes,
// it is markedly cheaper to allocate.
type writer struct {
	inner   http.ResponseWriter
	ctx     requestContext
	request http.Request // the handler's copy, here to share the allocation
	value   [1]string    // backs the header's value

	write *write // not nil once the response to a write has begun
}

// A departure is when a response's headers leave, which tells how late its write can be stored.
type departure uint8

const (
	flushed      departure = iota // the handler may go on for long
	early                         // the handler is taken to end within a minute
	afterHandler                  // the write is stored
)

// release stamps the headers, and sends what was held back.
func (w *writer) release(when departure) {
	if w.ctx.stamped.Load() {
		return
	}
	w.ctx.leaves = when
	w.ctx.stamped.Store(true)
	if w.holding() {
		w.sendHeld()
		return
	}
	w.setHeaders()
}

// setHeaders may run again, and then replaces what it set before.
func (w *writer) setHeaders() {
	h, clock := w.inner.Header(), w.ctx.Clock
	if len(h) > 0 {
		w.takeUpstreamStamps(h)
	}
	if w.ctx.Wrote.Load() {
		if outer := requestIn(w.ctx.Context); outer == nil || !outer.Wrote.Load() { // else that sets them
			w.setCookies(h)
		}
	}
	if w.ctx.Gated.Load() {
		varyByWriter(h)
	}
	w.value[0] = clock.Stamp()
	h[headerKey] = w.value[:]
}

// takeUpstreamStamps is for a reverse proxy, which has copied its upstream's stamp into h. Ours
// must follow that. If the proxy's transport is wrapped, the clock has passed it already.
func (w *writer) takeUpstreamStamps(h http.Header) {
	clock := w.ctx.Clock
	for key, values := range h {
		if !adapt.IsStampKey(key) {
			continue
		}
		for _, value := range strings.SplitN(strings.Join(values, ","), ",", adapt.MostStamps) {
			if upstream, err := hlc.Parse(value); value != "" && value != w.value[0] && (err != nil || upstream.UnixNano() >= clock.Peek().UnixNano()) {
				clock.ReceiveFrom("upstream response", value)
			}
		}
		delete(h, key)
	}
}

// attempt stamps for an operation that may prove unsupported, in which case the
// headers have not left and a later stamp is due.
func (w *writer) attempt(send func() error) error {
	first := !w.ctx.stamped.Load() && !w.holding()
	w.release(flushed)
	err := send()
	if first && errors.Is(err, http.ErrNotSupported) {
		w.ctx.stamped.Store(false)
	}
	return err
}

func (w *writer) Header() http.Header { return w.inner.Header() }

func (w *writer) WriteHeader(status int) {
	// The real headers follow an informational response, except for an upgrade.
	final := status >= http.StatusOK || status == http.StatusSwitchingProtocols
	if w.holding() || final && w.holdStatus(status) {
		return
	}
	if final {
		w.release(early)
	}
	w.inner.WriteHeader(status)
}

func (w *writer) Write(p []byte) (int, error) {
	if w.canHold(len(p)) {
		w.write.body = append(w.write.body, p...)
		return len(p), nil
	}
	w.release(early)
	return w.inner.Write(p)
}

func (w *writer) WriteString(s string) (int, error) {
	if w.canHold(len(s)) {
		w.write.body = append(w.write.body, s...)
		return len(s), nil
	}
	w.release(early)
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
	switch {
	case w.holding():
		w.release(flushed)
	case !w.ctx.stamped.Load():
		w.setHeaders()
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
		w.ctx.Clock.Adapter().Report(hlc.Event{Kind: hlc.Miswired, Where: r.RemoteAddr, Err: errOutsideH2C})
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
	if !w.ctx.stamped.Load() {
		// net/http sends the headers once it has 512 bytes. A writing response is held for longer.
		most := 512
		if w.ctx.Wrote.Load() {
			most = mostHeld + 1
		}
		head, readErr := io.ReadAll(io.LimitReader(src, int64(most)))
		switch {
		case len(head) == 0:
		case len(head) < most && w.canHold(len(head)):
			w.write.body, written = append(w.write.body, head...), int64(len(head))
		default:
			w.release(early)
			written, err = inner.ReadFrom(bytes.NewReader(head))
		}
		if err = cmp.Or(err, readErr); err != nil || len(head) < most {
			return written, err
		}
	}
	rest, err := inner.ReadFrom(src)
	return written + rest, err
}
