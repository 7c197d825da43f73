package httpmw_test

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/httpmw"
)

func unwrap(w http.ResponseWriter) http.ResponseWriter {
	return w.(interface{ Unwrap() http.ResponseWriter }).Unwrap()
}

func TestGoingPastTheWriterLeavesAStamp(t *testing.T) {
	type w = http.ResponseWriter
	for name, respond := range map[string]func(w w, work func()){
		"hijack": func(w w, work func()) {
			work()
			conn, _, err := http.NewResponseController(w).Hijack()
			if equal(t, "hijack", err, nil); err == nil {
				defer conn.Close()
				fmt.Fprintf(conn, "HTTP/1.1 204 No Content\r\nHlc: %s\r\n\r\n", w.Header().Get("Hlc"))
			}
		},
		"flush":       func(w w, work func()) { work(); unwrap(unwrap(w)).(http.Flusher).Flush() },
		"write":       func(w w, work func()) { work(); unwrap(w).WriteHeader(http.StatusOK) },
		"only a look": func(w w, work func()) { _ = unwrap(w).(onlyUnwrap); work() },
	} {
		clock, worked := newClock(0), make(chan hlc.Timestamp, 1)
		inner := httpmw.Middleware(clock)(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			respond(w, func() { worked <- clock.Now() })
		}))
		server := serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { inner.ServeHTTP(onlyUnwrap{w}, r) }))
		resp, _ := get(t, http.DefaultClient, server.URL, nil)
		after(t, name, onlyStamp(t, resp.Header), <-worked)
		equal(t, name+": own stamps received", clock.Stats().Accepted, 0)
	}
}

// Another goroutine may set a deadline while the handler fills in the headers.
func TestDeadlinesLeaveTheHeadersAlone(t *testing.T) {
	server := serveWith(t, newClock(0), func(w http.ResponseWriter, _ *http.Request) {
		c := http.NewResponseController(w)
		fmt.Fprint(w, c.SetReadDeadline(time.Time{}), c.SetWriteDeadline(time.Time{}), c.EnableFullDuplex(), len(w.Header()))
	})
	_, body := get(t, http.DefaultClient, server.URL, nil)
	equal(t, "errors and headers", body, "<nil> <nil> <nil> 0")
}
