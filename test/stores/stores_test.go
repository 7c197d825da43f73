package stores_test

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
)

// A format is how a line reaches the disk, given the machine's time.
type format func(at time.Time, line string) string

var formats = map[string]format{
	"plain": func(_ time.Time, line string) string { return line + "\n" },
	"containerd": func(at time.Time, line string) string { // in two parts, as a long line is
		prefix := at.UTC().Format(time.RFC3339Nano) + " stderr "
		return prefix + "P " + line[:len(line)/2] + "\n" + prefix + "F " + line[len(line)/2:] + "\n"
	},
	"docker": func(at time.Time, line string) string {
		return fmt.Sprintf(`{"log":%q,"stream":"stderr","time":%q}`+"\n", line+"\n", at.UTC().Format(time.RFC3339Nano))
	},
}

type event struct {
	Time                                time.Time
	HLC, Service, Order, Sent, Received string
}

func parse(t *testing.T, line string) (e event) {
	t.Helper()
	check(t, json.Unmarshal([]byte(line), &e))
	return e
}

// early counts the receipts that stand before their sending.
func early(events []event) (n int) {
	sent := map[[2]string]bool{}
	for _, e := range events {
		if e.Received != "" && !sent[[2]string{e.Order, e.Received}] {
			n++
		}
		sent[[2]string{e.Order, e.Sent}] = true
	}
	return n
}

func TestTheDemosLogsAreShownInTrueOrder(t *testing.T) {
	logs := t.TempDir()
	run(t, "orders", "-logs", logs)
	files, _ := filepath.Glob(filepath.Join(logs, "*.log"))
	for name, format := range formats {
		t.Run(name, func(t *testing.T) {
			s := newSite(t)
			var written, stored []string
			for _, file := range files {
				data, err := os.ReadFile(file)
				check(t, err)
				var text strings.Builder
				for line := range strings.Lines(string(data)) {
					written = append(written, strings.TrimSpace(line))
					text.WriteString(format(parse(t, line).Time, strings.TrimSpace(line)))
				}
				s.write(strings.TrimSuffix(filepath.Base(file), ".log"), text.String())
			}

			var shown []event
			for _, row := range s.ship(len(written), "MAX_SHIFT=1m") { // the demo has a machine that is 45 s fast
				e := parse(t, row.Line)
				shown, stored = append(shown, e), append(stored, strings.TrimSpace(row.Line))
				shift, _ := strconv.ParseInt(row.Shift, 10, 64)
				if row.HLC != e.HLC || !strings.HasPrefix(e.HLC, stampTime(row.Time)) || name != "plain" && (row.Pod != e.Service || !row.Time.Add(-time.Duration(shift)).Equal(e.Time)) {
					t.Fatalf("stored as %+v", row)
				}
			}
			byWall := slices.SortedFunc(slices.Values(shown), func(a, b event) int { return a.Time.Compare(b.Time) })
			if early(shown) != 0 || early(byWall) == 0 {
				t.Errorf("%d effects stand before their causes, and %d would by wall clock", early(shown), early(byWall))
			}
			slices.Sort(written)
			if slices.Sort(stored); !slices.Equal(stored, written) {
				t.Error("the stored lines are not those that were written")
			}
		})
	}
}

const node = "-00000000000000a1"

func stampTime(t time.Time) string { return t.UTC().Format("2006-01-02T15:04:05.000000000Z") }

func TestOnlyARecordsOwnGoodStampMovesIt(t *testing.T) {
	begun := time.Now()
	moved, machine := begun.Add(-time.Hour).Truncate(time.Second), begun.Add(-2*time.Hour)
	stamps := strings.NewReplacer("OWN", stampTime(moved)+node, "OTHER", stampTime(begun.Add(-3*time.Hour))+node,
		"AHEAD", stampTime(begun.Add(14*time.Minute))+node, "TIME", stampTime(moved))
	want := map[string]string{}
	for outcome, lines := range map[string][]string{
		"moved": {
			`{"msg":"saw hlc=OTHER","hlc":"OWN","hlc_cause":"OTHER","headers":{"hlc":"OTHER"}}`, `{"hlc": "OWN~a.3"}`,
			`msg="saw \" hlc=OTHER " hlc=OWN g.hlc=OTHER`, `level=info hlc="OWN" hlc_cause="OTHER"`, `hlc=OWN first`, `12:00 got hlc=OTHER hlc=OWN`,
		},
		"capped": {`{"hlc":"AHEAD"}`, `hlc=2199-01-01T00:00:00.000000000Z` + node},
		"unchanged": {
			`plain text`, `{"msg":"none"}`, `{"log":"own"}`, `{"cut":`, `[1, 2]`, `null`, `{"headers":{"hlc":"OTHER"}}`, `msg="saw hlc=OTHER"`,
			`{"hlc":7}`, `{"hlc":null}`, `{"hlc":"junk"}`, `hlc=junk`, `hlc=17`, `hlc=TIME`, `hlc=OWNx`, `{"hlc_cause":"OTHER"}`,
			`hlc=2026-13-45T25:00:00.000000000Z` + node, `{"hlc":"1970-01-01T00:00:05.000000000Z` + node + `"}`,
		},
	} {
		for _, line := range lines {
			want[stamps.Replace(line)] = outcome
		}
	}
	for name, format := range formats {
		t.Run(name, func(t *testing.T) {
			s := newSite(t)
			for line, outcome := range want {
				s.write(outcome, format(machine, line))
			}
			for _, row := range s.ship(len(want)) {
				justNow := func(ahead time.Duration) bool {
					return row.Time.After(begun.Add(ahead)) && row.Time.Before(time.Now().Add(ahead))
				}
				ok := map[string]bool{
					"moved":     row.Time.Equal(moved) && strings.HasPrefix(row.HLC, stampTime(moved)+node) && row.Capped == "",
					"capped":    justNow(25*time.Second) && row.HLC > stampTime(row.Time) && row.Capped == "true",
					"unchanged": row.Shift+row.HLC == "" && (row.Time.Equal(machine) || name == "plain" && justNow(0)),
				}
				if outcome := want[strings.TrimSpace(row.Line)]; !ok[outcome] || row.Spare != "" {
					t.Errorf("want it %s, got %+v", outcome, row)
				}
			}
		})
	}
}

