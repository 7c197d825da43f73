package draw

import (
	"fmt"
	"math/rand/v2"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/hence/hence/hlc"
)

// busyLogs interleaves requests that go from api to billing, whose wall clock
// is two seconds behind. Only the even ones have a trace id.
func busyLogs(requests int) map[string]string {
	random, now := rand.New(rand.NewPCG(1, 2)), time.Date(2026, 12, 21, 10, 15, 0, 1000, time.UTC)
	logs, steps, sent := map[string]string{}, make([]int, requests), make([]hlc.Timestamp, requests)
	for done := 0; done < 4*requests; {
		r := random.IntN(requests)
		now = now.Add(time.Millisecond)
		id := ""
		if r%2 == 0 {
			id = fmt.Sprint(" trace_id=t", r)
		}
		switch steps[r]++; steps[r] {
		case 1:
			logs["api.log"] += fmt.Sprintf("time=%s msg=ask%d hlc=%s%s\n", now.Format(time.RFC3339Nano), r, hlc.NewTimestamp(now.UnixNano(), 1), id)
		case 2:
			sent[r] = hlc.NewTimestamp(now.UnixNano(), 1)
		case 3, 4:
			logs["billing.log"] += fmt.Sprintf("time=%s msg=pay%d hlc=%s hlc_cause=%s%s\n",
				now.Add(-2*time.Second).Format(time.RFC3339Nano), r, hlc.NewTimestamp(now.UnixNano(), 2), sent[r], id)
		default:
			continue
		}
		done++
	}
	return logs
}

func testBusy(t *testing.T, b *browser) {
	const requests = 6 // so that all rows are on the screen
	dir := writeLogs(t, busyLogs(requests))
	p := b.open(t, dir)
	messages := strings.Split(p.text(".row .message"), "|")

	// What the reader sees: the rows at the two ends of each arrow.
	arrows := eval[[][2]float64](p, `[...document.querySelectorAll(".shaft")].map(s => [0, s.getTotalLength()].map(at => s.getPointAtLength(at).y / 28 - 0.5))`)
	if len(arrows) != requests {
		t.Fatalf("%d arrows", len(arrows))
	}
	stamps := eval[[][2]string](p, `events.map(e => [e.stamp, e.cause ?? ""])`)
	for _, a := range arrows {
		from, to := int(a[0]+0.25), int(a[1]+0.25)
		request, atRecord := strings.TrimPrefix(messages[to], "pay"), a[0]-float64(from) < 0.25
		switch cause := stamps[to][1]; {
		case atRecord != strings.ContainsAny(request, "024"):
			t.Errorf("the arrow to %s starts at row %v", messages[to], a[0])
		case atRecord && messages[from] != "ask"+request:
			t.Errorf("false arrow from %s to %s", messages[from], messages[to])
		case !atRecord && (stamps[from][0] > cause || stamps[from+1][0] < cause):
			t.Errorf("the arrow to %s starts at row %v, not at %s", messages[to], a[0], cause)
		}
	}

	for row := range messages {
		p.click(fmt.Sprintf(`.row[data-row="%d"] time`, row))
		out, err := exec.CommandContext(t.Context(), filepath.Join(b.tools, "hence"), "chain", stamps[row][0], dir).Output()
		if err != nil {
			t.Fatal(err)
		}
		var want []string
		for line := range strings.Lines(string(out)) {
			want = append(want, strings.TrimPrefix(strings.Fields(line)[1], "msg="))
		}
		p.wantText(".row.chain .message", strings.Join(want, "|"))
		p.wantCount("#chain .link", len(want))
		p.do(chromedp.KeyEvent("c"))
		p.wantText(".row .message", strings.Join(want, "|"))
		p.click("#only-chain")
	}

	p.click("#wall-order")
	p.wantCount(".arrow.backward", requests)
}
