package httpmw_test

import (
	"bufio"
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"log"
	"maps"
	"math/rand/v2"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httptrace"
	"net/textproto"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/iotest"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/httpmw"
)

func pick[T any](r *rand.Rand, from ...T) T { return from[r.IntN(len(from))] }

// randomBody has a size near one at which net/http sniffs, buffers or stops chunking.
func randomBody(r *rand.Rand) string {
	n := max(pick(r, 0, 0, 20, 512, 2048, 4096, 40_000)+r.IntN(3)-1, 0)
	return (pick(r, "<html>", "\x00", "") + strings.Repeat("x", n))[:n]
}

// A transcript is what one side of an exchange saw, less our header and
// cookies. TestAllowedDifferences has the others.
type transcript struct{ strings.Builder }

func (t *transcript) note(values ...any) {
	for i, value := range values {
		switch v := value.(type) {
		case http.Header:
			v = maps.Clone(v)
			v.Del(hlc.Header)
			v.Del("Set-Cookie")
			v.Del("Date")
			values[i] = v
		case []byte:
			values[i] = fmt.Sprintf("%d bytes %.4x", len(v), sha256.Sum256(v))
		}
	}
	fmt.Fprintln(t, values...)
}

// respond is a random handler.
func respond(r *rand.Rand, w http.ResponseWriter, req *http.Request, saw *transcript) {
	body, err := io.ReadAll(req.Body)
	saw.note(req.Method, req.URL, req.Header, req.ContentLength, body, err, req.Trailer, abilities(w))
	control := http.NewResponseController(w)
	for step := range r.IntN(6) {
		switch r.IntN(11) {
		case 0:
			w.Header().Add(pick(r, "Content-Type", "X-Own", "Trailer"), "Sum")
		case 1:
			w.Header().Set(pick(r, "Sum", http.TrailerPrefix+"Late"), "42")
		case 2:
			w.WriteHeader(pick(r, 103, 200, 204, 304, 404, 500))
		case 3:
			saw.note(w.Write([]byte(randomBody(r))))
		case 4:
			saw.note(io.WriteString(w, randomBody(r)))
		case 5, 6:
			saw.note(io.Copy(w, struct{ io.Reader }{io.MultiReader(strings.NewReader(randomBody(r)), iotest.ErrReader(pick(r, io.EOF, io.ErrNoProgress)))}))
		case 7:
			saw.note(io.Copy(w, strings.NewReader(randomBody(r))))
		case 8:
			saw.note(control.Flush())
		case 9:
			saw.note(control.SetWriteDeadline(time.Now().Add(time.Hour)), control.EnableFullDuplex())
		case 10:
			if step > 0 {
				continue
			}
			conn, _, err := control.Hijack()
			if saw.note(err); err == nil {
				fmt.Fprintf(conn, "HTTP/1.1 204 No Content\r\nConnection: close\r\nHlc: %s\r\n\r\n", w.Header().Get("Hlc"))
				conn.Close()
				return
			}
		}
	}
}

// A world is a server of random handlers and its client, both bare or both wrapped.
type world struct {
	url    string
	http2  bool
	client *http.Client
	seen   sync.Map // for each seed, a channel for the handler's transcript
}

func newWorld(t *testing.T, http2, wrapped bool) *world {
	wo := &world{http2: http2}
	var handler http.Handler = http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		seed := must(strconv.ParseUint(req.URL.RawQuery, 10, 64))
		if req.URL.Path == "/moved" {
			must(io.ReadAll(req.Body)) // else the request's trailer races with the end of its stream
			http.Redirect(w, req, "/?"+req.URL.RawQuery, http.StatusTemporaryRedirect)
			return
		}
		var saw transcript
		req.Header.Del("Referer") // it has the port
		respond(rand.New(rand.NewPCG(seed, 1)), w, req, &saw)
		done, _ := wo.seen.Load(seed)
		done.(chan string) <- saw.String()
	})
	if wrapped {
		clock := newClock(time.Minute)
		handler = httpmw.Middleware(clock)(httpmw.RememberWrites(clock)(handler))
	}
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		if req.Header.Get("Hide") == "true" {
			w = onlyUnwrap{w}
		}
		handler.ServeHTTP(w, req)
	}))
	server.EnableHTTP2, server.Config.ErrorLog = http2, log.New(io.Discard, "", 0)
	server.StartTLS()
	t.Cleanup(server.Close)
	if wo.url, wo.client = server.URL, server.Client(); wrapped {
		wo.client = &http.Client{Transport: httpmw.WrapTransport(wo.client.Transport, newClock(0))}
	}
	return wo
}

