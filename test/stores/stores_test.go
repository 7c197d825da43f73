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

// writePodLog writes a file where the kubelet would, and returns a pattern for all such files.
func writePodLog(t *testing.T, root, pod, text string) string {
	t.Helper()
	dir := filepath.Join(root, "pods", "shop_"+pod+"_49cc7c1fd3702c40b2686ea7486091d6", "app")
	check(t, os.MkdirAll(dir, 0o700))
	check(t, os.WriteFile(filepath.Join(dir, "0.log"), []byte(text), 0o600))
	return filepath.Join(root, "pods/*/*/*.log")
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
			root, pattern := t.TempDir(), ""
			var written, stored []string
			for _, file := range files {
				data, err := os.ReadFile(file)
				check(t, err)
				var text strings.Builder
				for line := range strings.Lines(string(data)) {
					written = append(written, strings.TrimSpace(line))
					text.WriteString(format(parse(t, line).Time, strings.TrimSpace(line)))
				}
				pattern = writePodLog(t, root, strings.TrimSuffix(filepath.Base(file), ".log"), text.String())
			}

			var shown []event
			for _, row := range ship(t, pattern, len(written)) {
				e := parse(t, row.Line)
				shown, stored = append(shown, e), append(stored, strings.TrimSpace(row.Line))
				shift, _ := strconv.ParseInt(row.Shift, 10, 64)
				if !strings.HasPrefix(e.HLC, stampTime(row.Time)) || name != "plain" && (row.Pod != e.Service || !row.Time.Add(-time.Duration(shift)).Equal(e.Time)) {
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

func stampTime(t time.Time) string { return t.UTC().Format("2006-01-02T15:04:05.000000000Z") }

func TestOnlyARecordsOwnGoodStampMovesIt(t *testing.T) {
	const node = "-00000000000000a1"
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
			var text strings.Builder
			for line := range want {
				text.WriteString(format(machine, line))
			}
			for _, row := range ship(t, writePodLog(t, t.TempDir(), "odd", text.String()), len(want)) {
				justNow := func(ahead time.Duration) bool {
					return row.Time.After(begun.Add(ahead)) && row.Time.Before(time.Now().Add(ahead))
				}
				ok := map[string]bool{
					"moved":     row.Time.Equal(moved),
					"capped":    justNow(9 * time.Minute),
					"unchanged": row.Shift == "" && (row.Time.Equal(machine) || name == "plain" && justNow(0)),
				}
				if outcome := want[strings.TrimSpace(row.Line)]; !ok[outcome] || row.Spare != "" {
					t.Errorf("want it %s, got %+v", outcome, row)
				}
			}
		})
	}
}
