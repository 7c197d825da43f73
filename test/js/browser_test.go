package js

import (
	"bytes"
	"context"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/hence/hence/hlc"
)

func TestInChromium(t *testing.T) {
	browser := startBrowser(t)
	keys, err := hlc.NewKeyring(bytes.Repeat([]byte("k"), 32))
	if err != nil {
		t.Fatal(err)
	}
	// Ten minutes is within the limit, so the servers would follow a page that was wrong by that.
	for _, wrongBy := range []time.Duration{-5 * time.Hour, 10 * time.Minute, 5 * time.Hour} {
		query := fmt.Sprint("wrongBy=", wrongBy.Milliseconds())
		t.Run(fmt.Sprint("a clock, wrong by ", wrongBy), func(t *testing.T) {
			testWrites(browser, t, startFleet(t), query)
		})
		t.Run(fmt.Sprint("an echo, wrong by ", wrongBy), func(t *testing.T) {
			testWrites(browser, t, startFleet(t, hlc.WithKeyring(keys)), query+"&echo")
		})
	}
	t.Run("an echo reads a write whose response was overtaken", func(t *testing.T) {
		open(browser, t, startFleet(t, hlc.WithKeyring(keys)), "wrongBy=0&echo").want("writeOvertaken", "late")
	})
	t.Run("from outside, a page reads its writes but cannot move a slow server", func(t *testing.T) {
		f := startFleet(t)
		f.outside.Store(true)
		open(browser, t, f, "wrongBy=0").want("writeAndRead", "ba", "bac")
	})
	t.Run("from outside, an echo of signed stamps counts in full", func(t *testing.T) {
		f := startFleet(t, hlc.WithKeyring(keys))
		f.outside.Store(true)
		testWrites(browser, t, f, "wrongBy=0&echo")
	})
	t.Run("otherwise it is fetch", func(t *testing.T) {
		open(browser, t, startFleet(t), "wrongBy=0").want("likeFetch",
			"stamped",        // a relative URL
			"stamped a form", // a Request with a body
			"bare",           // an origin that was not named
			"bare", "opaque", // no-cors
			"AbortError",
			"stamped",           // a redirect to a named origin
			"TypeError", "bare", // one to an origin that does not allow the header, wrapped and bare
		)
	})
}

func testWrites(browser context.Context, t *testing.T, f *fleet, query string) {
	p := open(browser, t, f, query)
	p.want("writeAndRead", "ab", "abc")

	// A new slow server has not been told the time, so only what the page saved can order "d".
	f.slow = f.start(t, -slowBy)
	p.load(f, query)
	p.want("writeAfterReload", "abcd")

	for _, s := range []server{f.fast, f.slow} {
		// The slow one follows the fast one, and neither goes further.
		if lead := time.Until(s.clock.Now().Time()); lead > time.Second {
			t.Errorf("the page dragged a server %v ahead", lead)
		}
	}
}

func startBrowser(t *testing.T) context.Context {
	t.Helper()
	chromium := os.Getenv("HENCE_CHROMIUM")
	if chromium == "" {
		t.Skip("set HENCE_CHROMIUM to the path of Chromium")
	}
	flags := slices.Concat(chromedp.DefaultExecAllocatorOptions[:], []chromedp.ExecAllocatorOption{
		chromedp.ExecPath(chromium),
		chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true),
		chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
	})
	limited, stop := context.WithTimeout(context.Background(), 5*time.Minute)
	allocator, closeBrowser := chromedp.NewExecAllocator(limited, flags...)
	tab, closeTab := chromedp.NewContext(allocator)
	t.Cleanup(func() {
		closeTab()
		closeBrowser()
		stop()
	})
	return tab
}

// A page is testdata/page.js, on an origin of its own.
type page struct {
	t         *testing.T
	browser   context.Context
	origin    string
	elsewhere string // a stranger, who allows any origin but not the header
}

func open(browser context.Context, t *testing.T, f *fleet, query string) page {
	t.Helper()
	mux := http.NewServeMux()
	mux.HandleFunc("/{$}", func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(w, `<!doctype html><script type="module" src="/page.js"></script>`)
	})
	mux.HandleFunc("/page.js", func(w http.ResponseWriter, r *http.Request) { http.ServeFile(w, r, "testdata/page.js") })
	mux.HandleFunc("/hence.js", func(w http.ResponseWriter, r *http.Request) { http.ServeFile(w, r, "../../js/hence.js") })
	mux.HandleFunc("/seen", seen)
	mux.HandleFunc("/redirect", func(w http.ResponseWriter, r *http.Request) {
		http.Redirect(w, r, r.FormValue("to"), http.StatusFound)
	})
	p := page{t: t, browser: browser, origin: listen(t, mux)}
	p.elsewhere = listen(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Access-Control-Allow-Origin", "*")
		seen(w, r)
	}))
	p.load(f, query)
	return p
}

func (p page) load(f *fleet, query string) {
	p.t.Helper()
	servers := url.Values{"fast": {f.fast.url}, "slow": {f.slow.url}, "elsewhere": {p.elsewhere}}
	if err := chromedp.Do(p.browser, chromedp.Navigate(p.origin+"/?"+query+"&"+servers.Encode())); err != nil {
		p.t.Fatal(err)
	}
}

// want runs one of the page's steps.
func (p page) want(step string, want ...string) {
	p.t.Helper()
	got, err := chromedp.Run(p.browser, chromedp.Evaluate[[]string]("steps."+step+"()", chromedp.EvalAwaitPromise))
	if err != nil || !slices.Equal(got, want) {
		p.t.Fatalf("%s gave %q, %v; want %q", step, got, err, want)
	}
}
