package draw

import "testing"

func testNothingDropped(t *testing.T, b *browser) {
	dir := writeLogs(t, map[string]string{
		"api.log": "panic: no config\n\tmain.go:12\nlevel=info msg=login action=login to=api was=info" + stamps(1, 1, 0) +
			"msg=bad hlc=2026-13-41T00:00:00.000000000Z-00000000000000a1\nmsg=logout" + stamps(2, 1, 0),
		"crashed.log": "fatal error: out of memory\n",
	})
	p := b.open(t, dir)
	p.wantIn("#notices", "api.log:1", "panic: no config\n\tmain.go:12", "fatal error: out of memory", "api.log:4: the stamp is unusable")
	p.wantText(`.row[data-row="0"] .fields`, "action=login to=api was=info")
	p.click(".row")
	p.wantIn("#record dt", "action|to|was|level|msg|hlc")

	p.click("#notice-count")
	p.wantCount("#notices[open]", 0)
	p.search("no config")
	p.wantIn("#notices mark", "no config")
	p.wantIn("#more-matches", "in the notices")

	b.open(t, dir, "-where", "msg=logout").wantIn("#notices", "kept 1 of 2 records")
	b.open(t, writeLogs(t, fleetLogs(3, "s%d"))).wantCount("#notices[hidden]", 1)
}

func testMissingWallTimes(t *testing.T, b *browser) {
	p := b.open(t, writeLogs(t, map[string]string{
		"api.log":  "time=2026-12-21T23:59:59.010Z msg=asked trace_id=t" + stamps(10, 1, 0),
		"mute.log": "msg=got trace_id=t" + stamps(20, 2, 1),
		"mail.log": `time="2026-12-21 23:59:59.030" msg=mailed` + stamps(30, 3, 2),
	}))
	p.wantText("#verdict", "Every effect follows its cause")
	p.wantCount("#caveats[hidden]", 1)
	p.click("#wall-order")
	p.wantText(".row time", "23:59:59.010000|no wall time|23:59:59.030000")
	p.wantCount(".dot.hollow", 1)
	p.wantText("#verdict", "2 effects cannot be judged")
	p.wantIn("#caveats", "No wall time in 1 record", "read as UTC, in 1 record")
	p.click("#verdict")
	p.wantIn("#record", "got", "not logged")
}

func testWholeSeconds(t *testing.T, b *browser) {
	logs := map[string]string{
		"api.log":     "time=2026-12-21T23:59:59.700Z msg=asked trace_id=t" + stamps(700, 1, 0),
		"billing.log": "time=2026-12-21T23:59:59Z msg=charged trace_id=t" + stamps(800, 2, 1) + "time=2026-12-21T23:59:59Z msg=untied" + stamps(900, 2, 1),
	}
	p := b.open(t, writeLogs(t, logs))
	p.click("#wall-order")
	p.wantText(".row .message", "asked|charged|untied")
	p.wantText(".row time", "23:59:59.700000|23:59:59|23:59:59")
	p.wantCount(".backward", 0)
	p.wantText("#verdict", "2 effects cannot be judged")
	p.wantIn("#caveats", "too coarse")

	// An earlier second does prove it, and so does a zero fraction that was logged.
	logs["slow.log"] = "time=2026-12-21T23:59:58Z msg=slow trace_id=t" + stamps(810, 3, 1) + "time=2026-12-21T23:59:59.000Z msg=exact trace_id=t" + stamps(820, 3, 1)
	p = b.open(t, writeLogs(t, logs))
	p.click("#wall-order")
	p.wantText(".row.backward .message", "slow|exact")
	p.wantText("#verdict", "2 effects before their causes")
}