func (wo *world) run(seed uint64) (seen string, stamped bool) {
	r, done := rand.New(rand.NewPCG(seed, 2)), make(chan string, 1)
	wo.seen.Store(seed, done)
	var saw transcript
	ctx := httptrace.WithClientTrace(context.Background(), &httptrace.ClientTrace{
		Got1xxResponse: func(code int, h textproto.MIMEHeader) error { saw.note(code, http.Header(h)); return nil },
	})
	method, body := pick(r, http.MethodGet, http.MethodHead, http.MethodPost, http.MethodPost), ""
	if method == http.MethodHead && wo.http2 {
		method = http.MethodGet // what a write then returns is a race in net/http
	}
	if method == http.MethodPost {
		body = randomBody(r)
	}
	req := must(http.NewRequestWithContext(ctx, method, fmt.Sprint(wo.url, pick(r, "/", "/", "/moved"), "?", seed), strings.NewReader(body)))
	req.Header = http.Header{"Hide": {fmt.Sprint(r.IntN(3) == 0)}, pick(r, "hlc", "Hlc", "Baggage", "x-own"): {"a=1", "b=2"}}
	if body != "" && r.IntN(2) == 0 {
		req.ContentLength, req.Trailer = -1, http.Header{"Sum": {"42"}}
	}
	resp, err := wo.client.Do(req)
	if err != nil {
		return "failed: " + err.Error(), false
	}
	defer resp.Body.Close()
	got, err := io.ReadAll(resp.Body)
	saw.note(resp.Status, resp.Header, resp.ContentLength, resp.TransferEncoding, got, err, resp.Trailer, req.Header)
	return <-done + saw.String(), !receiptOf(resp.Request).Remote.IsZero()
}

func TestRandomExchangesGoTheSameWrapped(t *testing.T) {
	const users, each = 8, 40
	for _, http2 := range []bool{false, true} {
		bare, wrapped := newWorld(t, http2, false), newWorld(t, http2, true)
		var wg sync.WaitGroup
		for user := range uint64(users) {
			wg.Add(1)
			go func() {
				defer wg.Done()
				for seed := user * each; seed < (user+1)*each; seed++ {
					want, _ := bare.run(seed)
					if got, stamped := wrapped.run(seed); got != want || !stamped {
						t.Errorf("HTTP/2 %v, seed %d, stamped %v:\nwrapped %s\nbare %s", http2, seed, stamped, got, want)
						return
					}
				}
			}()
		}
		wg.Wait()
		wrapped.client.CloseIdleConnections()
		_, stamped := wrapped.run(users * each)
		equal(t, "stamped after a reconnect", stamped, true)
	}
}

// These come of giving the handler a copy of the request, and of wrapping the writer.
func TestAllowedDifferences(t *testing.T) {
	mux := http.NewServeMux()
	mux.HandleFunc("/trailer/{id}", func(w http.ResponseWriter, r *http.Request) {
		must(io.ReadAll(r.Body))
		fmt.Fprint(w, "trailer=", r.Trailer.Get("Undeclared"))
	})
	mux.HandleFunc("/limit", func(w http.ResponseWriter, r *http.Request) {
		_, err := io.ReadAll(http.MaxBytesReader(w, r.Body, 0))
		fmt.Fprint(w, "limited=", err != nil, " connection=", w.Header().Get("Connection"))
	})
	for want, handler := range map[string]http.Handler{
		"trailer=1 id=7 limited=true connection=close id= ": mux,
		"trailer= id=7 limited=true connection= id= ":       httpmw.Middleware(newClock(0))(mux),
	} {
		server := serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			handler.ServeHTTP(w, r)
			fmt.Fprint(w, " id=", r.PathValue("id"), " ")
		}))
		got := ""
		for _, path := range []string{"/trailer/7", "/limit"} {
			conn := must(net.Dial("tcp", server.Listener.Addr().String()))
			fmt.Fprintf(conn, "POST %s HTTP/1.1\r\nHost: test\r\nTransfer-Encoding: chunked\r\n\r\n1\r\nx\r\n0\r\nUndeclared: 1\r\n\r\n", path)
			got += string(must(io.ReadAll(must(http.ReadResponse(bufio.NewReader(conn), nil)).Body)))
			conn.Close()
		}
		equal(t, "seen", got, want)
	}
}
