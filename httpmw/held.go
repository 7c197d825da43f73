package httpmw

import (
	"maps"
	"net/http"
	"slices"
	"strconv"
)

// mostHeld is about what net/http itself keeps of a response until the handler returns or flushes.
const mostHeld = 4096

// A write is the response to a request that wrote. If it is small, it is held back until its
// handler has ended. Its cookies then cannot reach a gate before the write is stored, and so
// need to wait there only once.
type write struct {
	held   bool
	status int     // 0 if the handler named none
	header []field // as it was when the handler began to respond
	body   []byte

	cookies [2]string // the Set-Cookie lines that are ours
	room    [3]field
}

type field struct {
	key    string
	values []string
}

func (w *writer) begunWrite() *write {
	if w.write == nil {
		w.write = new(write)
	}
	return w.write
}

func (w *writer) holding() bool { return w.write != nil && w.write.held }

func (w *writer) holdStatus(status int) bool {
	const highestStatus = 999 // net/http panics above it, and must do so in the handler
	if status == http.StatusSwitchingProtocols || status > highestStatus || !w.canHold(0) {
		return false
	}
	w.write.status = status
	return true
}

// canHold reports whether n more bytes can be added to w.write.body. It leaves to the real
// writer a body that is refused, so that the handler gets its error.
func (w *writer) canHold(n int) bool {
	if w.ctx.stamped.Load() || n > mostHeld || !w.ctx.Wrote.Load() {
		return false
	}
	h := w.inner.Header()
	if !w.holding() {
		response := w.begunWrite()
		response.held, response.header = true, response.room[:0]
		for key, values := range h {
			response.header = append(response.header, field{key, values})
		}
	}
	room := mostHeld
	if declared := h["Content-Length"]; len(declared) > 0 {
		length, _ := strconv.Atoi(declared[0])
		room = min(room, max(length, 0))
	}
	return len(w.write.body)+n <= room && w.write.status != http.StatusNoContent && w.write.status != http.StatusNotModified
}

// sendHeld sends the headers as they were. What the handler set later can count only as a trailer.
func (w *writer) sendHeld() {
	response, h := w.write, w.inner.Header()
	response.held = false
	var later http.Header
	if len(h) != len(response.header) || slices.ContainsFunc(response.header, func(f field) bool { return !slices.Equal(h[f.key], f.values) }) {
		later = maps.Clone(h)
		clear(h)
		for _, f := range response.header {
			if h[f.key] = f.values; slices.Equal(later[f.key], f.values) {
				delete(later, f.key)
			}
		}
	}
	if response.status >= http.StatusBadGateway && response.status <= http.StatusGatewayTimeout {
		w.ctx.leaves = min(w.ctx.leaves, early) // a timeout may have answered for a handler that goes on
	}
	w.setHeaders()
	if response.status != 0 {
		w.inner.WriteHeader(response.status)
	}
	if response.status == 0 || len(response.body) > 0 {
		_, _ = w.inner.Write(response.body) // net/http too tells of a broken connection only at a later write
	}
	if cookies, ok := later["Set-Cookie"]; ok && response.cookies[0] != "" { // a buffering writer further out may still send them
		later["Set-Cookie"] = slices.Concat(cookies, response.cookies[:])
	}
	maps.Copy(h, later)
}
