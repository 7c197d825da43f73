package cli

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/hence/hence/cmd/hence/internal/cli/session"
	"github.com/hence/hence/hlc"
)

const (
	apiLog     = "testdata/api.log"
	billingLog = "testdata/billing.log"
)

type result struct {
	args           []string
	code           int
	stdout, stderr string
}

func hence(stdin string, args ...string) result {
	var stdout, stderr strings.Builder
	now := func() time.Time { return time.Date(2026, 12, 21, 10, 16, 0, 0, time.UTC) }
	code := Run(args, session.Env{Stdin: strings.NewReader(stdin), Stdout: &stdout, Stderr: &stderr, Now: now})
	return result{args, code, stdout.String(), stderr.String()}
}

// want checks the exit code and that each stream has the given text. An empty
// text means that the stream is empty.
func (r result) want(t *testing.T, code int, stdout, stderr string) {
	t.Helper()
	has := func(got, want string) bool { return strings.Contains(got, want) && (want != "" || got == "") }
	if r.code != code || !has(r.stdout, stdout) || !has(r.stderr, stderr) {
		t.Errorf("hence %q: exit %d, want %d\nstdout: %.2000s\n  want: %s\nstderr: %s\n  want: %s", r.args, r.code, code, r.stdout, stdout, r.stderr, stderr)
	}
}

func readFile(t *testing.T, path string) string {
	t.Helper()
	b, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(b)
}

