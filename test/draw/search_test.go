package draw

import (
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
)

func testWholeValues(t *testing.T, b *browser) {
	logs := fleetLogs(6, "s%d")
	logs["early.log"] = `msg="is o-1 late?"` + stamps(-5, 1, 0)
	p := b.open(t, writeLogs(t, logs))
	p.search("o-1")
	p.wantText("#matches", "13 found")
	p.await(inView(`.row[data-row="34"]`))
	for _, want := range []string{"took order 1", "packed order 1", "shipped order 1", "is o-1 late?", "took order 12"} {
		p.press(kb.Enter)
		p.wantText("#record h2", want)
	}
	p.wantText("#matches", "5 of 13")
	p.do(chromedp.KeyEvent(kb.Enter, chromedp.KeyModifiers(chromedp.ModifierShift)))
	p.wantText("#record h2", "is o-1 late?")

	// It does not matter which record is open.
	p.search("o-10" + kb.Enter)
	p.wantText("#record h2", "took order 10")
	p.press(kb.Backspace + kb.Enter)
	p.wantText("#record h2", "took order 1")
	p.search("ORDER=O-1" + kb.Enter + kb.Enter)
	p.wantIn("#record dd", "o-1|")
}

func testChainView(t *testing.T, b *browser) {
	p := b.open(t, writeLogs(t, fleetLogs(6, "s%d")))
	p.search("packed")
	p.click("#only")
	p.click(`.row[data-row="1"]`)
	p.wantCount("#chain-view[hidden]", 1)
	p.press("c")
	p.wantIn("#chain-view", "only one chain")
	p.wantText(".row:not(.dim) .message", "took order 11|packed order 11|shipped order 11")
	p.wantText("#lanes .lane", "s4|s5|s6")
	p.wantCount(".rail", 3)
	p.wantText("#summary", "3 records · 3 lanes")
	p.wantText("#matches", "1 of 1")
	p.wantIn("#more-matches", "11 outside this chain")
	p.press("o")
	p.wantText("#verdict", "1 effect before its cause")

	p.click("#leave-chain")
	p.wantCount("#chain-view[hidden]", 1)
	p.wantCount(".row", 12) // Only matches is on again
	p.wantText("#summary", "36 records · 6 lanes")
	p.wantText("#verdict", "12 effects before their causes")

	// A search for what the chain lacks leads out of it.
	p.press("c")
	p.search("took order 2" + kb.Enter)
	p.wantText("#record h2", "took order 2")
	p.wantCount("#chain-view[hidden]", 1)
}
