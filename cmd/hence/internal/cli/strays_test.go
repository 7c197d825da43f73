package cli

import (
	"strings"
	"testing"
)

// quotations are lines that hold a stamp, but none of their own.
func quotations() []string {
	return []string{
		`{"level":"info","msg":"got hlc=$X"}`,
		`{"msg":"got hlc=$X"}`,
		`{"level":"info","message":"hlc=$X"}`,
		`{"level":"warn","msg":"x","error":"bad hlc=$X"}`,
		`{"level":"warn","msg":"x","body":"{\"msg\":\"y\",\"hlc\":\"$X\"}"}`,
		`{"level":"warn","msg":"x","payload":{"hlc":"$X"}}`,
		`{"level":"info","msg":"batch","items":[{"msg":"y","hlc":"$X"}]}`,
		`{"headers":{"hlc":"$X"}}`,
		`{"msg":"x","req":{"headers":{"hlc":"$X"}}}`,
		`{"msg":"x","h":{"Hlc":["$X"]}}`,
		`{"msg":"x","h":{"accept":"*/*","hlc":"$X"}}`,
		`{"msg":"x","http.request.header.hlc":"$X"}`,
		`{"topic":"t","headers":[{"key":"hlc","value":"$X"}]}`,
		`{"message":"{\"msg\":\"got hlc=$X\"}"}`,
		`{"jsonPayload":{"msg":"x","headers":{"hlc":"$X"}}}`,
		`pod-7 app {"level":"info","msg":"got hlc=$X a=b"}`,
		`pod-7 app {"msg":"x","headers":{"hlc":"$X"}}`,
		`pod-7 app level=info msg="got hlc=$X"`,
		`level=info msg=x headers.hlc=$X`,
		`level=info msg=x headers=map[Hlc:[$X]]`,
		`level=info msg=x headers="hlc=$X"`,
		`panic: bad header hlc=$X`,
		`pod-7 app panic: bad header hlc=$X`,
		`ValueError: bad hlc=$X`,
		"\tat handler hlc=$X",
		`sent {"hlc":"$X"}`,
		`level=warn msg="bad line: level=info msg=x hlc=$X"`,
		`INFO got hlc=$X from a peer`,
		`{"level":"warn","msg":"x","line":"sent hlc=$X"}`,
		`INFO:root:headers: {'hlc': '$X'}`,
		`INFO:root:request headers {"hlc": "$X"}`,
		`2026/12/21 10:15:00 baggage: a=1,hlc=$X`,
		`2026/12/21 10:15:00 request map[Accept:[*/*] Hlc:[$X]]`,
		`2026/12/21 10:15:00 GET /x?hlc=$X`,
		`I1221 10:15:00.000000 7 main.go:9] "got hlc=$X"`,
		`Hlc: $X`,
		`> hlc: $X`,
	}
}

func TestQuotationsAreNoRecords(t *testing.T) {
	for _, quotation := range quotations() {
		if r := hence(lineShape("", quotation).String(), "check"); r.code != 2 || !strings.Contains(r.stderr, "stdin:1: no stamps") {
			t.Errorf("%s alone: exit %d, %s", quotation, r.code, r.stderr)
		}
		for _, record := range []string{"$J", "$L", "pod-7 app $J", "INFO:root:$M hlc=$H", `{"msg":"$M","level":"info","req":{"hlc":"$H"}}`} {
			r := hence(lineShape("", record+"\n"+quotation).String(), "check", "-", apiLog)
			if r.code != 0 || !strings.Contains(r.stdout, "Checked 9 records") || !strings.Contains(r.stdout, "a stamp on 6 other lines was not read") ||
				!strings.Contains(r.stderr, "stdin:2: the line counts as part of the record before it") {
				t.Errorf("%s after %s: exit %d\n%s%s", quotation, record, r.code, r.stdout, r.stderr)
			}
		}
	}
}

func TestPrettyDumpStaysAsItIs(t *testing.T) {
	dump := "{\n  \"order\": 7,\n  \"hlc\": \"" + stamp(9, 9) + "\"\n}\n"
	first, second := `{"msg":"b","hlc":"`+stamp(2, 1)+"\"}\n", `{"msg":"a","hlc":"`+stamp(1, 1)+"\"}\n"
	hence(first+dump+second, "sort").want(t, 0, second+first+dump, "stdin:4: ")
}

