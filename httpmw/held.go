package httpmw

import (
	"maps"
	"net/http"
	"slices"
	"strconv"
)

// mostHeld is about what net/http itself keeps of a response until the handler returns or flushes.
const mostHeld = 4096

// held is a small response to a write. If it stays back until its handler has ended, its cookie
// cannot reach a gate before the write is stored, and so needs to wait there only once.
type held struct {
	status int         // 0 if the handler named none
	header http.Header // as it was when the handler began to respond
	body   []byte
}

func (w *writer) holdStatus(status int) bool {
	const highestStatus = 999 // net/http panics above it, and must do so in the handler
	if status == http.StatusSwitchingProtocols || status > highestStatus || !w.canHold(0) {
		return false
	}
	w.held.status = status
	return true
}

// canHold reports whether n more bytes can be held back, and then w.held is set. It leaves to
// the real writer a body that is refused, so that the handler gets its error.
func (w *writer) canHold(n int) bool {
	if w.stamped.Load() || n > mostHeld || !w.ctx.Wrote.Load() {
		return false
	}
	if w.held == nil {
		w.held = &held{header: maps.Clone(w.inner.Header())}
	}
	room := mostHeld
	if declared := w.held.header["Content-Length"]; len(declared) > 0 {
		length, _ := strconv.Atoi(declared[0])
		room = min(room, max(length, 0))
	}
	return len(w.held.body)+n <= room && w.held.status != http.StatusNoContent && w.held.status != http.StatusNotModified
}

// sendHeld sends the headers as they were. What the handler set later can count only as a trailer.
func (w *writer) sendHeld() {
	response, h := w.held, w.inner.Header()
	w.held = nil
	var later http.Header
	if !maps.EqualFunc(h, response.header, slices.Equal) {
		later = maps.Clone(h)
		clear(h)
		maps.Copy(h, response.header)
	}
	w.setHeaders()
	if response.status != 0 {
		w.inner.WriteHeader(response.status)
	}
	if response.status == 0 || len(response.body) > 0 {
		_, _ = w.inner.Write(response.body) // net/http too tells of a broken connection only at a later write
	}
	for key, values := range later {
		if key != "Set-Cookie" && !slices.Equal(values, response.header[key]) {
			h[key] = values
		}
	}
}
