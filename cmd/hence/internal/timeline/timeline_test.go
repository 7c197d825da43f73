package timeline

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/hence/hence/cmd/hence/internal/logs"
	"github.com/hence/hence/hlc"
)

// build reads pairs of a file's name and its text.
func build(files ...string) (t *Timeline, names []string) {
	for pair := range slices.Chunk(files, 2) {
		names = append(names, pair[0])
	}
	t, r := New(), logs.NewReader(logs.Options{})
	for i := range names {
		_, _ = r.Read(strings.NewReader(files[2*i+1]), func(e *logs.Entry) error {
			if e.Stamped() {
				t.Add(i, e)
			} else {
				t.Continue(e)
			}
			return nil
		})
	}
	return t, names
}

func dataOf(files ...string) pageData {
	t, names := build(files...)
	return t.data(names)
}

func at(ns int64, node hlc.NodeID) string { return "hlc=" + hlc.NewTimestamp(ns, node).String() + " " }
func by(ns int64, node hlc.NodeID) string { return "hlc_cause=" + hlc.NewTimestamp(ns, node).String() }

func TestArrowsStartOnlyAtRecordsOfTheSameRequest(t *testing.T) {
	events := dataOf(
		"b.log", strings.Join([]string{
			at(40, 2) + by(25, 1) + " trace_id=a",                // another request has logged since
			at(41, 2) + by(25, 1) + " trace_id=a",                // the same message
			at(42, 2) + by(26, 1),                                // no chain field
			at(43, 2) + by(30, 1),                                // the stamp of a record
			at(44, 2) + by(15, 1) + " trace_id=b",                // sent before the request's first record
			at(45, 2) + by(25, 9) + " trace_id=a",                // by a node without logs
			at(46, 2) + by(46, 2),                                // by itself
			at(47, 2) + by(27, 1) + " trace_id=c request_id=7",   // the traces differ
			at(48, 2) + by(28, 1) + " request_id=7",              // a field that both have
			at(49, 2) + by(31, 1) + " trace_id=0000000000000000", // none, as OpenTelemetry writes it
		}, "\n"),
		"a.log", at(10, 1)+"traceId=a\n"+at(20, 1)+"traceId=b request_id=7\n"+at(30, 1)+"traceId=0000000000000000",
	).Events
	var got []string
	for _, ev := range events[3:] {
		got = append(got, fmt.Sprint(ev.From, ev.First))
	}
	want := []string{"0 true", "0 false", "-1 true", "2 true", "-1 true", "-1 true", "-1 true", "-1 true", "1 true", "-1 true"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestLanes(t *testing.T) {
	for want, files := range map[string][]string{
		"api":                               {"x.log", "web-1 | " + at(1, 1) + "\n" + at(2, 1) + "service=api"},
		"web-1 api-7d9f/app":                {"x.log", "web-1 | " + at(1, 1) + "\n[pod/api-7d9f/app] " + at(2, 2)},
		"api db":                            {"api.log", at(1, 1), "api.log.2.gz", at(2, 2), "db.jsonl", at(3, 3)},
		"a/app b/app":                       {"a/app.log", at(1, 1), "b/app.log", at(2, 2)},
		"abababababab":                      {strings.Repeat("ab", 32) + "-json.log", at(1, 1)},
		"0000000000000001":                  {"-", at(1, 1)},
		"0000000000000001 0000000000000002": {"merged.log", at(1, 1) + "\n" + at(2, 2)},
	} {
		if got := strings.Join(dataOf(files...).Lanes, " "); got != want {
			t.Errorf("lanes = %q, want %q", got, want)
		}
	}
}

func TestLongTextIsClippedAndCounted(t *testing.T) {
	text := at(1, 1) + "\n" + strings.Repeat("x", maxEventText)
	ev := dataOf("a", "banner\n"+text).Events[0]
	if ev.Text != text[:maxEventText] || ev.Omitted != len(text)-maxEventText {
		t.Errorf("kept %d bytes and omitted %d of %d", len(ev.Text), ev.Omitted, len(text))
	}
}

func TestLogTextCannotLeaveTheData(t *testing.T) {
	const markup = `</script><!--<script><img>`
	timeline, names := build(markup, at(1, 1)+"service="+markup+" msg="+markup+" "+markup+"=1\n"+markup)
	page, _, err := timeline.Page(names)
	if err != nil {
		t.Fatal(err)
	}
	if bytes.Count(page, []byte("</script>")) != 2 || bytes.Contains(page, []byte("<!--")) || bytes.Contains(page, []byte("<img")) {
		t.Error("markup from the log stands in the page")
	}
}

func ExampleFileLanes() {
	fmt.Println(FileLanes([]string{"logs/api.log", "logs/billing.log.1.gz"}))
	// Output: [api billing]
}
