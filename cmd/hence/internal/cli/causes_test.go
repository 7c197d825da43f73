package cli

import (
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func messagesIn(text string) string {
	return strings.Join(slices.Compact(regexp.MustCompile(`\bm[1-6]\b`).FindAllString(text, -1)), "")
}

// wantChain checks that m1 to m6 are read in silence, each with the cause that it has.
func wantChain(t *testing.T, log, start, causes string) {
	t.Helper()
	for _, args := range [][]string{{"sort"}, {"chain", start}} {
		if r := hence(log, args...); messagesIn(r.stdout) != "m1m2m3m4m5m6" || r.code != 0 || args[0] == "sort" && r.stderr != "" {
			t.Fatalf("%s: exit %d\n%s%s", args[0], r.code, r.stdout, r.stderr)
		}
	}
	hence(log, "check").want(t, 0, "Checked 6 records, "+causes+" with a cause, in 1 input: all in order.", "")
}

func TestSavedCauses(t *testing.T) {
	paths, _ := filepath.Glob("testdata/causes/*")
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) { wantChain(t, readFile(t, path), stamp(3, 0xa1), "5") })
	}
	if len(paths) == 0 {
		t.Fatal("no files")
	}
}

// In these shapes the cause stands apart from the stamp, or the record is hard to find.
func causeShapes() []shape {
	const zap = "$T\tERROR\tmain.go:9\tquery $M failed: hlc=$H\nSELECT 1\nFROM bills\t{\"hlc_cause\": \"$C\"}"
	behind := func(prefix, record string) string { return prefix + strings.ReplaceAll(record, "\n", "\n"+prefix) }
	const coloured = "\x1b[1;39m{\n  \x1b[34;1m\"msg\"\x1b[0m: \"$M\",\n  \"hlc\": \"$H\",\n  \"hlc_cause\": \"$C\"\n\x1b[1;39m}\x1b[0m"
	return []shape{
		lineShape("zap with a namespace", `{"level":"info","msg":"$M","req":{"hlc_cause":"$C"},"hlc":"$H"}`),
		lineShape("a group of slog", `time=$T level=INFO msg=$M req.hlc_cause=$C hlc=$H`),
		lineShape("zap's console with spaces", `$T INFO main.go:9 $M {"hlc_cause": "$C"} hlc=$H`),
		lineShape("zap behind Compose", behind("$S-1  | ", zap)),
		lineShape("zap behind stern", behind("$S-7d9f app ", zap)),
		lineShape("zap on a Kubernetes node", behind("$T stderr F ", zap)),
		lineShape("zap in the journal", behind("Dec 21 10:15:00 host $S[812]: ", zap)),
		lineShape("zap through rsyslog", "$T host $S[7]: "+strings.NewReplacer("\n", "#012", "\t", "#011").Replace(zap)),
		lineShape("rsyslog without a process id", "Dec 21 10:15:00 host $S: $M hlc=$H#012more hlc_cause=$C"),
		lineShape("zap in an export", `{"timestamp":1,"message":"`+strings.NewReplacer("\n", `\n`, "\t", `\t`, `"`, `\"`).Replace(zap)+`"}`),
		lineShape("an error in the message", "$T\tERROR\t$M failed:\n\nERROR: no such table\t{\"hlc\": \"$H\", \"hlc_cause\": \"$C\"}"),
		lineShape("a time in the message", "$T\tERROR\t$M failed: hlc=$H\nWHERE at > '2026-12-21 10:15:00'\t{\"hlc_cause\": \"$C\"}"),
		lineShape("a value of several lines", "$T [ERROR] $M: hlc=$H\n  err=\n  | one\n  | two\n   hlc_cause=$C"),
		lineShape("a field a line", "[10:15:00.123] INFO (812): $M\n    hlc_cause: \"$C\"\n    hlc: \"$H\""),
		lineShape("JSON below a head", "[10:15:00.123] INFO: $M {\n  \"hlc\": \"$H\",\n  \"hlc_cause\": \"$C\"\n}"),
		lineShape("JSON in zap's message", "$T\tERROR\t$M got: hlc=$H\n{\"message\":\"no\"}\t{\"hlc_cause\": \"$C\"}"),
		lineShape("a line of JSON in the message", "2026/12/21 10:15:00 ERROR $M got:\n{\"error\":\"no\"}\n hlc=$H hlc_cause=$C"),
		lineShape("a field in the message", "2026/12/21 10:15:00 ERROR $M failed:\nid=7 not found hlc=$H hlc_cause=$C"),
		lineShape("a list of errors", "2026/12/21 10:15:00 ERROR $M 2 errors:\n\t* one\n\t* two hlc=$H hlc_cause=$C"),
		lineShape("an exception in the message", "$T\tERROR\t$M hlc=$H\nValueError: bad\t{\"hlc_cause\": \"$C\"}"),
		lineShape("go test", "=== RUN   TestPay\n    pay_test.go:12: 10:15AM INF $M hlc_cause=$C hlc=$H"),
		lineShape("zap under go test", "    pay_test.go:12: $T\tINFO\t$M\t{\"hlc_cause\": \"$C\"} hlc=$H"),
		lineShape("DynamoDB", `{"msg":{"S":"$M"},"hlc":{"S":"$H"},"hlc_cause":{"S":"$C"}}`),
		lineShape("Rust's pretty tracing", "  $T  INFO shop: $M, hlc: $H, hlc_cause: $C\n    at src/main.rs:9\n"),
		lineShape("the name turned round", `{"msg":"$M","hlc":"$H","cause_hlc":"$C"}`),
		lineShape("a flattened group", `{"msg":"$M","hlc":"$H","req_hlc_cause":"$C"}`),
		lineShape("camel case", `{"msg":"$M","hlc":"$H","hlcCause":"$C"}`),
		lineShape("a dot", `{"msg":"$M","hlc":"$H","hlc.cause":"$C"}`),
		lineShape("the journal's capitals", `{"MESSAGE":"$M","HLC":"$H","HLC_CAUSE":"$C"}`),
		lineShape("typed attributes", `{"Body":{"Type":"String","Value":"$M"},"Attributes":[{"Key":"hlc_cause","Value":{"Type":"String","Value":"$C"}}],"hlc":"$H"}`),
		lineShape("a stamp lifted from its line", `{"line":$Q,"hlc":"$H"}`),
		lineShape("an escaped line end", `10:15:00 INFO $M hlc_cause=$C hlc=$H\ngoroutine 1`),
		lineShape("CloudWatch as text", "EVENTS\t37\t1797848100000\t$S\t$L\t1797848100000"),
		lineShape("a space behind syslog's prefix", "Dec 21 10:15:00 host $S[812]:  $M done hlc_cause=$C hlc=$H"),
		lineShape("a tab behind Compose's prefix", "$S-1  | \t$M done hlc_cause=$C hlc=$H"),
		lineShape("an indent on a Kubernetes node", "$T stdout F     $M done hlc_cause=$C hlc=$H"),
		lineShape("a space and no prefix", " $M done hlc_cause=$C hlc=$H"),
		lineShape("Python's dict in a message", `{"level":"info","message":"{'event': '$M', 'hlc': '$H', 'hlc_cause': '$C'}"}`),
		lineShape("Python's NaN", `{"msg": "$M", "mean": NaN, "hlc": "$H", "hlc_cause": "$C"}`),
		{"space around quoted cells", "\"msg\" , \"hlc\" , \"hlc_cause\"\n", `"$M, paid" , "$H" , "$C" `, "\n", "\n"},
		lineShape("JSON in colour", coloured),
		{"an array in colour", "\x1b[1;39m[\n", behind("  ", coloured), ",\n", "\n\x1b[1;39m]\x1b[0m\n"},
		{"JSON between zeros", "", "$J", "\x00", ""},
		{"JSON between tabs", "", "$J", "\t", "\n"},
		{"console lines between tabs", "", "2026/12/21 10:15:00 INFO $M hlc=$H hlc_cause=$C", "\t", "\n"},
		{"zap between tabs", "", "$T\tINFO\t$M\t{\"hlc\": \"$H\", \"hlc_cause\": \"$C\"}", "\t", "\n"},
		{"bare lines between tabs", "", "$M hlc=$H hlc_cause=$C", "\t", "\n"},
		{"a column in words", "Time;Message;HLC;HLC cause\n", "$T;$M;$H;$C", "\n", "\n"},
		{"the cause in a cell of JSON", "msg,hlc,attributes\n", `$M,$H,"{""hlc_cause"":""$C""}"`, "\n", "\n"},
	}
}

