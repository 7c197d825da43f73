package draw

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
)

func jsonRecord(ms int, fields string) string {
	return fmt.Sprintf(`{%s,"hlc":%q}`+"\n", fields, stamp(ms, 1))
}

func testCuts(t *testing.T, b *browser) {
	trace := strings.Repeat("main.f()\n\t/app/main.go:12\n", 3000)
	p := b.open(t, writeLogs(t, map[string]string{
		"json.log": jsonRecord(1, fmt.Sprintf(`"msg":"failed","stack":%q`, trace)) + jsonRecord(2, fmt.Sprintf(`"msg":"failed","err":{"stack":%q}`, trace)) +
			jsonRecord(3, fmt.Sprintf(`"msg":%q`, "failed\n"+trace)),
		"text.log": "msg=failed" + stamps(4, 1, 0) + trace,
	}))
	for range 4 {
		p.press(kb.ArrowDown)
		p.wantIn("#record .lines, #record .lines + p", "main.f()\n\t/app/main.go:12\nmain.f()", "more bytes in the log file")
	}
}

func testEscapes(t *testing.T, b *browser) {
	p := b.open(t, writeLogs(t, map[string]string{"a.log": jsonRecord(1, `"msg":"nested","user":{"name":"M\u00fcller \ud83d\ude00","path":"C:\\u1234"}`) +
		jsonRecord(2, `"msg":"twice","req":{"body":"{\"name\":\"M\\u00fcller\"}"}`) +
		jsonRecord(3, `"msg":"large","id":9007199254740993,"frames":[{"pc":18446744073709551615},9007199254740993]`)}))
	p.search("müller")
	p.wantText(".row:not(.dim) .message", "nested|twice")
	p.wantText(`.row[data-row="0"] .fields`, `user={"name":"Müller 😀","path":"C:\\u1234"}`)
	p.click(`.row[data-row="2"]`)
	p.wantIn("#record .lines", `{"pc":18446744073709551615}`+"\n9007199254740993")
	p.wantIn("#record dd", "|9007199254740993|")
}

func testWholeWords(t *testing.T, b *browser) {
	p := b.open(t, writeLogs(t, fleetLogs(6, "s%d")))
	p.search("o-1")
	p.click("#only")
	p.wantCount(".row", 12)
	p.click("#whole")
	p.wantText(".row .message", "took order 1|packed order 1|shipped order 1")
	p.do(chromedp.Reload())
	p.wantCount(".row", 3)
}

const markInPanel = `((mark, panel) => mark.top >= panel.top && mark.bottom <= panel.bottom)(
	...["#record mark", "#record"].map(selector => document.querySelector(selector).getBoundingClientRect()))`

func testMatchInView(t *testing.T, b *browser) {
	filler := strings.Repeat("\t/app/main.go:12\n", 300)
	p := b.open(t, writeLogs(t, map[string]string{"a.log": "msg=failed" + stamps(1, 1, 0) + filler + "chargeCard()\n" + filler}))
	p.search("chargecard")
	p.wantCount(".tag.found", 1)
	p.press(kb.Enter)
	p.await(markInPanel)
	p.search("main.go") // more matches than are marked
	p.await(markInPanel)
}

func testChainStays(t *testing.T, b *browser) {
	p := b.open(t, writeLogs(t, fleetLogs(6, "s%d")))
	for _, closePanel := range []func(){func() { p.click("#close") }, func() { p.press(kb.Escape) }} {
		p.click(".row")
		p.press("c")
		closePanel()
		p.do(chromedp.Reload())
		p.wantCount("#record[hidden]", 1)
		p.wantText("#summary", "3 records · 3 lanes")
		p.click("#leave-chain")
		p.wantText("#summary", "36 records · 6 lanes")
	}
}

func testKeysGoOn(t *testing.T, b *browser) {
	p := b.open(t, writeLogs(t, fleetLogs(6, "s%d")))
	p.search("packed" + kb.Enter + kb.Enter + "co")
	p.wantText("#record h2", "packed order 11")
	p.wantText("#summary", "3 records · 3 lanes")
	p.wantCount("#wall-order[aria-pressed=true]", 1)
	p.press("o")
	p.click("#copy-stamp")
	p.press(kb.ArrowDown)
	p.wantText("#record h2", "shipped order 11")
}

func testDoubleClick(t *testing.T, b *browser) {
	p := b.open(t, writeLogs(t, fleetLogs(6, "service-%d")))
	p.do(chromedp.EmulateViewport(900, 720)) // with the panel open, rows take two lines
	for _, x := range []float64{300, 700} {
		y := eval[float64](p, `document.getElementById("row-9").getBoundingClientRect().y + 2`)
		p.do(chromedp.MouseClickXY(x, y))
		p.await(`document.querySelector(".stacked")`)
		p.do(chromedp.MouseClickXY(x, y, chromedp.ClickCount(2)))
		p.wantText("#record h2", "took order 9")
		p.await(`document.activeElement.id === "scroller"`)
		p.press(kb.Escape)
	}
}

// leastContrast is that of the text of dimmed rows on the page, as WCAG defines it.
const leastContrast = `Math.min(...[...document.querySelectorAll(".row.dim time, .row.dim span:not(.day)")].map(e => {
	const light = color => color.match(/[\d.]+/g).slice(0, 3).map(c => ((c / 255 + 0.055) / 1.055) ** 2.4).reduce((sum, c, i) => sum + c * [0.2126, 0.7152, 0.0722][i], 0.05);
	const ratio = light(getComputedStyle(e).color) / light(getComputedStyle(document.body).backgroundColor);
	return Math.max(ratio, 1 / ratio) * getComputedStyle(e).opacity * getComputedStyle(e.parentElement).opacity;
}))`

func testContrast(t *testing.T, b *browser) {
	p := b.open(t, writeLogs(t, fleetLogs(8, "s%d")))
	p.search("packed")
	for _, scheme := range []string{"dark", "light"} {
		p.do(chromedp.Func(func(ctx context.Context, target *chromedp.Target) error {
			features := []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}}
			_, err := cdp.Call(ctx, target, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: features})
			return err
		}))
		if got := eval[float64](p, leastContrast); got < 3.5 {
			t.Errorf("in the %s scheme, dimmed text has a contrast of %.1f", scheme, got)
		}
	}
}