func TestUnreadStampsAreNeverPassedInSilence(t *testing.T) {
	for _, record := range []string{
		`$T [$H] $M`,
		`{"msg":"$M","clock":"$H"}`,
		`- hlc: $H` + "\n  msg: $M",
		`<e><m>$M</m><hlc>$H</hlc></e>`,
		"{\n  \"msg\": \"$M\",\n  \"clock\": \"$H\"\n}",
		`$T,$M,$H`,
		`INFO $M was paid hlc=$H by card`,
	} {
		log := lineShape("", record).String()
		hence(log, "check", apiLog, "-").want(t, 2, "as far as they could be read", "stdin:1: ")
		hence(log, "sort", apiLog, "-").want(t, 2, "m2", "-any-stamp")
		hence(log, "check", "-any-stamp", apiLog, "-").want(t, 0, "Checked 9 records", "")
	}
	good := "hlc=" + stamp(1, 1) + "\n"
	hence(strings.Repeat("banner\n", 40)+good+strings.Repeat("no line end ", 9)+strings.Join(strings.Split(good, ""), "\x00"), "check", "-", apiLog).want(t, 2, "as far as", "stdin:42: a record may have been missed")
	hence(good+`{"a":`+lineShape("", `{"x":$J,"y":{"msg":"b","hlc":"$X"}}`).String(), "check", "-", apiLog).want(t, 2, "as far as", "second record")
	hence(shape{"", "", "\x1b[2m$L\x1b[0m", "", ""}.String(), "check", "-", apiLog).want(t, 2, "as far as", "second record")
	hence("hlc,msg\n"+stamp(1, 1)+",\"cut\n"+stamp(2, 1)+",\"b\"\n", "check").want(t, 2, "Checked 2 records", "no record has a cause")
	array := shape{"", "[", "$J", ",\n", "]"}.String()
	hence(array[:len(array)-200], "check", "-", apiLog).want(t, 2, "as far as", "stdin:6: the JSON is cut off or broken here")
}

func TestStackTraceFollowsItsPrefix(t *testing.T) {
	for _, prefix := range []string{"$-7d9f app ", "[$] ", "logs/$.log:", "logs/$.log:17:", "Dec 21 10:15:00 host $[812]: ", "2026-12-21T10:15:00Z ecs/$/0a "} {
		for _, record := range []string{`{"level":"info","msg":"x","hlc":"$"}`, "level=info msg=x hlc=$"} {
			line := func(service, text string) string { return strings.ReplaceAll(prefix, "$", service) + text + "\n" }
			a, b := line("api", strings.ReplaceAll(record, "$", stamp(1, 1))), line("billing", strings.ReplaceAll(record, "$", stamp(2, 2)))
			trace := line("api", "panic: nil map") + line("api", "\tmain.go:9")
			hence(a+b+trace, "sort").want(t, 0, a+trace+b, "")
		}
	}
}

func TestStackTraceFollowsTheOuterOfTwoPrefixes(t *testing.T) {
	a, b := "[api] a.log:7:level=info msg=x hlc="+stamp(1, 1)+"\n", "[billing] b.log:9:level=info msg=x hlc="+stamp(2, 2)+"\n"
	const trace = "[api] panic: nil map\n"
	hence(a+b+trace, "sort").want(t, 0, a+trace+b, "")
}

func TestAStampBeforeTheMessageAndOneThatEndsItAreReported(t *testing.T) {
	for _, record := range []string{"$T INFO hlc=$H c.e.Billing : $M", "10:15:00.123 INFO [hlc=$H] $M", "10:15:00.123 hlc=$H [info] $M"} {
		hence(lineShape("", record+" got hlc=$X").of(2), "check", "-", apiLog).want(t, 0, "1 other line was not read", "the last counts")
	}
}

// No record depends on the others of its file.
func TestAStampCountsWhereverTheOthersStand(t *testing.T) {
	for _, record := range []string{`{"msg":"$M","req":{"hlc":"$H"}}`, `$M retrying with hlc=$H`, `INFO $M sent {"hlc":"$H"}`, "10:15:00 INFO $M\n hlc=$H"} {
		wantSix(t, lineShape("", record).of(2, 5)+lineShape("", "$J").of(4, 6, 1, 3))
	}
}
