package httpmw_test

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"os"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/httpmw"
	"github.com/hence/hence/internal/backport"
)

func setCookies(middleware func(http.Handler) http.Handler, r *http.Request) []string {
	w := httptest.NewRecorder()
	middleware(http.NotFoundHandler()).ServeHTTP(w, r)
	return w.Result().Header["Set-Cookie"]
}

func post(target string) *http.Request { return httptest.NewRequest(http.MethodPost, target, nil) }

func TestTheWriteCookieKeepsItsFormat(t *testing.T) {
	golden := strings.TrimSpace(string(must(os.ReadFile("testdata/write-cookie-v1.golden"))))
	var written []string
	for _, handler := range []http.HandlerFunc{http.NotFound, func(w http.ResponseWriter, _ *http.Request) { w.(http.Flusher).Flush() }} {
		w := httptest.NewRecorder()
		httpmw.RememberWrites(newClock(0, hlc.WithNode(0x9f3a5c0e7b1d2468)))(handler).ServeHTTP(w, post("/"))
		written = append(written, w.Result().Header["Set-Cookie"]...)
	}
	random := regexp.MustCompile(`(~e\.60\.)[0-9a-f]+`)
	equal(t, "Set-Cookie", random.ReplaceAllString(strings.Join(written, "\n")+"\n", "$1"),
		random.ReplaceAllString(string(must(os.ReadFile("testdata/write-cookies-v2.golden"))), "$1"))
	equal(t, "a streamed response's short cookie", written[2], golden)

	// It is read as the very time that it holds: a pass covers it only if it began later.
	for offset, want := range map[time.Duration]int{0: 2, time.Microsecond: 1} {
		passes := 0
		gate := catchup.NewBounded(newClock(offset), 0, func(context.Context) error { passes++; return nil })
		r := httptest.NewRequest(http.MethodGet, "/", nil)
		r.AddCookie(must(http.ParseSetCookie(golden)))
		for range 2 {
			httpmw.CatchUp(gate, time.Minute, nil)(http.NotFoundHandler()).ServeHTTP(httptest.NewRecorder(), r)
		}
		equal(t, "passes", passes, want)
	}
}

func TestOnlyMethodsThatMayWriteGetTheCookie(t *testing.T) {
	for method, want := range map[string]int{"GET": 0, "HEAD": 0, "OPTIONS": 0, "TRACE": 0, "QUERY": 0, "POST": 2, "PUT": 2, "PATCH": 2, "DELETE": 2, "MKCOL": 2} {
		equal(t, method, len(setCookies(httpmw.RememberWrites(newClock(0)), httptest.NewRequest(method, "/", nil))), want)
	}
}

func TestTheCookiesAttributes(t *testing.T) {
	proxied := post("/")
	proxied.Header.Set("X-Forwarded-Proto", "https")
	for _, r := range []*http.Request{post("https://shop.test/"), proxied} {
		equal(t, "Secure", must(http.ParseSetCookie(setCookies(httpmw.RememberWrites(newClock(0)), r)[0])).Secure, true)
	}
	adjusted := httpmw.RememberWritesWith(newClock(0), func(c *http.Cookie) { c.Domain, c.MaxAge = "shop.test", 5 })
	_, attributes, _ := strings.Cut(setCookies(adjusted, post("/"))[0], "; ")
	equal(t, "attributes", attributes, "Path=/; Domain=shop.test; Max-Age=5; HttpOnly; SameSite=Lax")

	for cause, adjust := range map[string]func(*http.Cookie){
		"is nil": nil,
		"name":   func(c *http.Cookie) { c.Name = "mine" },
		"Domain": func(c *http.Cookie) { c.Domain = "https://shop.test" },
	} {
		func() {
			defer func() { equal(t, "the panic says "+cause, strings.Contains(fmt.Sprint(recover()), cause), true) }()
			httpmw.RememberWritesWith(newClock(0), adjust)
		}()
	}
}

