package draw

import "testing"

// arrows names the rows at the two ends of each arrow. One that starts between rows starts at "tick".
const arrows = `[...document.querySelectorAll(".shaft")].map(s => [0, s.getTotalLength()].map(at => {
	const row = s.getPointAtLength(at).y / 28 - 0.5;
	return Math.abs(row - Math.round(row)) > 0.25 ? "tick" : document.querySelector("#row-" + Math.round(row) + " .message").textContent;
}).join(">")).join(" ")`

func (p page) wantArrows(want string) {
	p.t.Helper()
	if got := eval[string](p, arrows); got != want {
		p.t.Errorf("the arrows are %q, want %q", got, want)
	}
}

func testArrowPerChain(t *testing.T, b *browser) {
	got := func(ms int, fields string) string {
		return "time=2026-12-21T23:59:58.000Z " + fields + " hlc=" + stamp(ms, 2) + " hlc_cause=" + stamp(15, 1) + "\n"
	}
	p := b.open(t, writeLogs(t, map[string]string{
		"api.log": "time=2026-12-21T23:59:59.010Z msg=askA trace_id=ta" + stamps(10, 1, 0) + "time=2026-12-21T23:59:59.011Z msg=askB trace_id=tb" + stamps(11, 1, 0),
		"pay.log": got(20, "msg=batch") + got(21, "msg=payA trace_id=ta") + got(22, "msg=payB trace_id=tb") + got(23, "msg=paidB trace_id=tb"),
	}))
	p.wantArrows("askA>payA askB>payB")
	p.click("#wall-order")
	p.wantText(".row.backward .message", "payA|payB")
	p.wantText("#verdict", "2 effects before their causes")
	p.click("#true-order")
	p.click("#only")
	for query, want := range map[string]string{"=ta": "askA>payA", "=tb": "askB>payB", "batch": "tick>batch"} {
		p.search(query)
		p.wantArrows(want)
	}
}

func testGreenBadge(t *testing.T, b *browser) {
	logs := map[string]string{"api.log": "time=2026-12-21T23:59:59.010Z msg=asked trace_id=t" + stamps(10, 1, 0)}
	b.open(t, writeLogs(t, logs)).wantText("#verdict.undecided", "No cause to compare")

	logs["pay.log"] = "time=2026-12-21T23:59:59.020Z msg=paid trace_id=t" + stamps(20, 2, 1) + "time=2026-12-21T23:59:59.030Z msg=unknown" + stamps(30, 2, 9)
	p := b.open(t, writeLogs(t, logs))
	p.wantText("#verdict.good", "Every effect follows its cause")
	p.click("#wall-order")
	p.wantText("#verdict.undecided", "1 effect cannot be judged")
	p.wantIn("#caveats", "The sender has no record")

	logs["pay.log"] += "msg=damaged hlc=" + stamp(40, 2) + " hlc_cause=2026-13-41T00:00:00.000000000Z-00000000000000a1\n"
	b.open(t, writeLogs(t, logs)).wantIn("#verdict.undecided", "see the notices")
}

func testDigits(t *testing.T, b *browser) {
	p := b.open(t, writeLogs(t, map[string]string{
		"api.log": "time=2026-12-21T23:59:59.010400000Z msg=asked trace_id=t" + stamps(10, 1, 0),
		"pay.log": "time=2026-12-21T23:59:59.010000123Z msg=paid trace_id=t" + stamps(20, 2, 1),
	}))
	p.click("#wall-order")
	p.wantText(".row .message", "paid|asked")
	p.wantText("#verdict", "1 effect before its cause")
}