func TestCausesAreFound(t *testing.T) {
	for _, s := range causeShapes() {
		t.Run(s.name, func(t *testing.T) {
			wantChain(t, s.String(), stamp(3, 2), "6")
			inverted := strings.Replace(s.of(3), stamp(2, 1), stamp(9, 1), 1)
			hence(inverted, "check").want(t, 1, "is not after its cause", "")
		})
	}
}

// Another input has causes here, so nothing else tells the user that these were not checked.
func TestCheckNamesAFieldThatMayBeTheCause(t *testing.T) {
	usual := writeFile(t, "usual.log", `{"msg":"m","hlc":"`+stamp(8, 7)+`","hlc_cause":"`+stamp(7, 7)+`"}`)
	for name, s := range map[string]shape{
		"Cause":      {"", "Message,hlc,Cause\n", "$M,$H,$C", "\n", "\n"},
		"Caused By":  {"", "Message,hlc,Caused By\n", "$M,$H,$C", "\n", "\n"},
		"?column?":   {"", "msg,hlc,?column?\n", "$M,$H,$C", "\n", "\n"},
		"parent_hlc": lineShape("", `{"msg":"$M","hlc":"$H","parent_hlc":"$C"}`),
		"after":      lineShape("", `time=$T level=INFO msg=$M after=$C hlc=$H`),
	} {
		t.Run(name, func(t *testing.T) {
			log := strings.Replace(s.of(3), stamp(2, 1), stamp(9, 1), 1)
			hence(log, "check", "-", usual).want(t, 0, "1 with a cause", `pass -cause-field "`+name+`"`)
			hence(log, "check", "-cause-field", name).want(t, 1, "is not after its cause", "")
			hence(log+readFile(t, usual), "sort").want(t, 0, "m3", "")
		})
	}
	quoting := `{"msg":"m","hlc":"` + stamp(9, 7) + `","stored":"` + stamp(1, 7) + `"}` + "\n" + readFile(t, usual)
	hence(quoting, "check").want(t, 0, "all in order", "")
}

