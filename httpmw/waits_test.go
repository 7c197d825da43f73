package httpmw_test

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/url"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/httpmw"
	"github.com/hence/hence/internal/backport/synctest"
)

// A shop has a view that moves only for a pass, after its lag, and not at all while it is stuck.
type shop struct {
	*http.ServeMux
	site                    http.Handler
	clock                   *hlc.Clock
	gate                    *catchup.Gate
	events                  chan hlc.Event
	lag                     time.Duration
	stored, applied, passes atomic.Int64
	stuck                   atomic.Bool
}

func newShop() *shop {
	s := &shop{ServeMux: http.NewServeMux(), events: make(chan hlc.Event, 100)}
	s.clock = hlc.New(hlc.WithLogger(slog.New(slog.DiscardHandler)), hlc.WithObserver(func(e hlc.Event) { s.events <- e }))
	s.gate = catchup.New(func(ctx context.Context) error {
		s.passes.Add(1)
		end, due := s.stored.Load(), time.Now().Add(s.lag)
		return catchup.Poll(ctx, func(context.Context) (string, error) {
			switch left := time.Until(due); {
			case s.stuck.Load():
				return "partition 7 is stuck", nil
			case left > 0:
				return fmt.Sprint(left.Milliseconds(), " records are left"), nil
			}
			s.applied.Store(end)
			return "", nil
		})
	})
	s.HandleFunc("POST /orders", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "stored "); s.stored.Add(1) })
	s.Handle("GET /orders", httpmw.CatchUp(s.gate, time.Second, nil)(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Vary", "Accept")
		fmt.Fprint(w, s.applied.Load())
	})))
	s.site = httpmw.Middleware(s.clock)(httpmw.RememberWrites(s.clock)(s))
	return s
}

// A browser keeps cookies, and reaches its shop with no network.
type browser struct {
	*shop
	jar http.CookieJar
}

var shopURL = &url.URL{Scheme: "http", Host: "shop.test"}

func (s *shop) visitor() browser { return browser{s, must(cookiejar.New(nil))} }

// do returns the body, or the status if that is not 200.
func (b browser) do(method, path string) string {
	w, r := httptest.NewRecorder(), httptest.NewRequest(method, path, nil)
	for _, cookie := range b.jar.Cookies(shopURL) {
		r.AddCookie(cookie)
	}
	b.site.ServeHTTP(w, r)
	if b.jar.SetCookies(shopURL, w.Result().Cookies()); w.Code != http.StatusOK {
		return fmt.Sprint("status ", w.Code)
	}
	return w.Body.String()
}

func (b browser) write() browser { b.do(http.MethodPost, "/orders"); return b }
func (b browser) read() string   { return b.do(http.MethodGet, "/orders") }

const refused = "status 503"

func TestAWriterWaitsOnceForEachWrite(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newShop().visitor()
		for write := 1; write <= 3; write++ {
			b.write()
			for range 20 {
				equal(t, "orders", b.read(), fmt.Sprint(write))
				time.Sleep(10 * time.Second)
			}
		}
		equal(t, "passes", b.passes.Load(), 3)
		equal(t, "waits", b.clock.Stats().Waits, 3)
	})
}

func TestAStuckViewRefusesOnlyWritersThatItLacks(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newShop()
		longAgo := s.visitor().write()
		time.Sleep(20 * time.Minute)
		lately := s.visitor().write()
		time.Sleep(2 * time.Minute)
		seen := s.visitor().write()
		equal(t, "before", seen.read(), "3")
		s.stuck.Store(true)
		lacking := s.visitor().write()
		equal(t, "a write from before the last minute's pass", lately.read(), "3")
		for range 24 {
			for name, b := range map[string]browser{"a visitor": s.visitor(), "a writer that was served": lately, "a writer that waited": seen, "a writer from long ago": longAgo} {
				equal(t, name, b.read(), "3")
			}
			equal(t, "a writer that the view lacks", lacking.read(), refused)
			time.Sleep(time.Hour)
		}
		s.stuck.Store(false)
		equal(t, "afterwards", lacking.read(), "4")

		stats, e := s.clock.Stats(), <-s.events
		equal(t, "failed waits", stats.FailedWaits, 24)
		equal(t, "time waited", stats.Waited.Round(time.Second), 24*time.Second)
		equal(t, "event", e.Kind, hlc.WaitFailed)
		mentions(t, e.Err, "partition 7")
	})
}

func TestAShortenedCookieProvesLess(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newShop()
		s.site = httpmw.Middleware(s.clock)(httpmw.RememberWritesWith(s.clock, func(c *http.Cookie) { c.MaxAge = 5 })(s))
		s.visitor().write().read()
		b := s.visitor().write()
		time.Sleep(6 * time.Second)
		equal(t, "orders", b.read(), "2")
	})
}

func TestALagLongerThanTheTimeoutEndsForAWriterThatTriesAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newShop()
		s.lag = 30 * time.Second
		b, start := s.visitor().write(), time.Now()
		for b.read() == refused && time.Since(start) < time.Hour {
			time.Sleep(10 * time.Second)
		}
		equal(t, "orders", b.read(), "1")
		equal(t, "passes", s.passes.Load(), 1)
	})
}

