package cli

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlclog"
	"github.com/hence/hence/httpmw"
)

const users = 20

// busyFleet sends the requests of many users through three services, and
// returns the directory of their logs. The field "user" is the truth about each
// record, and idField, unless empty, says the same in a way that hence may use.
func busyFleet(t *testing.T, idField string) (dir string) {
	t.Helper()
	dir, next := t.TempDir(), ""
	for _, name := range []string{"billing", "orders", "gateway"} {
		file, err := os.Create(filepath.Join(dir, name+".log"))
		if err != nil {
			t.Fatal(err)
		}
		defer file.Close()
		clock, upstream := hlc.New(), next
		base := slog.New(hlclog.Wrap(slog.NewJSONHandler(file, nil), clock))
		client := &http.Client{Transport: httpmw.WrapTransport(&http.Transport{DisableKeepAlives: true}, clock)}

		// Every user logs before any calls on, so the latest record is nearly always another's.
		var arrived sync.WaitGroup
		arrived.Add(users)
		server := httptest.NewServer(httpmw.Middleware(clock)(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
			log := base.With("user", r.URL.Path)
			if idField != "" {
				log = log.With(idField, "id"+r.URL.Path)
			}
			log.InfoContext(r.Context(), "began")
			arrived.Done()
			arrived.Wait()
			if upstream != "" {
				get(t, client, upstream+r.URL.Path)
			}
			log.InfoContext(r.Context(), "ended")
		})))
		defer server.Close()
		next = server.URL
	}
	var all sync.WaitGroup
	for user := range users {
		all.Add(1)
		go func() {
			defer all.Done()
			get(t, http.DefaultClient, fmt.Sprintf("%s/%d", next, user))
		}()
	}
	all.Wait()
	return dir
}

func get(t *testing.T, client *http.Client, url string) {
	if resp, err := client.Get(url); err != nil {
		t.Error(err)
	} else {
		resp.Body.Close()
	}
}

func userOf(line string) string { return regexp.MustCompile(`"user":"[^"]*"`).FindString(line) }

func TestChainIsOneRequestOfMany(t *testing.T) {
	for field, flags := range map[string][]string{"trace_id": nil, "requestId": nil, "order": {"-chain-field", "order"}} {
		dir := busyFleet(t, field)
		sorted := slices.Collect(strings.Lines(hence("", "sort", dir).stdout))
		for i := 0; i < len(sorted); i += 13 {
			want := slices.DeleteFunc(slices.Clone(sorted), func(line string) bool { return userOf(line) != userOf(sorted[i]) })
			r := hence("", append([]string{"chain", sorted[i], dir}, flags...)...)
			if len(want) != 6 || r.stdout != strings.Join(want, "") || r.stderr != "" || r.code != 0 {
				t.Fatalf("%s: exit %d\n%s%swant\n%s", field, r.code, r.stdout, r.stderr, want)
			}
		}
	}
}

func TestChainWithoutAFieldNeverGuesses(t *testing.T) {
	dir := busyFleet(t, "")
	orders := slices.Collect(strings.Lines(readFile(t, filepath.Join(dir, "orders.log"))))
	want := slices.DeleteFunc(slices.Clone(orders), func(line string) bool { return userOf(line) != userOf(orders[3]) })
	r := hence("", "chain", orders[3], dir)
	if r.stdout != strings.Join(want, "") {
		t.Errorf("got\n%swant\n%s", r.stdout, want)
	}
	r.want(t, 0, "began", "orders.log:4: the trail ends here: node ")
	r.want(t, 0, "began", "log trace_id on every record")
}

func TestArrowsAreTrueWithManyRequestsAtOnce(t *testing.T) {
	for field, want := range map[string]int{"trace_id": 2 * users, "": 0} {
		_, data, _ := strings.Cut(hence("", "draw", "-o", "-", busyFleet(t, field)).stdout, `type="application/json">`)
		var page struct {
			Events []struct {
				Text string
				From int
			}
			Receipts [][]int
		}
		if err := json.NewDecoder(strings.NewReader(data)).Decode(&page); err != nil {
			t.Fatal(err)
		}
		arrows := 0
		for _, receipt := range page.Receipts {
			e := page.Events[receipt[0]]
			if e.From < 0 {
				continue
			}
			if arrows++; userOf(page.Events[e.From].Text) != userOf(e.Text) {
				t.Errorf("false arrow from %s to %s", page.Events[e.From].Text, e.Text)
			}
		}
		if arrows != want {
			t.Errorf("with the field %q, %d arrows start at a record, want %d", field, arrows, want)
		}
	}
}

// chainLog writes a record for each "second node fields", where c=SECOND/NODE is its cause.
func chainLog(records ...string) string {
	var log strings.Builder
	for _, r := range records {
		var second, node int
		_, _ = fmt.Sscan(r, &second, &node)
		fields := regexp.MustCompile(`c=\d+/\d+`).ReplaceAllStringFunc(strings.SplitN(r+" ", " ", 3)[2], func(cause string) string {
			var second, node int
			_, _ = fmt.Sscanf(cause, "c=%d/%d", &second, &node)
			return "hlc_cause=" + stamp(second, hlc.NodeID(node))
		})
		fmt.Fprintf(&log, "n=%d hlc=%s %s\n", second, stamp(second, hlc.NodeID(node)), fields)
	}
	return log.String()
}

