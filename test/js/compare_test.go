package js

import (
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"
)

var seeds = flag.Int("seeds", 100, "how many seeds to compare the clocks on, in each mode")

func TestSameEventsGiveSameTimestamps(t *testing.T) {
	if exec.CommandContext(t.Context(), "node", "-e", "process.exit(parseInt(process.versions.node) < 20 ? 1 : 0)").Run() != nil {
		t.Skip("needs Node 20 or later on the PATH")
	}
	for name, withoutWallClock := range map[string]bool{"with a wall clock": false, "without": true} {
		t.Run(name, func(t *testing.T) {
			scripts := make([]*script, *seeds)
			for seed := range scripts {
				scripts[seed] = newScript(uint64(seed), withoutWallClock, 200)
			}
			failed := 0
			for seed, got := range replay(t, scripts) {
				if story := firstDifference(scripts[seed], got); story != "" {
					if failed++; failed <= 3 {
						t.Errorf("seed %d:\n%s", seed, story)
					}
				}
			}
			if failed > 0 {
				t.Errorf("%d of %d seeds differ", failed, len(scripts))
			}
		})
	}
}

// replay returns what the JavaScript clock makes of each script.
func replay(t *testing.T, scripts []*script) (results [][]string) {
	t.Helper()
	input, err := json.Marshal(scripts)
	if err != nil {
		t.Fatal(err)
	}
	// Go's test cache knows only the files that the test itself reads.
	for _, name := range []string{"../../js/hence.js", "testdata/replay.mjs"} {
		if _, err := os.ReadFile(name); err != nil {
			t.Fatal(err)
		}
	}
	cmd := exec.CommandContext(t.Context(), "node", "testdata/replay.mjs")
	cmd.Stdin, cmd.Stderr = bytes.NewReader(input), t.Output()
	output, err := cmd.Output()
	if err != nil {
		t.Fatalf("replaying in Node: %v", err)
	}
	if err := json.Unmarshal(output, &results); err != nil || len(results) != len(scripts) {
		t.Fatalf("%d results for %d scripts: %v", len(results), len(scripts), err)
	}
	return results
}

// firstDifference tells of the events that led to it, or is empty.
func firstDifference(s *script, got []string) string {
	for i, want := range s.results {
		if got[i] == want {
			continue
		}
		var story strings.Builder
		for j := max(i-3, 0); j <= i; j++ {
			e := s.Events[j]
			fmt.Fprintf(&story, "%d: wall %d ms, elapsed %d µs, %s %.200q\n\tGo: %s\n", j, e.WallMilli, e.ElapsedMicro, e.Call, e.Values, s.results[j])
		}
		return story.String() + "\tJS: " + got[i]
	}
	return ""
}
