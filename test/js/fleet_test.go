package js

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/hlc/hlctest"
	"github.com/hence/hence/httpmw"
)

// A fleet is two strict servers that never talk to each other, so that only the page can
// order their writes. They share a log, and a view that moves only when a gate waits for it.
type fleet struct {
	fast, slow server
	opts       []hlc.Option
	gate       *catchup.Gate
	outside    atomic.Bool   // the page comes through a proxy, from a public address, and the servers are not strict
	release    chan struct{} // closed to let a held write go on

	mu      sync.Mutex
	log     []note
	applied int
}

type server struct {
	url   string
	clock *hlc.Clock
}

type note struct {
	text string
	at   hlc.Timestamp
}

const slowBy = 5 * time.Minute

func startFleet(t *testing.T, opts ...hlc.Option) *fleet {
	t.Helper()
	f := &fleet{opts: opts, release: make(chan struct{})}
	f.gate = catchup.New(func(context.Context) error {
		f.mu.Lock()
		defer f.mu.Unlock()
		f.applied = len(f.log)
		return nil
	})
	f.fast, f.slow = f.start(t, 0), f.start(t, -slowBy)
	return f
}

func (f *fleet) start(t *testing.T, offset time.Duration) server {
	t.Helper()
	clock := hlc.New(append(f.opts, hlc.WithSource(hlctest.NewOffset(offset)), hlc.WithLogger(slog.New(slog.DiscardHandler)))...)
	mux := http.NewServeMux()
	mux.HandleFunc("POST /notes", func(_ http.ResponseWriter, r *http.Request) { f.write(r, clock) })
	mux.Handle("GET /notes", httpmw.CatchUp(f.gate, time.Minute, nil)(http.HandlerFunc(f.read)))
	mux.HandleFunc("GET /release", func(http.ResponseWriter, *http.Request) { close(f.release) })
	mux.HandleFunc("/seen", seen)
	return server{listen(t, f.edge(clock, mux)), clock}
}

func (f *fleet) write(r *http.Request, clock *hlc.Clock) {
	text, _ := io.ReadAll(r.Body)
	if r.URL.Query().Has("hold") {
		select {
		case <-f.release:
		case <-r.Context().Done():
		}
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.log = append(f.log, note{string(text), clock.Now()})
}

// read answers with the view's notes, in timestamp order.
func (f *fleet) read(w http.ResponseWriter, _ *http.Request) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, n := range slices.SortedFunc(slices.Values(f.log[:f.applied]), func(a, b note) int { return a.at.Compare(b.at) }) {
		fmt.Fprint(w, n.text)
	}
}

// seen answers with what came of a request.
func seen(w http.ResponseWriter, r *http.Request) {
	state := "bare"
	if r.Header.Get(hlc.Header) != "" {
		state = "stamped"
	}
	fmt.Fprint(w, strings.TrimSpace(state+" "+r.PostFormValue("note")))
}

func (f *fleet) edge(clock *hlc.Clock, mux http.Handler) http.Handler {
	strict, lenient := httpmw.Middleware(clock, httpmw.WithStrict(nil))(mux), httpmw.Middleware(clock)(mux)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		next := strict
		if f.outside.Load() {
			next = lenient
			r.Header.Set("X-Forwarded-For", "203.0.113.7")
		}
		w.Header().Set("Access-Control-Allow-Origin", "*")
		w.Header().Set("Access-Control-Allow-Headers", "hlc")
		w.Header().Set("Access-Control-Expose-Headers", "hlc")
		if r.Method != http.MethodOptions {
			next.ServeHTTP(w, r)
		}
	})
}

func listen(t *testing.T, handler http.Handler) (url string) {
	t.Helper()
	s := httptest.NewServer(handler)
	t.Cleanup(func() {
		s.CloseClientConnections()
		s.Close()
	})
	return s.URL
}