func TestACauseInAListIsReported(t *testing.T) {
	log := lineShape("", `{"msg":"$M","hlc":"$H","hlc_cause":["$C"]}`).String()
	hence(log, "check").want(t, 2, "0 with a cause", "the cause is unusable")
	hence(log, "check", "-", apiLog).want(t, 0, "a stamp on 6 other lines was not read", "the cause is unusable")
}

func TestSourcesMayTakeTurnsWithinARecord(t *testing.T) {
	log := strings.NewReplacer("$1", stamp(1, 1), "$2", stamp(2, 2), "$9", stamp(9, 9)).Replace(`a | 10:15AM ERR first hlc=$1
b | 10:15AM ERR second hlc=$2
a |  hlc_cause=$9
b |  hlc_cause=$1
`)
	hence(log, "check").want(t, 1, "stdin:1: "+stamp(1, 1)+" is not after its cause", "")
	hence(log, "check").want(t, 1, "2 records, 2 with a cause, in 1 input: 1 record not", "")
}

func TestOtherEncodingsAreReadOrNameIconv(t *testing.T) {
	log := lineShape("", "$J").String()
	marked, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(log)
	wantChain(t, marked, stamp(3, 2), "6")
	hence(marked, "sort", "-follow", "-wait", "1h").wantAll(t, hence(log, "sort").stdout)

	wide, _ := utf32.UTF32(utf32.LittleEndian, utf32.UseBOM).NewEncoder().String(log)
	for _, unread := range []string{marked[2:], wide, log + marked} {
		hence(unread, "check", "-", apiLog).want(t, 2, "as far as they could be read", "iconv")
	}
}

func TestNullIsNoCause(t *testing.T) {
	for _, null := range []string{"NULL", `\N`, "[NULL]", "<null>", "nan", "NA", "N/A"} {
		hence("hlc,hlc_cause\n"+stamp(1, 1)+","+null, "sort").want(t, 0, null, "")
	}
}

func TestALoneCauseIsReported(t *testing.T) {
	hence("hlc="+stamp(1, 1)+"\nhlc_cause="+stamp(9, 1), "check", "-", apiLog).want(t, 0, "a stamp on 1 other line was not read", "stdin:2: the line counts as part of the record before it: it has a cause")
}

func TestDrawnTablesAreReadOrGetTheRightAdvice(t *testing.T) {
	for _, s := range []shape{
		{"psql", " msg | hlc | hlc_cause\n-----+------------------+-----------\n", " $M  | $H | $C", "\n", "\n(6 rows)\n"},
		{"psql, expanded", "", "-[ RECORD 1 ]---------\nmsg       | $M\nhlc       | $H\nhlc_cause | $C", "\n", "\n"},
		{"columns", "msg  hlc                  hlc_cause\n---  -------------------  ---------\n", "$M   $H  $C", "\n", "\n"},
		{"sqlite3 as it starts", "", "$M|$H|$C", "\n", "\n"},
		{"psql, rows only", "", " $M  | $H | $C", "\n", "\n"},
		{"a box", "┌─────┬─────┬───────────┐\n│ msg │ hlc │ hlc_cause │\n├─────┼─────┼───────────┤\n", "│ $M  │ $H │ $C │", "\n", "\n└─────┴─────┴───────────┘\n"},
		{"MySQL", "+-----+-----+-----------+\n| msg | hlc | hlc_cause |\n+-----+-----+-----------+\n", "| $M  | $H | $C |", "\n", "\n+-----+-----+-----------+\n"},
		{"MySQL, vertical", "", "*************************** 1. row ***************************\n      msg: $M\n      hlc: $H\nhlc_cause: $C", "\n", "\n"},
		{"sqlite3, a field a line", "", "      msg = $M\n      hlc = $H\nhlc_cause = $C\n", "\n", ""},
	} {
		t.Run(s.name, func(t *testing.T) {
			r := hence(s.String(), "check")
			if r.code == 0 {
				wantChain(t, s.String(), stamp(3, 2), "6")
			} else if r.code != 2 || !strings.Contains(r.stderr, "export CSV or JSON") || strings.Contains(r.stderr, "-any-stamp") {
				t.Errorf("exit %d, %s", r.code, r.stderr)
			}
		})
	}
}
