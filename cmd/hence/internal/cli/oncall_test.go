package cli

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/hence/hence/cmd/hence/internal/cli/session"
)

func TestChainStartsFromAnID(t *testing.T) {
	const trace = "4bf92f3577b34da6a3ce929d0e0e4736"
	log := chainLog("1 1 msg=m1 request_id=R-1", "2 1 msg=m2 request_id=R-1 trace_id="+trace, "3 2 msg=m3 order=o-1 trace_id="+trace,
		"4 2 msg=m4 order=o-10 request_id=R-10", "5 3 msg=m5 order=o-1")
	for _, id := range []string{trace, strings.ToUpper(trace), "00-" + trace + "-00f067aa0ba902b7-01", "trace_id=" + trace, "R-1", " R-1\n"} {
		if r := hence(log, "chain", id); messagesIn(r.stdout) != "m1m2m3" || r.code != 0 {
			t.Errorf("%+v", r)
		}
	}
	for _, id := range []string{"o-1", "order=o-1"} {
		if r := hence(log, "chain", "-chain-field", "order", id); messagesIn(r.stdout) != "m3m5" || r.code != 0 {
			t.Errorf("%+v", r)
		}
	}
	hence(log, "chain", "o-1").want(t, 2, "", "name any other field with -chain-field")
	hence(log, "chain", stamp(1, 1)[:40]).want(t, 2, "", "too short")
}

func TestChainShowsOverlappingExportsOnce(t *testing.T) {
	asJSON, asLogfmt := lineShape("", "$J"), lineShape("", "$L")
	first, second := writeFile(t, "a.log", asJSON.of(1, 2, 3)), writeFile(t, "b.log", asLogfmt.of(2, 3)+"its stack trace\n"+asLogfmt.of(4))
	hence("", "chain", "t1", first, second).wantAll(t, asJSON.of(1, 2)+asLogfmt.of(3)+"its stack trace\n"+asLogfmt.of(4))

	twoRecords := chainLog("1 1 trace_id=t msg=a", "1 1 trace_id=t msg=b")
	hence(twoRecords, "chain", "t").wantAll(t, twoRecords)
}

func (r result) wantAll(t *testing.T, stdout string) {
	t.Helper()
	if r.stdout != stdout || r.code != 0 {
		t.Errorf("hence %q: exit %d, %s\ngot\n%swant\n%s", r.args, r.code, r.stderr, r.stdout, stdout)
	}
}

func TestLevelsMatchByMeaning(t *testing.T) {
	for format, levels := range map[string]string{ // info, warn and error
		`{"level":"%s","msg":"$M","hlc":"$H"}`:                       "info warning error",
		`{"L":"%s","M":"$M","hlc":"$H"}`:                             "INFO+2 WARN ERROR+4",
		`{"@l":"%s","@m":"$M","hlc":"$H"}`:                           "Information Warning Error",
		`{"log":{"level":"%s"},"message":"$M","hlc":"$H"}`:           "info warn error",
		`{"status":"%s","message":"$M","hlc":"$H"}`:                  "info warn error",
		`{"level":%s,"msg":"$M","hlc":"$H"}`:                         "30 40 50",
		`{"level":%s,"short_message":"$M","_hlc":"$H"}`:              "6 4 3",
		`{"PRIORITY":"%s","MESSAGE":"$M hlc=$H"}`:                    "6 4 3",
		`{"severityNumber":%s,"body":"$M","hlc":"$H"}`:               "9 13 17",
		`{"levelno":%s,"message":"$M","hlc":"$H"}`:                   "20 30 40",
		`{"severity":"%s","jsonPayload":{"msg":"$M","hlc":"$H"}}`:    "INFO WARNING ERROR",
		`lvl=%s msg=$M hlc=$H`:                                       "info warn eror",
		`10:15AM %s $M hlc=$H`:                                       "INF WRN ERR",
		`%s[0000] $M hlc=$H`:                                         "INFO WARN ERRO",
		`$T [%s] shop: $M: hlc=$H`:                                   "INFO WARN ERROR",
		"1.7978481e+09\t%s\t$M\t{\"level\": \"mine\"} hlc=$H":        "info warn error",
		`%s1221 10:15:00.000000       7 main.go:9] "$M" hlc="$H"`:    "I W E",
		`2026-12-21 10:15:00,161 - shop - %s - $M hlc=$H`:            "INFO WARNING SEVERE",
		`<1%s>1 $T host shop 812 - - $M hlc=$H`:                      "4 2 1",
		`Dec 21 10:15:00 host shop[812]: level=%s msg="$M" hlc="$H"`: "info warn error",
	} {
		var log string
		for i, level := range strings.Fields(levels) {
			log += lineShape("", fmt.Sprintf(format, level)).of(i + 1)
		}
		for where, want := range map[string]string{"level=ERROR": "m3", "level=warn": "m2", "level>=warn": "m2m3", "level < error": "m1m2", "level<error": "m1m2", "level!=INFO": "m2m3"} {
			if r := hence(log, "sort", "-where", where); messagesIn(r.stdout) != want {
				t.Errorf("%s of\n%sgot %s", where, log, messagesIn(r.stdout))
			}
		}
	}
}