func TestChainRules(t *testing.T) {
	for name, c := range map[string]struct {
		records      []string // the chain is that of second 5 on node 2
		want, notice string
	}{
		"a record with two ids joins them": {[]string{"1 1 request_id=r", "3 1 request_id=r trace_id=t", "5 2 trace_id=t", "6 1 request_id=q"}, "1 3 5", ""},
		"the surer field decides":          {[]string{"5 2 trace_id=t request_id=1", "6 1 trace_id=u request_id=1"}, "5", ""},
		"a record without the field":       {[]string{"1 1 trace_id=t", "4 2 c=2/1", "5 2 c=2/1 trace_id=t"}, "1 4 5", ""},
		"one message, two requests":        {[]string{"1 1 trace_id=t", "5 2 c=2/1 trace_id=t", "6 2 c=2/1 trace_id=u"}, "1 5", ""},
		"one message, two receivers":       {[]string{"1 1", "5 2 c=2/1", "6 3 c=2/1", "7 2 c=3/1"}, "5 6", "stdin:2: the trail ends here"},
		"logged stamps of messages":        {[]string{"1 1", "2 1", "3 3 c=1/1", "5 2 c=3/3", "6 1 c=5/2"}, "1 3 5 6", "prove only 4 records"},
		"an empty id is none":              {[]string{"5 2 trace_id=0000 request_id=-", "6 2 trace_id=0000 request_id=-"}, "5", "log trace_id"},
		"the stamp of a message":           {[]string{"6 1 c=5/2 trace_id=t", "7 3 trace_id=t", "8 3"}, "6 7", ""},
		"the sender logs no id":            {[]string{"1 1", "5 2 c=2/1 trace_id=t"}, "5", "stdin:2: the trail ends here: node 0000000000000001"},
		"the receiver logs no id":          {[]string{"5 2 trace_id=t", "7 3 c=6/2", "9 2 trace_id=t"}, "5 9", "stdin:2: the trail may go on here"},
	} {
		r := hence(chainLog(c.records...), "chain", stamp(5, 2))
		var got []string
		for line := range strings.Lines(r.stdout) {
			got = append(got, strings.TrimPrefix(strings.Fields(line)[0], "n="))
		}
		if strings.Join(got, " ") != c.want || r.code != 0 || !strings.Contains(r.stderr, c.notice) || c.notice == "" && r.stderr != "" {
			t.Errorf("%s: got %v, exit %d, %s", name, got, r.code, r.stderr)
		}
	}
}

func TestChainOfManySteps(t *testing.T) {
	const steps = 10_000 // more than one block of the temporary file
	var log strings.Builder
	for i := range steps {
		fmt.Fprintf(&log, "hlc=%s hlc_cause=%s\nhlc=%s\n", stamp(i+1, 1), stamp(i, 1), stamp(i, 2))
	}
	if r := hence(log.String(), "chain", stamp(steps/2, 1)); strings.Count(r.stdout, "\n") != steps || r.code != 0 {
		t.Errorf("%d lines, exit %d, %s", strings.Count(r.stdout, "\n"), r.code, r.stderr)
	}
}

func TestChainUsage(t *testing.T) {
	const panicked = "2026-12-21T10:15:00.300000000Z-00000000000000b2"
	hence("", "chain", "-chain-field", "order", panicked+"~a.7", apiLog, billingLog).want(t, 0, "main.go:41\n{", "")
	hence("", "chain", "-chain-field", "ordre", panicked, billingLog).want(t, 0, "charging", "without the field ordre")
	hence("", "chain").want(t, 2, "", "needs the stamp")
	hence("", "chain", apiLog).want(t, 2, "", "the stamp of a record comes first")
	hence("", "chain", "junk", apiLog).want(t, 2, "", "malformed")
	hence("", "chain", panicked, apiLog).want(t, 2, "", "none of the 3 records has the stamp")
	hence("", strings.Fields("chain -chain-field a -chain-field b -chain-field c -chain-field d -chain-field e")...).want(t, 2, "", "at most 4")
}

func TestSortFilters(t *testing.T) {
	golden := slices.Collect(strings.Lines(readFile(t, "testdata/sorted.golden")))
	for flags, want := range map[string][]string{
		"-where service=billing":                   golden[3:8],
		"-where level=ERROR -until " + stamp(1, 1): golden[4:10],
		"-since 2026-12-21T10:15:01Z":              golden[10:],
	} {
		if r := hence("", append([]string{"sort", apiLog, billingLog}, strings.Fields(flags)...)...); r.stdout != strings.Join(want, "") || r.code != 0 {
			t.Errorf("%+v\nwant %s", r, want)
		}
	}
	hence("", "sort", "-where", "order=9", apiLog).want(t, 0, "", "no record passes")
	hence("", "sort", "-since", "2026-12-22", "-until", "2026-12-21", apiLog).want(t, 2, "", "swap them")
	for _, name := range []string{"datadog.csv", "otlp-logs.json", "jaeger.json", "bundle.zip", "otel-stdouttrace.json"} {
		sorted := hence("", "sort", "-where", "service=api", "testdata/shapes/"+name).stdout
		if got := regexp.MustCompile(`\bm\d\b`).FindAllString(sorted, -1); !slices.Equal(got, []string{"m1", "m3", "m5"}) {
			t.Errorf("%s: got %v", name, got)
		}
	}
}