func TestTheCookieFollowsTheWriteAndJoinsTheHandlersOwn(t *testing.T) {
	type w = http.ResponseWriter
	for name, respond := range map[string]func(w w, store func()){
		"nothing":     func(_ w, store func()) { store() },
		"panic":       func(_ w, store func()) { store(); panic("recovered further out") },
		"WriteHeader": func(w w, store func()) { store(); w.WriteHeader(http.StatusConflict) },
		"WriteString": func(w w, store func()) { store(); must(io.WriteString(w, "x")) },
		"Flush":       func(w w, store func()) { store(); _ = http.NewResponseController(w).Flush() },
		"early hints": func(w w, store func()) { w.WriteHeader(http.StatusEarlyHints); store() },
		"ReadFrom": func(w w, store func()) {
			equal(t, "copied", must(io.Copy(w, &readerAfter{strings.NewReader(strings.Repeat("x", 2000)), store})), 2000)
		},
		"deadline": func(w w, store func()) {
			equal(t, "deadline", http.NewResponseController(w).SetWriteDeadline(time.Now().Add(time.Minute)), nil)
			store()
		},
	} {
		clock, stored := newClock(0), make(chan hlc.Timestamp, 1)
		stamp, remember := httpmw.Middleware(clock), httpmw.RememberWrites(clock)
		handler := http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			respond(w, func() { w.Header().Set("Set-Cookie", "session=1"); stored <- clock.Now() })
		})
		for _, stack := range []http.Handler{remember(handler), stamp(remember(handler)), remember(stamp(handler))} {
			server := serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				defer func() { _ = recover() }()
				stack.ServeHTTP(w, r)
			}))
			resp := must(http.Post(server.URL, "", nil))
			resp.Body.Close()
			cookies := resp.Cookies()
			if len(cookies) != 3 || cookies[0].Raw != "session=1" {
				t.Fatalf("%s: cookies %v", name, cookies)
			}
			after(t, name, hlc.MustParse(cookies[1].Value), <-stored)
		}
	}
}

func TestAnUnsupportedFlushLeavesOneLateCookie(t *testing.T) {
	clock, recorder := newClock(0), httptest.NewRecorder()
	var stored hlc.Timestamp
	httpmw.RememberWrites(clock)(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_ = http.NewResponseController(w).Flush()
		stored = clock.Now()
	})).ServeHTTP(struct{ http.ResponseWriter }{recorder}, post("/"))
	cookies := recorder.Result().Cookies()
	equal(t, "cookies", len(cookies), 2)
	after(t, "the cookie", hlc.MustParse(cookies[0].Value), stored)
}

func TestARememberedWriterCanDoWhatTheBareOneCan(t *testing.T) {
	for _, http2 := range []bool{false, true} {
		server := httptest.NewUnstartedServer(http.HandlerFunc(func(bare http.ResponseWriter, r *http.Request) {
			httpmw.RememberWrites(newClock(0))(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
				equal(t, "abilities", abilities(w), abilities(bare))
				if conn, _, err := http.NewResponseController(w).Hijack(); err == nil {
					must(io.WriteString(conn, "HTTP/1.1 202 Accepted\r\n\r\n"))
					conn.Close()
				}
			})).ServeHTTP(bare, r)
		}))
		server.EnableHTTP2 = http2
		server.StartTLS()
		resp := must(server.Client().Post(server.URL, "", nil))
		equal(t, "hijacked", resp.StatusCode == http.StatusAccepted, !http2)
		resp.Body.Close()
		server.Close()
	}
}

func TestBrowsersReadTheirWritesAndMoveNoClock(t *testing.T) {
	var mu sync.Mutex
	var log, view []string
	var passes atomic.Int64
	clock := hlc.New()
	gate := catchup.NewBounded(clock, time.Second, func(context.Context) error {
		mu.Lock()
		defer mu.Unlock()
		passes.Add(1)
		view = log
		return nil
	})
	mux := http.NewServeMux()
	mux.HandleFunc("POST /{order}", func(w http.ResponseWriter, r *http.Request) {
		mu.Lock()
		defer mu.Unlock()
		log = append(log, r.URL.Path)
		http.Redirect(w, r, r.URL.Path, http.StatusSeeOther)
	})
	mux.Handle("GET /{order}", httpmw.CatchUp(gate, time.Minute, nil)(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		mu.Lock()
		defer mu.Unlock()
		fmt.Fprint(w, slices.Contains(view, r.URL.Path))
	})))
	nobody := httpmw.WithTrust(func(*http.Request) bool { return false })
	server := serve(t, httpmw.Middleware(clock, nobody)(httpmw.RememberWrites(clock)(mux)))

	var wg sync.WaitGroup
	for i := range 20 {
		backport.Go(&wg, func() {
			browser := &http.Client{Jar: must(cookiejar.New(nil))}
			for j := range 5 {
				resp := must(browser.Post(fmt.Sprintf("%s/%d-%d", server.URL, i, j), "", nil))
				equal(t, "the order is there", string(must(io.ReadAll(resp.Body))), "true")
				resp.Body.Close()
			}
		})
	}
	wg.Wait()

	passes.Store(0)
	get(t, http.DefaultClient, server.URL+"/0-0", nil)
	equal(t, "passes for a visitor", passes.Load(), 0)
	forged := hlc.NewTimestamp(time.Now().Add(5*time.Minute).UnixNano(), 1)
	get(t, http.DefaultClient, server.URL+"/0-0", http.Header{"Cookie": {"hlc-write=" + forged.String()}})
	after(t, "the forged time", forged, clock.Now())
}
