package draw

import (
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
)

// view sums up all that the address has to hold.
const view = `JSON.stringify([
	document.querySelector("#record:not([hidden]) h2")?.textContent, document.querySelector("[aria-pressed=true]").id,
	document.getElementById("search").value, document.getElementById("only").checked, document.getElementById("summary").textContent,
	[...document.querySelectorAll(".row .message")].map(e => e.textContent)])`

func (p page) wantView(when, want string) {
	p.t.Helper()
	if got := eval[string](p, view); got != want {
		p.t.Errorf("%s the view is %s, want %s", when, got, want)
	}
}

// visit opens an address afresh, as someone does who was sent it.
func (p page) visit(address string) {
	p.t.Helper()
	p.do(chromedp.Navigate("about:blank"), chromedp.Navigate(address))
}

func testAddress(t *testing.T, b *browser) {
	logs := fleetLogs(6, "s%d")
	logs["twins.log"] = "msg=one" + stamps(500, 1, 0) + `msg="other &#+%é"` + stamps(500, 1, 0)
	p := b.open(t, writeLogs(t, logs))

	views, addresses := []string{eval[string](p, view)}, []string{eval[string](p, "location.href")}
	for _, step := range []func(){
		func() { p.click("#wall-order") },
		func() { p.search("packed") }, // all its letters are one step
		func() { p.click("#only") },
		func() { p.click(`.row[data-row="2"]`) },
		func() { p.press("c") },
		func() { p.press(kb.ArrowUp) },
		func() { p.search("&#+%") },
		func() { p.press(kb.Enter) }, // the second record with its stamp
	} {
		step()
		views, addresses = append(views, eval[string](p, view)), append(addresses, eval[string](p, "location.href"))
	}
	p.wantText("#record h2", "other &#+%é")
	p.do(chromedp.Reload())
	p.wantView("after a reload", views[len(views)-1])
	for i := len(views) - 2; i >= 0; i-- {
		eval[bool](p, `new Promise(done => { addEventListener("popstate", () => done(true)); history.back() })`)
		p.wantView("after Back", views[i])
	}
	for i, address := range addresses {
		p.visit(address)
		p.wantView("at "+address, views[i])
	}

	p.visit(addresses[0] + "#record=" + stamp(340, 5))
	p.await(inView(".row.chosen"))
	p.visit(addresses[0] + "#record=" + stamp(999, 1) + "&chain=%&order=x")
	p.wantView("at a stale address", views[0])
	p.wantIn("#lost", "not on this page", stamp(999, 1))
}

func testHeldKey(t *testing.T, b *browser) {
	p := b.open(t, writeLogs(t, map[string]string{"a.log": "n=1" + stamps(1, 1, 0) + "n=2" + stamps(2, 1, 0) + "n=3" + stamps(3, 1, 0)}))
	eval[int](p, `(history.replaceState = (replace => (...args) => (window.changes++, replace(...args)))(history.replaceState.bind(history)), window.changes = 0)`)
	eval[int](p, `Array.from({length: 122}, (_, i) => document.dispatchEvent(new KeyboardEvent("keydown", {key: i % 2 || i > 119 ? "ArrowDown" : "ArrowUp"}))).length`)
	p.await(`location.hash === "#record=` + stamp(3, 1) + `"`)
	if n := eval[int](p, "window.changes"); n >= 100 {
		t.Errorf("the address changed %d times, and browsers ignore a page that does so", n)
	}
}

func testCopy(t *testing.T, b *browser) {
	dir := writeLogs(t, fleetLogs(6, "s%d"))
	p := b.open(t, dir)
	pasted := func(button string) string {
		p.await(`document.getElementById("` + button + `").textContent === "Copied"`)
		p.search("")
		p.do(chromedp.KeyEvent("v", chromedp.KeyModifiers(chromedp.ModifierCtrl)))
		p.await(`document.getElementById("search").value`)
		text := eval[string](p, `document.getElementById("search").value`)
		p.search(kb.Backspace)
		return text
	}
	for _, c := range []struct {
		row, button, want string
		copy              func()
	}{
		{"0", "copy-stamp", stamp(0, 1), func() { p.press("y") }},
		{"1", "copy-stamp", stamp(10, 2), func() { p.click("#copy-stamp") }},
		{"1", "copy-cause", stamp(9, 1), func() { p.click("#copy-cause") }},
		{"2", "copy-stamp", stamp(20, 3), func() { // as over plain HTTP
			eval[bool](p, `!Object.defineProperty(navigator, "clipboard", {value: undefined})`)
			p.press("y")
		}},
	} {
		p.click(`.row[data-row="` + c.row + `"]`)
		p.wantIn("#record .stamp", c.want)
		c.copy()
		got := pasted(c.button)
		out, err := exec.CommandContext(t.Context(), filepath.Join(b.tools, "hence"), "chain", got, dir).Output()
		if got != c.want || err != nil || strings.Count(string(out), "order=o-12") != 3 {
			t.Errorf("copied %q, want %q; hence chain printed %q, %v", got, c.want, out, err)
		}
	}
}
