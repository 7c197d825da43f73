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
	"testing/fstest"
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
var finding = regexp.MustCompile(`(\w+/\w+\.go:\d+):\d+: (\S+) [a-z ]+ time: .*(natsmw|kafkamw|httpmw|grpcmw|clock|recipes)`)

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

	t.Run("every recipe that it names exists", func(t *testing.T) {
		source, err := os.ReadFile("../../cmd/hencevet/internal/unstamped/unchecked.go")
		recipes, err2 := os.ReadFile("../../docs/recipes.md")
		anchors := regexp.MustCompile(`(?m)^\t\{"([a-z-]+)", `).FindAllSubmatch(source, -1)
		if len(anchors) == 0 || err != nil || err2 != nil {
			t.Fatal(len(anchors), err, err2)
		}
		for _, anchor := range anchors {
			if !strings.Contains(strings.ReplaceAll(strings.ToLower(string(recipes)), " ", "-"), "#-"+string(anchor[1])+"\n") {
				t.Errorf("docs/recipes.md has no heading for %s", anchor[1])
			}
		}
	})

	t.Run("with -fix, beside tests that do not compile", func(t *testing.T) {
		files := fstest.MapFS{"go.mod": {Data: []byte("module example.com/user\ngo 1.24")}}
		broken := map[string]string{"types": "var _ int = missing", "imports": `import _ "example.com/user/gone"`, "syntax": "func {"}
		for dir, text := range broken {
			files[dir+"/main.go"] = &fstest.MapFile{Data: []byte(`package main; import "net/http"; func main() { http.Get("u") }`)}
			files[dir+"/main_test.go"] = &fstest.MapFile{Data: []byte("package main\n" + text)}
		}
		cmd := exec.Command(tool, "-fix", "./...")
		cmd.Dir, cmd.Env = t.TempDir(), build.Env
		if err := os.CopyFS(cmd.Dir, files); err != nil {
			t.Fatal(err)
		}
		out, err := cmd.CombinedOutput()
		if text := filepath.ToSlash(string(out)); err == nil || len(finding.FindAllString(text, -1)) != len(broken) || strings.Count(text, "\n") != len(broken) {
			t.Errorf("%v: %s", err, out)
		}
	})
}
