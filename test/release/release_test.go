// Package release_test runs this tree beside each release, which it takes from git.
package release_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

const module = "github.com/hence/hence"

func TestBesideEachRelease(t *testing.T) {
	for released, files := range map[string][]string{
		"9c0d1e31ef47": {"mixed_test.go"},
		"74230e5c11d4": {"mixed_test.go"},
		"ca732298e30b": {"mixed_test.go", "waits_test.go"},
	} {
		t.Run(released, func(t *testing.T) { runBeside(t, released, files) })
	}
}

func runBeside(t *testing.T, released string, files []string) {
	root, err := filepath.Abs("../..")
	check(t, err)
	git := func(args ...string) (string, error) {
		out, err := exec.Command("git", append([]string{"-C", root}, args...)...).Output()
		return string(out), err
	}
	names, err := git("ls-tree", "-r", "--name-only", released, "hlc/", "httpmw/", "internal/")
	if err != nil {
		t.Skip("needs git and a clone with its history: ", err)
	}

	// One program cannot hold two versions of a module, so the old one gets another name.
	dir := t.TempDir()
	write := func(name, content string) {
		path := filepath.Join(dir, name)
		check(t, os.MkdirAll(filepath.Dir(path), 0o755))
		check(t, os.WriteFile(path, []byte(content), 0o644))
	}
	for _, name := range strings.Fields(names) {
		if strings.HasSuffix(name, ".go") && !strings.HasSuffix(name, "_test.go") {
			source, err := git("show", released+":"+name)
			check(t, err)
			write(name, strings.ReplaceAll(source, module, "released"))
		}
	}
	for _, name := range files {
		source, err := os.ReadFile(filepath.Join("testdata", name))
		check(t, err)
		write(name, string(source))
	}
	write("go.mod", "module released\ngo 1.26.0\nrequire "+module+" v0.0.0\nreplace "+module+" => "+root+"\n")

	cmd := exec.Command("go", "test", "-mod=mod", ".")
	cmd.Dir, cmd.Env = dir, append(os.Environ(), "GOWORK=off")
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Errorf("%v\n%s", err, out)
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
