// Package repo_test checks the rules that hold across the repository.
package repo_test

import (
	"os/exec"
	"slices"
	"strings"
	"testing"
)

const (
	root   = "../.."
	module = "github.com/hence/hence"
)

func goList(t *testing.T, args ...string) []string {
	t.Helper()
	cmd := exec.Command("go", append([]string{"list"}, args...)...)
	cmd.Dir = root
	out, err := cmd.Output()
	if err != nil || len(out) == 0 {
		t.Fatalf("%v: %v", cmd, err)
	}
	return strings.Fields(string(out))
}

func TestCoreAndHTTPNeedOnlyTheStandardLibrary(t *testing.T) {
	modules := goList(t, "-deps", "-test", "-f", "{{with .Module}}{{.Path}}{{end}}", "./hlc/...", "./httpmw")
	if modules = slices.Compact(modules); !slices.Equal(modules, []string{module}) {
		t.Errorf("modules = %v", modules)
	}
}

func TestImportsPointOneWay(t *testing.T) {
	adapters := []string{module + "/httpmw", module + "/pgmw", module + "/natsmw", module + "/kafkamw", module + "/otelprop"}
	for _, edge := range goList(t, "-f", "{{range .Imports}}{{$.ImportPath}}>{{.}} {{end}}", "./...") {
		from, to, _ := strings.Cut(edge, ">")
		if to == "unsafe" || slices.Contains(adapters, to) && !strings.HasPrefix(from, module+"/examples/") {
			t.Errorf("%s imports %s", from, to)
		}
	}
}
