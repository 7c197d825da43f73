package draw

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
)

// inView is an expression that holds if both ends of an element are on the screen, uncovered and not cut off.
func inView(selector string) string {
	return `(e => (r => [r.left + 1, r.right - 1].every(x => e.contains(document.elementFromPoint(x, r.top + r.height / 2))))
		(e.getBoundingClientRect()))(document.querySelector('` + selector + `'))`
}

const longName = "payments-reconciliation-worker-%d-production-eu-west"

func testTextInView(t *testing.T, b *browser) {
	for _, logs := range []map[string]string{fleetLogs(6, "service-%d"), fleetLogs(30, "service-%d"), fleetLogs(30, longName)} {
		p := b.open(t, writeLogs(t, logs))
		for _, size := range [][2]int64{{1280, 720}, {1024, 768}, {640, 720}, {844, 390}, {360, 640}} {
			var phone []chromedp.EmulateViewportOption
			if min(size[0], size[1]) < 400 {
				phone = append(phone, chromedp.EmulateMobile, chromedp.EmulateTouch)
			}
			p.do(chromedp.EmulateViewport(size[0], size[1], phone...))
			p.await(fmt.Sprintf(`innerWidth === %d && document.documentElement.scrollWidth === %[1]d`, size[0]))
			eval[int](p, `document.getElementById("scroller").scrollTop = 0`)
			p.await(inView(`.row[data-row="2"] .message`))
			p.click(`.row[data-row="2"] .message`)
			for _, selector := range []string{".row.chosen .message", ".row.chosen .service", "#record h2", "#copy-stamp"} {
				p.await(inView(selector))
			}
			p.click("#close")
		}
	}
}

// legible returns the text of each element, less the characters that its box cuts off.
func (p page) legible(selector string) []string {
	p.t.Helper()
	return eval[[]string](p, `[...document.querySelectorAll('`+selector+`')].map(e => [...e.textContent].filter((_, i) => {
		const range = new Range(), box = e.getBoundingClientRect();
		range.setStart(e.firstChild, i);
		range.setEnd(e.firstChild, i + 1);
		const r = range.getBoundingClientRect(), ellipsis = e.scrollWidth > e.clientWidth + 4 || e.scrollHeight > e.clientHeight + 4 ? 12 : 0;
		return box.width > box.height ? r.right <= box.right - ellipsis + 1 : r.top >= box.top + ellipsis - 1;
	}).join(""))`)
}

func testLongNames(t *testing.T, b *browser) {
	for _, format := range []string{longName, "payments-reconciliation-worker-eu-west-%d", strings.Repeat("x", 60) + "%d"} {
		for _, lanes := range []int{3, 30} {
			p := b.open(t, writeLogs(t, fleetLogs(lanes, format)))
			p.click(".row")
			for _, selector := range []string{"#lanes .lane", ".row .service"} {
				if names := slices.Compact(slices.Sorted(slices.Values(p.legible(selector)))); len(names) != lanes {
					t.Errorf("%s reads %q, for %d lanes", selector, names, lanes)
				}
			}
			p.wantText("#record .service", fmt.Sprintf(format, 1))
		}
	}
}

func testStackTraces(t *testing.T, b *browser) {
	trace := strings.Repeat("main.f()\n\t/app/main.go:12\n", 200) + "main.main()"
	p := b.open(t, writeLogs(t, map[string]string{
		"json.log": jsonRecord(1, fmt.Sprintf(`"msg":"failed","stacktrace":%q`, trace)) +
			jsonRecord(2, fmt.Sprintf(`"msg":"failed","err":{"stack":%q}`, trace)) +
			jsonRecord(3, fmt.Sprintf(`"msg":%q`, "failed\n"+trace)),
		"text.log": fmt.Sprintf("msg=failed stack=%q", trace) + stamps(4, 1, 0) + "msg=failed" + stamps(5, 1, 0) + trace,
	}))
	for range 5 {
		p.press(kb.ArrowDown)
		p.wantText(".row.chosen .tag", "+401 lines")
		p.wantText("#record h2", "failed")
		p.wantIn("#record .lines", trace)
	}
}

func testNewDay(t *testing.T, b *browser) {
	log := "time=2026-12-21T23:59:59.5Z msg=late" + stamps(500, 1, 0)
	for i := range 60 { // by a wall clock that is behind
		log += "time=2026-12-21T23:59:59.6Z msg=early" + stamps(1000+i, 1, 0)
	}
	p := b.open(t, writeLogs(t, map[string]string{"a.log": log}))
	p.wantText(".day", "2026-12-22")
	p.wantIn(`.row[data-row="1"] .day`, "2026-12-22")
	p.wantText("#date", "2026-12-21")
	eval[int](p, `document.getElementById("scroller").scrollTop = 500`)
	p.await(`document.getElementById("date").textContent === "2026-12-22"`)
	p.click("#wall-order")
	p.wantCount(".day", 0)
	p.wantText("#date", "2026-12-21")
}

func testFocus(t *testing.T, b *browser) {
	p := b.open(t, writeLogs(t, map[string]string{"a.log": "msg=long" + stamps(1, 1, 0) + strings.Repeat("\tline\n", 100) + "msg=next" + stamps(2, 1, 0)}))
	p.wantText("#keys kbd", "↑|↓|/|Enter|o|c|y|Tab|Esc")
	p.await(inView("#keys"))
	wantOutlined := func(want string) {
		t.Helper()
		if got := eval[string](p, `["scroller", "record"].filter(id => getComputedStyle(document.getElementById(id)).outlineStyle !== "none").join()`); got != want {
			t.Errorf("%q shows the focus, want %q", got, want)
		}
	}
	wantOutlined("scroller")
	p.press(kb.ArrowDown + kb.Tab)
	wantOutlined("record")
	p.press(kb.ArrowDown)
	p.await(`document.getElementById("record").scrollTop > 0`)
	p.wantText("#record h2", "long")

	p.press(kb.Escape)
	wantOutlined("scroller")
	p.press(kb.ArrowDown + kb.ArrowDown)
	p.wantText("#record h2", "next")
	p.click("#search")
	wantOutlined("")
	p.press(kb.Escape)
	wantOutlined("scroller")
}
