package readme_test

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

const examples = "../../examples/walkthrough/"

func TestTheWalkThroughChangesAsManyLinesAsItSays(t *testing.T) {
	before, changed := strings.Split(string(must(os.ReadFile(examples+"before/main.go"))), "\n"), 0
	for _, line := range strings.Split(string(must(os.ReadFile(examples+"after/main.go"))), "\n") {
		if i := slices.Index(before, line); i >= 0 {
			before = slices.Delete(before, i, i+1)
		} else {
			changed++
		}
	}
	if claim := fmt.Sprint("in ", changed, " changed lines"); changed >= 25 || !strings.Contains(string(must(os.ReadFile("../../docs/walkthrough.md"))), claim) {
		t.Errorf("it is done %s", claim)
	}
}

// Each step shows a fault of the first program, and then what the finished one does.
func TestTheWalkThroughShowsWhatItSays(t *testing.T) {
	if _, err := exec.LookPath("curl"); err != nil {
		t.Skip("needs curl")
	}
	cluster, broker := servers(t)
	dir, sessions := t.TempDir(), blocks("docs/walkthrough.md", "console")
	if out, err := exec.Command("go", "build", "-o", dir, examples+"...", "../../cmd/hence").CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	address := listener.Addr().String()
	listener.Close()
	browser := strings.ReplaceAll(blocks("docs/walkthrough.md", "sh")[1], "localhost:8080", address)

	run := func(program string, sessions ...string) {
		service := exec.Command(filepath.Join(dir, program))
		service.Env = []string{"DATABASE_URL=" + cluster.Primary, "NATS_URL=" + broker.URL(), "ADDRESS=" + address}
		log := must(os.Create(filepath.Join(dir, "service.log")))
		defer log.Close()
		service.Stdout, service.Stderr = log, t.Output()
		must(0, service.Start())
		defer func() { _ = service.Process.Kill(); _ = service.Wait() }()
		for range 3000 {
			if conn, err := net.Dial("tcp", address); err == nil {
				conn.Close()
				break
			}
			time.Sleep(10 * time.Millisecond)
		}
		for _, session := range sessions {
			script, want := browser, ""
			for line := range strings.Lines(session) {
				if command, ok := strings.CutPrefix(line, "$ "); ok {
					script += command
				} else {
					want += line
				}
			}
			shell := exec.Command("sh", "-c", script)
			shell.Dir, shell.Env = dir, []string{"PATH=" + dir + ":" + os.Getenv("PATH")}
			if got, _ := shell.CombinedOutput(); string(got) != want {
				t.Errorf("%s:\n%s\nprinted:\n%s", program, session, got)
			}
		}
	}
	run("before", sessions[0], sessions[2])
	run("after", sessions[1], sessions[3])
	run("after", sessions[4])
}
