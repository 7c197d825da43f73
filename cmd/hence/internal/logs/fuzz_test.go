package logs

import (
	"bytes"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/hence/hence/cmd/hence/internal/logs/syntax"
)

func addSeeds(f *testing.F) {
	for _, seed := range []string{
		`{"time":1797848100.5,"service":{"name":"a"},"hlc":"$1"}`, "a | msg='x' b={ hlc=$1\n\tat main", "INFO x\t{\"hlc\":\"$1\"}",
		docker("stdout", "hlc=") + "\n" + docker("stderr", "\x1b[0m\n"), `[pod/a/b] 2026-12-21T10:15:00Z stdout P time="2026/12/21 10:15:00"`,
		`{"r":{"a":[{"key":"service.name","value":{"stringValue":"a"}}]},"l":[{"tags":[{"key":"hlc","value":"$1"}]},["1797848100","m hlc=$2"],"hlc=$3"]}`,
		"[\n {\n  \"p\": {\"msg\": \"a\", \"hlc\": \"$1\"}\n },\n {\"message\": \"{\\\"hlc\\\":\\\"$2\\\"}\"}\n]", `{"columns":["hlc"],"rows":[["$1"]],"x":"$2"}`,
		`{"msg":"cu{"msg":"a","hlc":"$1"}{"msg":"b","hlc":"$2"}`, "time=1 msg=a hlc=$1time=1 msg=b hlc=$2",
		"Dec 21 10:15:00 h a[1]: INFO [hlc=$1, trace_id: 7] {'hlc': '$2', :a=>\"b\"} headers: map[Hlc:[$3]]\nx.log:1:panic: hlc=$3",
		"INFO a\nb hlc=$1\n[10:15:00] INFO: c\n    hlc: \"$2\"\na | {\na |  \"hlc\": \"$3\"\na | }",
		"ERRO[0001] a hlc=$1\nb\t{\"hlc_cause\": \"$2\"}\n\nE1221 10:15:00.1 7 a.go:9] \"m\" hlc=\"$3\"", "<11>1 10:15:00 h a: m#012 hlc=$1 hlc_shift_ns=7",
		"\x1b[1m[\n  {\"hlc\": \"$1\", \"level\": 3}\n\x1b[1m]\np c 2026/12/21 10:15:00 INFO a hlc=$2\t2026/12/21 10:15:00 INFO hlc=$3",
		"time;hlc;message\n1;$1;\"a\n\"\"b\"\"\"\n2;;{\"hlc\":\"$2\"}",
	} {
		f.Add(stamps(seed))
	}
}

// FuzzNoStampIsLost holds the whole reader to its promise: every stamp of the
// input is in what it passes on, and an entry with one is a record or is reported.
func FuzzNoStampIsLost(f *testing.F) {
	addSeeds(f)
	f.Fuzz(func(t *testing.T, text string) {
		for _, o := range []Options{{}, {Stamp: "a.hlc", AnyStamp: true, Chain: []string{"a.b"}}, {MaxRecord: 100}} {
			var out []byte
			var unstamped int64
			summary, _ := NewReader(o).Read(strings.NewReader(text), func(e *Entry) error {
				e.Details()
				e.IDs(nil)
				if out = append(append(out, e.Raw...), '\n'); !e.Stamped() && syntax.HoldsStamp(e.Raw) {
					unstamped++
				}
				return nil
			})
			if reported := summary.PassedOver() + summary.cutStamps; reported < unstamped {
				t.Errorf("%+v: %d entries hold a stamp that was not read, and %d are reported", o, unstamped, reported)
			}
			if summary.Err != nil || strings.Contains(text, "\x00") {
				continue // those are decoded, not copied
			}
			for _, stamp := range strings.Fields(stamps("$1 $2 $3")) {
				if strings.Contains(text, stamp) && !bytes.Contains(out, []byte(stamp)) {
					t.Errorf("%+v: %s is not in %q", o, stamp, out)
				}
			}
		}
	})
}

// FuzzNoTextIsLost checks that an input without JSON of many lines, envelopes or a table keeps all its bytes.
func FuzzNoTextIsLost(f *testing.F) {
	addSeeds(f)
	mayOpenList := regexp.MustCompile(`\[\W`) // space, a colour or an escape may stand before its first element
	f.Fuzz(func(t *testing.T, text string) {
		text = "{}\n=" + strings.ReplaceAll(text, "\n", "\n=")
		entries, summary := readAll(t, Options{}, text)
		if summary.Err != nil || strings.ContainsAny(text, "\x00\r") || mayOpenList.MatchString(text) {
			return // these are decoded or opened, not copied
		}
		var got string
		for _, e := range entries {
			got += e.raw
		}
		letters := func(s string) []byte {
			return slices.DeleteFunc(slices.Sorted(slices.Values([]byte(s))), syntax.IsSpace)
		}
		if !slices.Equal(letters(got), letters(text)) {
			t.Errorf("got %q", got)
		}
	})
}