func TestAWriteThatIsStoredAfterItsResponseBeganIsSeen(t *testing.T) {
	for name, c := range map[string]struct {
		begin func(http.ResponseWriter)
		takes time.Duration
	}{
		"flushed": {func(w http.ResponseWriter) { w.(http.Flusher).Flush() }, 10 * time.Minute},
		"large":   {func(w http.ResponseWriter) { must(io.WriteString(w, strings.Repeat("x", 5000))) }, 50 * time.Second},
	} {
		synctest.Test(t, func(t *testing.T) {
			s := newShop()
			b := s.visitor()
			s.HandleFunc("POST /stream", func(w http.ResponseWriter, _ *http.Request) {
				c.begin(w)
				b.jar.SetCookies(shopURL, (&http.Response{Header: w.Header()}).Cookies())
				if name == "flushed" {
					b.write() // in another tab
				}
				b.read()
				time.Sleep(c.takes)
				b.read()
				s.stored.Add(1)
			})
			s.visitor().do(http.MethodPost, "/stream")
			time.Sleep(20 * time.Second)
			equal(t, name, b.read(), fmt.Sprint(s.stored.Load()))
			time.Sleep(c.takes)
			b.read()
			s.stuck.Store(true)
			equal(t, name+", in the end", b.read(), fmt.Sprint(s.stored.Load()))
		})
	}
}

func TestAWriteThatOutlivesItsTimeoutIsSeen(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newShop()
		s.Handle("POST /slow", http.TimeoutHandler(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {
			time.Sleep(2 * time.Second)
			s.stored.Add(1)
		}), time.Second, ""))
		b := s.visitor()
		equal(t, "the write", b.do(http.MethodPost, "/slow"), refused)
		equal(t, "before it is stored", b.read(), "0")
		time.Sleep(2 * time.Second)
		equal(t, "afterwards", b.read(), "1")
	})
}

func TestWritersThatKeepComingBackDoNotKeepAHungPassGoing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newShop()
		s.Handle("GET /hangs", httpmw.CatchUp(catchup.New(func(ctx context.Context) error {
			if s.passes.Add(1) == 1 {
				<-ctx.Done()
			}
			return nil
		}), time.Second, nil)(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { s.applied.Add(1) })))
		b := s.visitor().write()
		for range 60 {
			go b.do(http.MethodGet, "/hangs")
			time.Sleep(800 * time.Millisecond)
		}
		time.Sleep(time.Second)
		equal(t, "served in the end", s.applied.Load() > 0, true)
	})
}

func TestWroteAndAwaitNeedOnlyTheContext(t *testing.T) {
	s := newShop()
	await := func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprint(w, s.gate.Await(r.Context()), s.applied.Load())
	}
	s.HandleFunc("GET /await", await)
	s.HandleFunc("GET /sign-in", func(_ http.ResponseWriter, r *http.Request) { s.stored.Add(1); httpmw.Wrote(r.Context()) })
	s.HandleFunc("POST /and-read", func(w http.ResponseWriter, r *http.Request) { s.stored.Add(1); await(w, r) })
	s.HandleFunc("GET /late", func(w http.ResponseWriter, r *http.Request) { fmt.Fprint(w, "x"); httpmw.Wrote(r.Context()) })
	b := s.visitor()
	b.do(http.MethodGet, "/sign-in")
	equal(t, "a visitor", s.visitor().do(http.MethodGet, "/await"), "<nil> 0")
	equal(t, "the writer", b.do(http.MethodGet, "/await"), "<nil> 1")
	equal(t, "a handler's own write", s.visitor().do(http.MethodPost, "/and-read"), "<nil> 2")
	b.do(http.MethodGet, "/late")
	mentions(t, (<-s.events).Err, "before you write to the response")

	s.stored.Add(1)
	equal(t, "an unknown context", fmt.Sprint(s.gate.Await(t.Context()), s.applied.Load()), "<nil> 3")
}

func TestAGatedResponseIsNotCachedForAWriter(t *testing.T) {
	w := httptest.NewRecorder()
	newShop().site.ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/orders", nil))
	equal(t, "Vary", strings.Join(w.Result().Header["Vary"], "\n"), "Accept, Cookie, Hlc")
}

func TestACrossSiteCookieIsAlwaysSecure(t *testing.T) {
	crossSite := httpmw.RememberWritesWith(newClock(0), func(c *http.Cookie) { c.SameSite = http.SameSiteNoneMode })
	for _, line := range setCookies(crossSite, post("/")) {
		equal(t, line, must(http.ParseSetCookie(line)).Secure, true)
	}
}

func TestAGatesMemoryIsBounded(t *testing.T) {
	gated := httpmw.CatchUp(catchup.NewBounded(hlc.New(), 0), time.Second, nil)(http.NotFoundHandler())
	r, w, old := httptest.NewRequest(http.MethodGet, "/", nil), discard{http.Header{}}, hlc.NewTimestamp(1, 1)
	heapAfter := func(from, to int) uint64 {
		for i := from; i < to; i++ {
			r.Header.Set("Cookie", fmt.Sprintf("hlc-write=%s~e.60.%x", old, i))
			gated.ServeHTTP(w, r)
		}
		var m runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&m)
		return m.HeapAlloc
	}
	if before, later := heapAfter(0, 32_000), heapAfter(32_000, 200_000); later > before+2<<20 {
		t.Errorf("the heap grew from %d to %d", before, later)
	}
	runtime.KeepAlive(gated)
}
