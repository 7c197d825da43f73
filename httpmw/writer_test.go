package httpmw_test

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httptrace"
	"net/http/httputil"
	"net/textproto"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/httpmw"
)

// readerAfter does something when it is first read, as a source that blocks would.
type readerAfter struct {
	io.Reader
	first func()
}

func (r *readerAfter) Read(p []byte) (int, error) {
	if r.first != nil {
		r.first()
		r.first = nil
	}
	return r.Reader.Read(p)
}

type onlyUnwrap struct{ http.ResponseWriter }

func (w onlyUnwrap) Unwrap() http.ResponseWriter { return w.ResponseWriter }

func TestStampFollowsAllThatTheHandlerDid(t *testing.T) {
	type w = http.ResponseWriter
	for name, respond := range map[string]func(w w, work func()){
		"nothing":     func(_ w, work func()) { work() },
		"panic":       func(_ w, work func()) { work(); panic("recovered further out") },
		"WriteHeader": func(w w, work func()) { work(); w.WriteHeader(http.StatusNoContent) },
		"Write":       func(w w, work func()) { work(); must(w.Write(nil)) },
		"WriteString": func(w w, work func()) { work(); must(io.WriteString(w, "x")) },
		"Flush":       func(w w, work func()) { work(); _ = http.NewResponseController(w).Flush() },
		"early hints": func(w w, work func()) { w.WriteHeader(http.StatusEarlyHints); work(); w.WriteHeader(http.StatusOK) },
		"ReadFrom": func(w w, work func()) {
			equal(t, "copied", must(io.Copy(w, &readerAfter{strings.NewReader(strings.Repeat("x", 2000)), work})), 2000)
		},
		"empty ReadFrom": func(w w, work func()) { must(io.Copy(w, &readerAfter{Reader: strings.NewReader("")})); work() },
		"own stamps":     func(w w, work func()) { w.Header()["hlc"] = []string{"x"}; w.Header().Set("Hlc", "y"); work() },
	} {
		for _, hidden := range []bool{false, true} {
			clock, worked := newClock(0), make(chan hlc.Timestamp, 1)
			inner := httpmw.Middleware(clock)(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
				respond(w, func() { worked <- clock.Now() })
			}))
			server := serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				defer func() {
					if recover() != nil {
						w.WriteHeader(http.StatusInternalServerError)
					}
				}()
				if hidden {
					w = onlyUnwrap{w}
				}
				inner.ServeHTTP(w, r)
			}))
			resp, _ := get(t, http.DefaultClient, server.URL, nil)
			after(t, name, onlyStamp(t, resp.Header), <-worked)
			equal(t, name+": 500", resp.StatusCode == http.StatusInternalServerError, name == "panic")
		}
	}
}

func TestUnsupportedFlushDoesNotStampEarly(t *testing.T) {
	clock, w := newClock(0), discard{http.Header{}}
	var worked hlc.Timestamp
	httpmw.Middleware(clock)(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		equal(t, "unsupported", errors.Is(http.NewResponseController(w).Flush(), http.ErrNotSupported), true)
		worked = clock.Now()
	})).ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/", nil))
	after(t, "stamp", onlyStamp(t, w.header), worked)
}

type notifier interface{ CloseNotify() <-chan bool }

func abilities(w http.ResponseWriter) string {
	_, flushes := w.(http.Flusher)
	_, hijacks := w.(http.Hijacker)
	_, reads := w.(io.ReaderFrom)
	_, pushes := w.(http.Pusher)
	_, notifies := w.(notifier)
	return fmt.Sprint(flushes, hijacks, reads, pushes, notifies, http.NewResponseController(w).SetWriteDeadline(time.Time{}))
}

func TestWriterCanDoWhatTheBareOneCan(t *testing.T) {
	compare := http.HandlerFunc(func(bare http.ResponseWriter, r *http.Request) {
		httpmw.Middleware(newClock(0))(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			equal(t, fmt.Sprintf("abilities of %T", bare), abilities(w), abilities(bare))
		})).ServeHTTP(bare, r)
	})
	for _, http2 := range []bool{false, true} {
		server := httptest.NewUnstartedServer(compare)
		server.EnableHTTP2 = http2
		server.StartTLS()
		get(t, server.Client(), server.URL, nil)
		server.Close()
	}
	plain := discard{http.Header{}}
	for _, w := range []http.ResponseWriter{plain, httptest.NewRecorder(), struct {
		discard
		http.Hijacker
	}{discard: plain}, struct {
		discard
		io.ReaderFrom
	}{discard: plain}, struct {
		discard
		http.Flusher
		notifier
	}{discard: plain}, struct {
		discard
		http.Flusher
		http.Hijacker
		notifier
	}{discard: plain}} {
		compare(w, httptest.NewRequest(http.MethodGet, "/", nil))
	}
}

