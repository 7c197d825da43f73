package draw

import (
	"context"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"
)

// A browser shows one page after another in one tab.
type browser struct {
	ctx   context.Context
	tools string // the directory with hence

	mu         sync.Mutex
	complaints []string // exceptions, and requests for anything but a page
}

func startBrowser(t *testing.T) *browser {
	t.Helper()
	chromium := os.Getenv("HENCE_CHROMIUM")
	if chromium == "" {
		t.Skip("set HENCE_CHROMIUM to the path of Chromium")
	}
	b := &browser{tools: t.TempDir()}
	run(t, "go", "build", "-o", b.tools, "github.com/hence/hence/cmd/hence")

	ctx, cancel := context.WithTimeout(context.Background(), 9*time.Minute)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(chromium), chromedp.DisableGPU, chromedp.WindowSize(1280, 800),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND"))...)
	t.Cleanup(cancel)
	b.ctx, cancel = chromedp.NewContext(ctx, chromedp.WithListener(b.listen))
	t.Cleanup(cancel)
	return b
}

func (b *browser) listen(event any) {
	b.mu.Lock()
	defer b.mu.Unlock()
	switch e := event.(type) {
	case *runtime.EventExceptionThrown:
		b.complaints = append(b.complaints, e.ExceptionDetails.Text+" "+e.ExceptionDetails.Exception.Description)
	case *network.EventRequestWillBeSent:
		if !strings.HasSuffix(e.Request.URL, "/timeline.html") && e.Request.URL != "about:blank" {
			b.complaints = append(b.complaints, "request for "+e.Request.URL)
		}
	}
}

func run(t *testing.T, name string, args ...string) {
	t.Helper()
	if out, err := exec.CommandContext(t.Context(), name, args...).CombinedOutput(); err != nil {
		t.Fatalf("%s %q: %v\n%s", name, args, err, out)
	}
}

// A page is the timeline that one test looks at.
type page struct {
	*browser
	t *testing.T
}

// open draws the logs in dir, with any flags, and shows the result on a laptop's screen.
func (b *browser) open(t *testing.T, dir string, flags ...string) page {
	t.Helper()
	logs, err := filepath.Glob(filepath.Join(dir, "*.log"))
	if err != nil {
		t.Fatal(err)
	}
	file := filepath.Join(dir, "timeline.html")
	run(t, filepath.Join(b.tools, "hence"), slices.Concat([]string{"draw", "-o", file}, flags, logs)...)
	t.Cleanup(func() {
		b.mu.Lock()
		defer b.mu.Unlock()
		if len(b.complaints) > 0 {
			t.Errorf("the page misbehaved: %q", b.complaints)
		}
		b.complaints = nil
	})
	p := page{b, t}
	p.do(chromedp.Func(focusWindow), chromedp.EmulateViewport(1280, 720), chromedp.Navigate((&url.URL{Scheme: "file", Path: filepath.ToSlash(file)}).String()))
	return p
}

// focusWindow gives the window the focus, which a headless one lacks until it is clicked.
func focusWindow(ctx context.Context, t *chromedp.Target) error {
	_, err := cdp.Call(ctx, t, emulation.SetFocusEmulationEnabled, emulation.SetFocusEmulationEnabledParams{Enabled: true})
	return err
}

func (p page) do(steps ...chromedp.Action[chromedp.Void]) {
	p.t.Helper()
	if err := chromedp.Do(p.ctx, steps...); err != nil {
		p.t.Fatal(err)
	}
}

// click presses the mouse where the element is, whatever lies on top of it.
func (p page) click(selector string) {
	p.t.Helper()
	at := eval[[2]float64](p, `(r => [r.x + r.width / 2, r.y + r.height / 2])(document.querySelector('`+selector+`').getBoundingClientRect())`)
	p.do(chromedp.MouseClickXY(at[0], at[1]))
}

// eval evaluates JavaScript once the page has drawn its next frame.
func eval[T any](p page, expression string) T {
	p.t.Helper()
	v, err := chromedp.Run(p.ctx, chromedp.Evaluate[T](`new Promise(requestAnimationFrame).then(() => `+expression+`)`, chromedp.EvalAwaitPromise))
	if err != nil {
		p.t.Fatalf("%s: %v", expression, err)
	}
	return v
}

// text returns the text of all matching elements, joined by "|".
func (p page) text(selector string) string {
	p.t.Helper()
	return eval[string](p, `[...document.querySelectorAll('`+selector+`')].map(e => e.textContent).join("|")`)
}

func (p page) count(selector string) int {
	p.t.Helper()
	return eval[int](p, `document.querySelectorAll('`+selector+`').length`)
}

func (p page) wantText(selector, want string) {
	p.t.Helper()
	if got := p.text(selector); got != want {
		p.t.Errorf("%s is %q, want %q", selector, got, want)
	}
}

func (p page) wantIn(selector string, parts ...string) {
	p.t.Helper()
	// Unlike textContent, innerText is what is drawn, in its lines.
	got := eval[string](p, `[...document.querySelectorAll('`+selector+`')].filter(e => e.checkVisibility()).map(e => e.innerText).join("|")`)
	for _, part := range parts {
		if !strings.Contains(got, part) {
			p.t.Errorf("%s shows %q, without %q", selector, got, part)
		}
	}
}

// await waits until an expression holds. The browser scrolls and navigates in its own time.
func (p page) await(expression string) {
	p.t.Helper()
	const frames = 600
	for range frames {
		if eval[bool](p, `Boolean(`+expression+`)`) {
			return
		}
	}
	p.t.Fatalf("it never came to %s", expression)
}

func (p page) press(keys string) {
	p.t.Helper()
	p.do(chromedp.KeyEvent(keys))
}

func (p page) wantCount(selector string, want int) {
	p.t.Helper()
	if got := p.count(selector); got != want {
		p.t.Errorf("%d of %s, want %d", got, selector, want)
	}
}

// search types keys over whatever is in the search box.
func (p page) search(keys string) {
	p.t.Helper()
	p.click("#search")
	eval[bool](p, `!document.getElementById("search").select()`)
	p.do(chromedp.KeyEvent(keys))
}