func writeFile(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// stamp returns a timestamp some seconds after 10:15.
func stamp(second int, node hlc.NodeID) string {
	return hlc.NewTimestamp(time.Date(2026, 12, 21, 10, 15, second, 0, time.UTC).UnixNano(), node).String()
}

func TestUsage(t *testing.T) {
	hence("").want(t, 2, "", "Usage:")
	hence("", "-h").want(t, 0, "hence sort FILE", "")
	hence("", "help", "help").want(t, 0, "hence sort FILE", "")
	hence("", "version").want(t, 0, "hence ", "")
	hence("", "srot").want(t, 2, "", `unknown command "srot"`)
	for _, name := range []string{"inspect", "sort", "chain", "check", "draw"} {
		hence("", name, "x", "--help").want(t, 0, "Usage: hence "+name, "")
		hence("", "help", name).want(t, 0, "Examples:", "")
		hence("", name, "-nope").want(t, 2, "", "hence "+name+" -h")
	}
	hence("", "sort", apiLog, "missing.log").want(t, 2, "", "cannot read missing.log")
	hence("", "sort", "--", "-field").want(t, 2, "", "cannot read -field")
	hence("", "sort", "-field=", apiLog).want(t, 2, "", "-field needs")
	hence("at="+stamp(1, 1), "sort", "-", "--field", "at").want(t, 0, "at=", "")
}

func TestSort(t *testing.T) {
	golden := readFile(t, "testdata/sorted.golden")
	for _, r := range []result{
		hence("", "sort", apiLog, billingLog),
		hence(readFile(t, billingLog), "sort", apiLog, "-"),
		hence(golden, "sort"),
	} {
		if r.stdout != golden || r.stderr != "" || r.code != 0 {
			t.Errorf("%+v\nwant:\n%s", r, golden)
		}
	}
}

func TestSortKeepsTiesAndRepeatsWhole(t *testing.T) {
	one, two := "a | hlc="+stamp(1, 1), "b | hlc="+stamp(1, 1)
	path := writeFile(t, "x.log", two+"\n"+one+"\nb | trace of b\na | trace of a")
	if got, want := hence("", "sort", path, path).stdout, strings.Repeat(two+"\nb | trace of b\n"+one+"\na | trace of a\n", 2); got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

func TestSortOfOddInput(t *testing.T) {
	good := "hlc=" + stamp(1, 1) + "\n"
	hence("", "sort").want(t, 0, "", "empty")
	hence("plain\n", "sort").want(t, 2, "plain\n", "no stamps")
	hence("plain\n", "sort", apiLog, "-").want(t, 0, "starting\nplain\n", "stdin: no stamps")
	hence("\x00\x01\x02\x00\x00\x03", "sort").want(t, 2, "", "binary")
	hence("\xfd7zXZ\x00...", "sort").want(t, 2, "", "xz -dc")
	hence(good+"caf\xe9\n", "sort").want(t, 0, good+"caf\xe9\n", "stdin:2: invalid UTF-8")
	hence(good+"h\x00l\x00c\x00\n", "sort").want(t, 0, good+"h\x00", "stdin:2: the line has NUL bytes")
	hence(good+"hlc=x\nhlc=y\n", "sort").want(t, 0, good+"hlc=x\nhlc=y\n", "(and 1 more line)")
	hence(good+`{"msg":"cu`, "sort").want(t, 0, good+`{"msg":"cu`+"\n", "stdin:2: the JSON is cut off")
}

func TestDamagedFileIsUsedAndReported(t *testing.T) {
	var b bytes.Buffer
	z := gzip.NewWriter(&b)
	_, _ = io.WriteString(z, readFile(t, billingLog))
	_ = z.Flush() // and no Close, as while it is being written
	path := writeFile(t, "billing.log.gz", b.String())
	hence("", "sort", apiLog, path).want(t, 2, readFile(t, "testdata/sorted.golden"), "truncated")
	hence("", "check", apiLog, path).want(t, 2, "as far as they could be read", "truncated")
	hence("", "draw", "-o", "-", apiLog, path).want(t, 2, "handler panicked", "truncated")
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, errors.New("no space left") }

func TestLostOutputIsAnError(t *testing.T) {
	for _, args := range [][]string{{"sort", apiLog}, {"check", apiLog}, {"draw", "-o", "-", apiLog}, {"inspect", stamp(1, 1)}} {
		var stderr strings.Builder
		code := Run(args, session.Env{Stdout: fullDisk{}, Stderr: &stderr, Now: time.Now})
		result{args, code, "", stderr.String()}.want(t, 2, "", "the output is incomplete: no space left")
	}
}

func ExampleRun() {
	Run([]string{"check", "testdata/api.log", "testdata/billing.log"}, session.Env{Stdout: os.Stdout, Stderr: os.Stderr})
	// Output:
	// How far each node's wall clock stood from its timestamps:
	// NODE              SERVICE  RECORDS  MEAN       FURTHEST
	// 00000000000000b2  billing  2        2s behind  2s behind
	// 00000000000000a1  api      3        0s         0s
	//
	// Checked 5 records, 3 with a cause, in 2 inputs: all in order.
}

// BenchmarkCommands is for profiling; scripts/bench-sort.sh compares with other tools.
func BenchmarkCommands(b *testing.B) {
	const record = `{"time":"2026-12-21T10:15:00.123456Z","level":"INFO","msg":"card charged","service":"billing","trace_id":"%x","hlc":"%s"}`
	for _, s := range []shape{
		lineShape("lines", record),
		lineShape("prefixed", "billing-7d9f app "+record),
		lineShape("nested", `{"insertId":"1","jsonPayload":`+record+"}"),
		lineShape("text", "2026-12-21 10:15:00,123 - billing - INFO - card charged trace_id=%x hlc=%s"),
		{"array", "[", record, ",", "]"},
	} {
		records := make([]string, 100_000)
		for i := range records {
			records[i] = fmt.Sprintf(s.record, i, stamp(i%20_000, hlc.NodeID(i/20_000)))
		}
		log := s.open + strings.Join(records, s.between) + s.end
		for _, name := range []string{"sort", "check"} {
			b.Run(name+"/"+s.name, func(b *testing.B) {
				b.SetBytes(int64(len(log)))
				for b.Loop() {
					if code := Run([]string{name}, session.Env{Stdin: strings.NewReader(log), Stdout: io.Discard, Stderr: os.Stderr}); code != 0 {
						b.Fatal("exit", code)
					}
				}
			})
		}
	}
}