func TestStreamingIsNotHeldBack(t *testing.T) {
	read := make(chan struct{})
	server := serveWith(t, newClock(0), func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprintln(w, "first")
		w.(http.Flusher).Flush()
		<-read
		w.Header().Set(http.TrailerPrefix+"Sum", "42")
	})
	resp := must(http.Get(server.URL))
	defer resp.Body.Close()
	body := bufio.NewReader(resp.Body)
	equal(t, "line", must(body.ReadString('\n')), "first\n")
	close(read)
	must(io.ReadAll(body))
	onlyStamp(t, resp.Header)
	equal(t, "trailer", resp.Trailer.Get("Sum"), "42")
}

func TestCopyingAStreamSendsHeadersAsSoonAsWithoutUs(t *testing.T) {
	source, feed := io.Pipe()
	server := serveWith(t, newClock(0), func(w http.ResponseWriter, _ *http.Request) { _, _ = io.Copy(w, source) })
	defer feed.Close()
	go func() { _, _ = feed.Write(make([]byte, 800)) }()
	resp := must((&http.Client{Timeout: 20 * time.Second}).Get(server.URL))
	defer resp.Body.Close()
	onlyStamp(t, resp.Header)
}

// fileWatcher counts the bytes that reach a connection as a file, which is what sendfile needs.
type fileWatcher struct {
	net.Listener
	asFile *atomic.Int64
}

func (l fileWatcher) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	return watchedConn{conn.(*net.TCPConn), l.asFile}, nil
}

type watchedConn struct {
	*net.TCPConn
	asFile *atomic.Int64
}

func (c watchedConn) ReadFrom(src io.Reader) (int64, error) {
	if limited, ok := src.(*io.LimitedReader); ok {
		if _, ok := limited.R.(*os.File); ok {
			c.asFile.Add(limited.N)
		}
	}
	return c.TCPConn.ReadFrom(src)
}

func TestSendfileIsKept(t *testing.T) {
	dir, content := t.TempDir(), strings.Repeat("0123456789", 100_000)
	equal(t, "write", os.WriteFile(filepath.Join(dir, "big"), []byte(content), 0o600), nil)
	var asFile atomic.Int64
	server := httptest.NewUnstartedServer(httpmw.Middleware(newClock(0))(http.FileServer(http.Dir(dir))))
	server.Listener = fileWatcher{server.Listener, &asFile}
	server.Start()
	defer server.Close()

	resp, body := get(t, server.Client(), server.URL+"/big", nil)
	onlyStamp(t, resp.Header)
	equal(t, "whole", body == content, true)
	equal(t, "sent as a file", asFile.Load() > 990_000, true)
}

func TestReverseProxyKeepsTheUpstreamsOrder(t *testing.T) {
	upstreamClock, worked := newClock(time.Minute), make(chan hlc.Timestamp, 1)
	upstream := serveWith(t, upstreamClock, func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(http.StatusEarlyHints) // the proxy clears its header map after this
		worked <- upstreamClock.Now()
	})
	proxy := serveWith(t, newClock(0), httputil.NewSingleHostReverseProxy(must(url.Parse(upstream.URL))).ServeHTTP)

	hints := 0
	ctx := httptrace.WithClientTrace(t.Context(), &httptrace.ClientTrace{
		Got1xxResponse: func(int, textproto.MIMEHeader) error { hints++; return nil },
	})
	resp := must(http.DefaultClient.Do(must(http.NewRequestWithContext(ctx, http.MethodGet, proxy.URL, nil))))
	resp.Body.Close()
	equal(t, "hints", hints, 1)
	after(t, "proxy's stamp", onlyStamp(t, resp.Header), <-worked)
}

func TestTimeoutHandlerInsideIsStamped(t *testing.T) {
	slow := http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() })
	resp, _ := get(t, http.DefaultClient, serveWith(t, newClock(0), http.TimeoutHandler(slow, 0, "").ServeHTTP).URL, nil)
	onlyStamp(t, resp.Header)
}
