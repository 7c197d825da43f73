package draw

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
)

func TestPage(t *testing.T) {
	b := startBrowser(t)
	for name, test := range map[string]func(*testing.T, *browser){
		"an incident":                  testIncident,
		"many requests at once":        testBusy,
		"log text stays text":          testMarkup,
		"10000 events":                 testLarge,
		"the address holds the view":   testAddress,
		"a held key":                   testHeldKey,
		"the stamp can be copied":      testCopy,
		"whole values come first":      testWholeValues,
		"a chain is shown whole":       testChainView,
		"keys and focus":               testFocus,
		"nothing is dropped":           testNothingDropped,
		"no wall time is made up":      testMissingWallTimes,
		"whole seconds prove little":   testWholeSeconds,
		"the text is in view":          testTextInView,
		"long names can be told apart": testLongNames,
		"a stack trace is lines":       testStackTraces,
		"each chain has its arrow":     testArrowPerChain,
		"green covers all effects":     testGreenBadge,
		"all logged digits count":      testDigits,
		"a cut is noted":               testCuts,
		"escaped text is found":        testEscapes,
		"whole words":                  testWholeWords,
		"a match is brought into view": testMatchInView,
		"the chain outlasts the panel": testChainStays,
		"the keys go on working":       testKeysGoOn,
		"a double click":               testDoubleClick,
		"dimmed rows can be read":      testContrast,
		"a day's change is marked":     testNewDay,
	} {
		t.Run(name, func(t *testing.T) { test(t, b) })
	}
}

func writeLogs(t *testing.T, logs map[string]string) (dir string) {
	t.Helper()
	dir = t.TempDir()
	for name, text := range logs {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func testIncident(t *testing.T, b *browser) {
	// The wall clock of billing is two seconds behind.
	p := b.open(t, writeLogs(t, map[string]string{
		"api.log": `time=2026-12-21T10:15:00.1Z msg=asked trace_id=t hlc=2026-12-21T10:15:00.100000000Z-00000000000000a1
time=2026-12-21T10:15:00.4Z msg=answered hlc=2026-12-21T10:15:00.400000000Z-00000000000000a1 hlc_cause=2026-12-21T10:15:00.350000000Z-00000000000000b2`,
		"billing.log": `time=2026-12-21T10:14:58.2Z msg=charging card=4242 trace_id=t hlc=2026-12-21T10:15:00.200000000Z-00000000000000b2 hlc_cause=2026-12-21T10:15:00.150000000Z-00000000000000a1
goroutine 9 [running]:
time=2026-12-21T10:14:58.3Z msg=charged hlc=2026-12-21T10:15:00.300000000Z-00000000000000b2 hlc_cause=2026-12-21T10:15:00.150000000Z-00000000000000a1`,
	}))
	p.wantText("#lanes .lane", "api|billing")
	p.wantText(".row .message", "asked|charging|charged|answered")
	p.wantCount(".arrow", 2)
	p.wantCount(".arrow.from-lane", 1) // "answered" has no chain field
	p.wantCount(".arrow.backward", 0)

	p.click("#wall-order")
	p.wantText(".row .message", "charging|charged|asked|answered")
	p.wantCount(".arrow.backward", 1)
	p.wantText("#verdict", "1 effect before its cause")
	p.click("#true-order")

	p.click(".dot:nth-of-type(2)")
	if got := p.text("#record"); !strings.Contains(got, "billing.log:1") || !strings.Contains(got, "2 s behind") || !strings.Contains(got, "goroutine 9") {
		t.Errorf("the record shows %q", got)
	}
	p.click("#record .link")
	p.wantText("#record h2", "asked")
	p.do(chromedp.KeyEvent(kb.ArrowDown))
	p.wantText("#record h2", "charging")
	p.do(chromedp.KeyEvent(kb.Escape))
	p.wantCount("#record[hidden]", 1)

	p.search("CHARG")
	p.wantText("#matches", "2 found")
	p.wantText(".row.dim .message", "asked|answered")
	p.click("#only")
	p.wantText(".row .message", "charging|charged")
	p.search("9 [run" + kb.Enter)
	p.wantText("#record h2", "charging")
	p.do(chromedp.KeyEvent("zzz"))
	p.wantCount("#empty:not([hidden])", 1)
}

func testMarkup(t *testing.T, b *browser) {
	const markup = `</script><script>window.ran=1</script><img src=x onerror="window.ran=1"><!--<b>&amp;{{.}}`
	line := fmt.Sprintf(`{"service":%[1]q,"msg":%[1]q,%[1]q:%[1]q,"hlc":"2026-12-21T10:15:00.100000000Z-00000000000000a1"}`, markup)
	p := b.open(t, writeLogs(t, map[string]string{"a.log": line + "\n" + markup}))
	p.click(".row")
	p.search("<img")
	for _, selector := range []string{"#lanes .lane", ".row .message", "#record h2"} {
		p.wantText(selector, markup)
	}
	p.wantText("#record pre", line+"\n"+markup)
	p.wantCount("img, b", 0)
	p.wantCount("script", 2)
	if eval[bool](p, `"ran" in window`) {
		t.Error("a script from the log ran")
	}
}

func testLarge(t *testing.T, b *browser) {
	var log strings.Builder
	for i := range 10_000 {
		fmt.Fprintf(&log, "time=%s service=s%d msg=step order=%d%s", after(10*i).Format("2006-01-02T15:04:05.000Z"), i%5, 1000+i/8, stamps(10*i, i%5+1, i%5))
	}
	p := b.open(t, writeLogs(t, map[string]string{"all.log": log.String()}))
	p.wantText("#summary", "10,000 records · 5 lanes")

	// It stays quick because the number of elements does not grow with the log.
	for _, order := range []string{"#wall-order", "#true-order"} {
		p.click(order)
		for _, top := range []int{0, 140_000, 1_000_000} {
			eval[int](p, fmt.Sprintf(`document.getElementById("scroller").scrollTop = %d`, top))
			if all, arrows := p.count("*"), p.count(".arrow"); all > 3000 || arrows == 0 {
				t.Errorf("%s at %d: %d elements and %d arrows", order, top, all, arrows)
			}
		}
		p.wantCount(`.row[data-row="9999"]`, 1)
	}
	p.search("order=1600" + kb.Enter)
	p.wantText("#matches", "1 of 8")
	p.wantCount(`.row.chosen[data-row="4800"]`, 1)
}
