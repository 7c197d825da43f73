package timeline

import (
	"bytes"
	"fmt"
	"io/fs"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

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
				t.Continue(i, e)
			}
			return nil
		})
	}
	return t, names
}

func dataOf(files ...string) pageData {
	t, names := build(files...)
	return t.data(names, nil)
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
		got = append(got, fmt.Sprint(ev.From))
	}
	want := []string{"0", "0", "-1", "2", "-1", "-1", "-1", "-1", "1", "-1"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestEachChainOfAMessageHasItsArrow(t *testing.T) {
	got := dataOf("a.log", strings.Join([]string{
		at(10, 2) + by(5, 1),
		at(11, 2) + by(5, 1) + " request_id=7",
		at(12, 2) + by(5, 1) + " request_id=7 trace_id=a",
		at(13, 2) + by(5, 1) + " trace_id=b",
		at(14, 2) + by(5, 1) + " trace_id=a",
		at(15, 3) + by(5, 1) + " trace_id=a", // another receiver
		at(16, 2) + by(6, 1) + " trace_id=a", // another message
		at(17, 2),
	}, "\n")).Receipts
	if want := "[[0 1 2 4] [3] [5] [6]]"; fmt.Sprint(got) != want {
		t.Errorf("got %v, want %s", got, want)
	}
}

func TestOverlappingInputsShowARecordOnce(t *testing.T) {
	var got []string
	for _, ev := range dataOf(
		"a", at(1, 1)+"msg=one\n"+at(2, 1)+"msg=cut",
		"b", at(1, 1)+"msg=one\n"+at(1, 1)+"msg=twin\n"+at(2, 1)+"msg=cut\n\tmain.go:1",
		"c", at(3, 1)+"msg=item n=1\n"+at(3, 1)+"msg=item n=2\n"+at(3, 1)+"msg=item n=2",
	).Events {
		got = append(got, fmt.Sprint(ev.File, ev.Message, ev.Copies))
	}
	if want := []string{"0one1", "1twin0", "1cut1", "2item0", "2item1"}; !slices.Equal(got, want) {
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
	if string(ev.Text) != text[:maxEventText] || ev.Omitted != len(text)-maxEventText {
		t.Errorf("kept %d bytes and omitted %d of %d", len(ev.Text), ev.Omitted, len(text))
	}
}

func TestLogTextCannotLeaveTheData(t *testing.T) {
	const markup = `</script><!--<script><img>`
	timeline, names := build(markup, markup+"\n"+at(1, 1)+"service="+markup+" msg="+markup+" "+markup+"=1\n"+markup)
	page, _, err := timeline.Page(names, []string{markup})
	if err != nil {
		t.Fatal(err)
	}
	if bytes.Count(page, []byte("</script>")) != 2 || bytes.Contains(page, []byte("<!--")) || bytes.Contains(page, []byte("<img")) {
		t.Error("markup from the log stands in the page")
	}
}

func TestTextBeforeTheFirstStampIsKept(t *testing.T) {
	var got []string
	for _, x := range dataOf(
		"a", "\npanic: oh\n\tmain.go:1\n"+at(1, 1)+"\nlater",
		"blank", "\n \n"+at(2, 1),
		"table", "msg,hlc\nhi,"+hlc.NewTimestamp(3, 1).String(),
		"none", "no stamp at all",
		"compose", "web-1 | "+at(4, 1)+"\ndb-1  | panic: db\nweb-1 | more\ndb-1  | again",
	).Preambles {
		got = append(got, fmt.Sprintf("%d:%d:%s:%s", x.File, x.Line, x.Container, x.Text))
	}
	if want := []string{"0:2::panic: oh\n\tmain.go:1", "3:1::no stamp at all", "4:2:db-1:panic: db\nagain"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestTextWithoutStampsIsBoundedAndCounted(t *testing.T) {
	const n = 2 * maxPreambles / maxEventText
	text := strings.Repeat("é", maxEventText)
	var kept, omitted int
	for _, x := range dataOf(slices.Repeat([]string{"a", "x" + text}, n)...).Preambles {
		if kept, omitted = kept+len(x.Text), omitted+x.Omitted; !utf8.Valid(x.Text) {
			t.Error("a character was cut in two")
		}
	}
	if kept > maxPreambles || kept+omitted != n*(len(text)+1) {
		t.Errorf("kept %d bytes and omitted %d", kept, omitted)
	}
}

func TestEveryFieldIsShownOrCounted(t *testing.T) {
	long := strings.Repeat("x", maxValue)
	ev := dataOf("a", "level=warning msg=login service=api action=login to=api was=warning a="+long+" b="+long+" c=1 "+at(2, 1)+by(1, 1)).Events[0]
	names := func(fields [][2]string) (names []string) {
		for _, f := range fields {
			names = append(names, f[0])
		}
		return names
	}
	got := fmt.Sprint(names(ev.Fields), names(ev.Usual), ev.MoreFields, " ", ev.Severity)
	if want := "[action to was a c] [level msg service hlc hlc_cause] 1 warn"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestModulesCanShareOneScope(t *testing.T) {
	joined := script()
	if line := regexp.MustCompile(`(?m)^(import|export)\b.*`).FindString(joined); line != "" {
		t.Errorf("script cannot join %q", line)
	}
	declared := map[string]bool{}
	for _, match := range regexp.MustCompile(`(?m)^(?:async function|function|const|let) ([\w$]+)`).FindAllStringSubmatch(joined, -1) {
		if declared[match[1]] {
			t.Errorf("two modules declare %s", match[1])
		}
		declared[match[1]] = true
	}
	modules, _ := fs.Glob(sources, "page/*.js")
	for _, module := range modules {
		if firstLine, _, _ := strings.Cut(source(path.Base(module)), "\n"); !strings.Contains(joined, firstLine) {
			t.Errorf("nothing imports %s", module)
		}
	}
}

func ExampleFileLanes() {
	fmt.Println(FileLanes([]string{"logs/api.log", "logs/billing.log.1.gz"}))
	// Output: [api billing]
}