func TestConditions(t *testing.T) {
	log := chainLog("1 1 msg=m1 order=7 ms=90 level=audit", "20 1 msg=m2 order=8 ms=1200 url=a>b", "50 1 msg=m3 level=fatal")
	for flags, want := range map[string]string{
		"-where order!=7":                   "m2m3",
		"-where order!=7 -where order!=8":   "m3",
		"-where ms>100":                     "m2",
		"-where ms>=90 -where ms<=90":       "m1",
		"-where url=a>b":                    "m2",
		"-where level=audit":                "m1",
		"-where level>error":                "m3",
		"-where level=audit -where level=F": "m1m3",
		"-since 45s":                        "m2m3", // it is 10:16
		"-since 1d -until 30s":              "m1m2",
	} {
		if r := hence(log, append([]string{"sort"}, strings.Fields(flags)...)...); messagesIn(r.stdout) != want {
			t.Errorf("%s: got %s%s", flags, r.stdout, r.stderr)
		}
	}
	hence(log, "sort", "-where", "level>=loud").want(t, 2, "", "trace, debug, info, warn")
	hence(log, "sort", "-where", "level").want(t, 2, "", "in quotes for the shell")
}

func TestPretty(t *testing.T) {
	log := `{"level":"warning","msg":"slow\u001b[2J","service":"api","why":"a b","stack":"one\ntwo","hlc":"` + stamp(2, 1) + `"}
panic: boom
db-1 | 10:15AM ERR query failed: hlc=` + stamp(1, 2) + `
db-1 | SELECT 1 rows=0
db-1 | main.go:9
`
	hence(log, "sort", "-pretty").wantAll(t, `2026-12-21 10:15:01.000Z  db-1  ERROR  query failed:  rows=0
    SELECT 1
    main.go:9
2026-12-21 10:15:02.000Z  api   WARN   slow\x1b[2J  why="a b"
    stack: one
    two
    panic: boom
`)
}

func TestCheckFailsWithoutACause(t *testing.T) {
	hence("hlc="+stamp(1, 1), "check").want(t, 2, "no cause to compare, so the order is unknown.", "log hlc_cause")
	hence("", "check", apiLog).want(t, 0, "all in order", "")
}

func TestWallTimeIsLessTheShift(t *testing.T) {
	for _, record := range []string{
		`{"time":"$T","hlc_shift_ns":2500000000,"hlc":"$H"}`,
		`{"time":"$T","hlc_shift_ns":2.5e+09,"hlc":"$H"}`,
		`{"timeUnixNano":"1797848103000000000","attributes":[{"key":"hlc","value":{"stringValue":"$H"}},{"key":"hlc_shift_ns","value":{"intValue":"2500000000"}}]}`,
		`time=$T hlc=$H hlc_shift_ns="2500000000"`,
		"$T\tINFO\t$M\t{\"hlc\": \"$H\", \"hlc_shift_ns\": 2500000000}",
	} {
		hence(lineShape("", record).of(3), "check", "-", apiLog).want(t, 0, "2.5s behind  2.5s behind\n", "")
	}
	hence(lineShape("", `time=$T hlc=$H hlc_shift_ns=-1000000`).of(3), "check", "-", apiLog).want(t, 0, "1ms ahead", "")
}

func TestNoticesOfOneKindAreCounted(t *testing.T) {
	dir := t.TempDir()
	for i := range 40 {
		if err := os.WriteFile(filepath.Join(dir, fmt.Sprint(i, ".log")), []byte("plain\n"), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	hence(stamp(1, 1), "check", dir, "-").want(t, 2, "", "stdin:1: no stamps")
	r := hence("", "check", dir, apiLog)
	if r.want(t, 0, "3 records", "and in 35 more files: no stamps"); strings.Count(r.stderr, "\n") != session.MostShown+1 {
		t.Error(r.stderr)
	}
	hence(strings.Repeat("hlc: 7\n", 40), "inspect").want(t, 2, "", "and 35 more malformed stamps")
}

// A liveRun is hence sort -follow on a pipe.
type liveRun struct {
	io.WriteCloser
	lines chan string
	code  chan int
}

func (r liveRun) Write(b []byte) (int, error) {
	r.lines <- string(b)
	return len(b), nil
}

func (r liveRun) send(text string) { _, _ = io.WriteString(r.WriteCloser, text) }

func (r liveRun) want(t *testing.T, lines ...string) {
	t.Helper()
	for _, want := range lines {
		select {
		case got := <-r.lines:
			if got != want {
				t.Fatalf("got %q, want %q", got, want)
			}
		case <-time.After(time.Minute):
			t.Fatalf("%q is still held", want)
		}
	}
}

func TestFollowPrintsBeforeTheInputEnds(t *testing.T) {
	stdin, pipe := io.Pipe()
	var stderr strings.Builder
	r := liveRun{pipe, make(chan string, 10), make(chan int)}
	go func() {
		r.code <- Run([]string{"sort", "-follow", "-wait", "500ms", "-where", "level!=debug"}, session.Env{Stdin: stdin, Stdout: r, Stderr: &stderr, Now: time.Now})
	}()
	line := func(second int, level string) string {
		return fmt.Sprintf("a | 10:15AM %s m hlc=%s\n", level, stamp(second, 1))
	}
	r.send(line(3, "INF") + line(4, "DBG") + "a | its detail\n" + line(2, "INF"))
	r.want(t, line(2, "INF"), line(3, "INF"))
	r.send(line(1, "ERR"))
	r.want(t, "[late] "+line(1, "ERR"))
	r.send("a | its stack trace\n")
	r.want(t, "a | its stack trace\n")
	if r.Close(); <-r.code != 0 || !strings.Contains(stderr.String(), "1 record came late") {
		t.Error(stderr.String())
	}
}

func TestFollowMergesItsInputs(t *testing.T) {
	hence("", "sort", "-follow", "-wait", "1h", "-where", "order=7", apiLog, billingLog).
		wantAll(t, hence("", "sort", "-where", "order=7", apiLog, billingLog).stdout)
}