func record(message string, at time.Time) string {
	return fmt.Sprintf(`{"msg":%q,"hlc":"%s"}`, message, stampTime(at)+node)
}

func TestLinesWithoutAStampStayWhereTheyWereWritten(t *testing.T) {
	for name, format := range formats {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s, begun, want := newSite(t), time.Now(), map[string][]string{}
			for pod, lead := range map[string]time.Duration{"right": 0, "back": -time.Second, "slow": 3 * time.Second, "capped": 5 * time.Minute} {
				for i, line := range []string{"", "", "GET /orders 200", "", "panic: no card", "goroutine 7 [running]:", "\tmain.go:12"} {
					at := begun.Add(time.Duration(i) * time.Millisecond)
					if line += " in " + pod; line[0] == ' ' {
						line = record(line, at.Add(lead))
					}
					s.write(pod, format(at, line))
					want[pod] = append(want[pod], line)
				}
			}
			rows := s.ship(4 * 7)
			for pod, want := range want {
				own := slices.DeleteFunc(slices.Clone(rows), func(r row) bool { return !strings.Contains(r.Line, " in "+pod) })
				if got := linesOf(own); !slices.Equal(got, want) || len(own) != 5 {
					t.Errorf("%d records, with the lines\n%s", len(own), strings.Join(got, "\n"))
				}
			}
		})
	}
}

func TestAPanicAfterASilenceStaysBelowTheLastRecord(t *testing.T) {
	t.Parallel()
	s, format := newSite(t), formats["containerd"]
	s.ship(0)
	for pod, lead := range map[string]time.Duration{"right": 0, "slow": 24 * time.Second} {
		s.write(pod, format(time.Now(), record(pod, time.Now().Add(lead))))
	}
	s.await(2)
	time.Sleep(8 * time.Second)
	crash := time.Now()
	for _, pod := range []string{"right", "slow"} {
		s.write(pod, format(crash, "panic in "+pod))
	}
	if rows := s.await(4); rows[1].Line != "panic in right" || !rows[1].Time.Equal(crash) || rows[3].Line != "panic in slow" {
		t.Errorf("stored as %+v", rows)
	}
}

// writeMany writes numbered lines, of which every hundredth has no stamp.
func (s *site) writeMany(from, to int) {
	var text strings.Builder
	for i := from; i < to; i++ {
		line := strconv.Itoa(i)
		if i%100 != 99 {
			line = record(line, time.Now())
		}
		text.WriteString(stampTime(time.Now()) + " stdout F " + line + "\n")
	}
	s.write("busy", text.String())
}

func TestNothingIsLostWhileTheStoreIsDown(t *testing.T) {
	const lines = 150_000
	for name, more := range map[string]string{"with room": "{}", "with a full queue": "exporters: {otlp_http: {sending_queue: {queue_size: 1000000}}}"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := newSite(t)
			s.writeMany(0, lines)
			s.startCollector("MORE=" + more)
			time.Sleep(40 * time.Second)
			s.startStore()
			s.await(lines)
		})
	}
}

func TestARestartLosesNothing(t *testing.T) {
	t.Parallel()
	const lines = 20_000
	s := newSite(t)
	s.writeMany(0, 10)
	stop := s.startCollector()
	time.Sleep(10 * time.Second)
	stop() // with the store down

	s.startStore()
	stop = s.startCollector()
	s.writeMany(10, lines)
	s.await(lines)

	s.writeMany(lines, 2*lines)
	time.Sleep(400 * time.Millisecond)
	stop()
	s.mayRepeat = 100 // the batch that it was reading
	s.writeMany(2*lines, 3*lines)
	s.startCollector()
	s.await(3 * lines)
}
