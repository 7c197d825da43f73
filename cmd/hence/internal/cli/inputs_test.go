package cli

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestDirectoryHoldsMoreThanLogs(t *testing.T) {
	dir := t.TempDir()
	for name, text := range map[string]string{
		"api.log": readFile(t, apiLog), "old/billing.log": readFile(t, billingLog), "icon.png": "\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", ".git/HEAD": "ref",
	} {
		path := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	// Where links cannot be made, there is just less to get wrong.
	_ = os.Symlink("api.log", filepath.Join(dir, "current"))
	_ = os.Symlink("..", filepath.Join(dir, "old", "up"))
	for range 2 {
		hence("", "draw", "-o", filepath.Join(dir, "timeline.html"), dir).want(t, 0, "", "5 records in 2 lanes")
	}
	if r := hence("", "sort", dir); r.stdout != readFile(t, "testdata/sorted.golden") || r.code != 0 {
		t.Errorf("%+v", r)
	}
	hence("", "sort", t.TempDir()).want(t, 2, "", "holds no files")
}

func TestProblemsNameTheMemberOfAnArchive(t *testing.T) {
	hence("", "check", "testdata/shapes/bundle.zip", "testdata/shapes/gcloud.json").want(t, 1, "the same as at testdata/shapes/bundle.zip/logdir/api.log:2\n", "")
}

func TestRecordOverTheLimit(t *testing.T) {
	good, big := `{"hlc":"`+stamp(1, 1)+`"}`, strings.Repeat("x", 3<<19)
	own := `"hlc":"` + stamp(2, 1) + `"`
	for _, log := range []string{
		good + "\nmsg=" + big + " hlc=" + stamp(2, 1),
		good + "\n" + `{"msg":"` + big + `",` + own + "}",
		good + "\n" + `{"a":[` + strings.Repeat("1,", len(big)/2) + `1],` + own + "}",
		good + "\n{\n" + `"a":[` + strings.Repeat("1,\n", len(big)/3) + "1],\n" + own + ",\n\"level\":1,\"msg\":\"x\"\n}",
		"[" + good + ",\n" + `{"msg":"` + big + `",` + own + "}]",
		"hlc,msg\n" + stamp(2, 1) + `,"` + big + `"`,
		good + "\n" + strings.Repeat("2026-12-21T10:15:00Z stdout P "+big[:1<<14]+"\n", 96) + "2026-12-21T10:15:00Z stdout F  hlc=" + stamp(2, 1),
	} {
		if r := hence(log, "check", "-max-record-mib", "1"); r.code != 2 || !strings.Contains(r.stderr, "stdin:2: the record is longer than 1 MiB") ||
			!strings.Contains(r.stderr, "-max-record-mib 4") {
			t.Errorf("%.120q: exit %d, %s", log, r.code, r.stderr)
		}
		if r := hence(log, "sort", "-any-stamp", "-max-record-mib", "4"); r.code != 0 || len(r.stdout) < len(big)/2 {
			t.Errorf("%.120q with the advice: exit %d, %s", log, r.code, r.stderr)
		}
	}
	hence("", "sort", "-max-record-mib", "1GB").want(t, 2, "", "whole number of MiB")
}

func TestEnvelopeMayBeLargerThanARecord(t *testing.T) {
	const n = 12_000
	var records []string
	for i := range n {
		records = append(records, `{"msg":"`+strings.Repeat("x", 200)+`","hlc":"`+stamp(n-i, 1)+`"}`)
	}
	for _, s := range []shape{
		{open: "[", between: ",", end: "]"},
		{open: "[\n", between: ",\n", end: "\n]"},
		{open: `{"a":{"b":[{"c":[`, between: ",", end: `]}],"d":1}}`},
		{},
	} {
		r := hence(s.open+strings.Join(records, s.between)+s.end, "sort", "-max-record-mib", "1")
		if strings.Count(r.stdout, "\n") != n || !strings.HasPrefix(r.stdout, records[n-1]+"\n") || r.code != 0 {
			t.Errorf("%+v: %d lines, exit %d, %s", s, strings.Count(r.stdout, "\n"), r.code, r.stderr)
		}
	}
}

func TestNestingOfJSONIsLimited(t *testing.T) {
	record := `{"msg":"x","hlc":"` + stamp(1, 1) + `"}`
	for _, open := range []string{`{"a":`, `{"a":[`, "{\"a\":[\n"} {
		for _, depth := range []int{40, 20_000} {
			log := strings.Repeat(open, depth) + record + strings.Repeat("]}"[1-strings.Count(open, "["):], depth)
			if r := hence(log, "check", apiLog, "-"); !strings.Contains(r.stdout, "Checked 4 records") && (r.code != 2 || !strings.Contains(r.stderr, "stdin:")) {
				t.Errorf("%q %d times: exit %d\n%s%s", open, depth, r.code, r.stdout, r.stderr)
			}
		}
	}
}
