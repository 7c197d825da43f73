package hencevet_test

import (
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// wanted returns what the samples' comments "// want NAME" expect, as "DIR/FILE:LINE NAME".
func wanted(t *testing.T) (want []string) {
	t.Helper()
	files, _ := filepath.Glob("testdata/*/*.go")
	for _, file := range files {
		text, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		for i, line := range strings.Split(string(text), "\n") {
			if _, name, ok := strings.Cut(line, "// want "); ok {
				want = append(want, fmt.Sprintf("%s:%d %s", strings.TrimPrefix(filepath.ToSlash(file), "testdata/"), i+1, strings.TrimSpace(name)))
			}
		}
	}
	if len(want) == 0 {
		t.Fatal("no sample wants anything")
	}
	return want
}

// A finding has a place, a name, a complaint and a remedy.
var finding = regexp.MustCompile(`(\w+/\w+\.go:\d+):\d+: (\S+) [a-z ]+ time: .*(natsmw|kafkamw|httpmw|grpcmw|clock)`)

func TestHencevet(t *testing.T) {
	tool := filepath.Join(t.TempDir(), "hencevet.exe")
	build := exec.Command("go", "build", "-C", "../../cmd/hencevet", "-o", tool)
	build.Env = append(os.Environ(), "GOWORK=off") // with the versions that go install takes
	if out, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	samples, _ := filepath.Glob("testdata/*")
	for i := range samples {
		samples[i] = "./" + samples[i]
	}

	for name, command := range map[string][]string{"alone": {tool}, "under go vet": {"go", "vet", "-vettool", tool}} {
		t.Run(name, func(t *testing.T) {
			out, err := exec.Command(command[0], append(command[1:], samples...)...).CombinedOutput()
			if err == nil {
				t.Error("it exited with 0")
			}
			got := map[string]bool{}
			for line := range strings.Lines(filepath.ToSlash(string(out))) {
				if m := finding.FindStringSubmatch(line); m != nil {
					got[m[1]+" "+m[2]] = true
				} else if !strings.HasPrefix(line, "#") {
					t.Errorf("it printed %q", line)
				}
			}
			for _, want := range wanted(t) {
				if !got[want] {
					t.Errorf("missed %s", want)
				}
				delete(got, want)
			}
			for _, alarm := range slices.Sorted(maps.Keys(got)) {
				t.Errorf("false alarm at %s", alarm)
			}
		})
	}
}
