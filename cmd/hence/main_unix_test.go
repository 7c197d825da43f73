//go:build unix

package main

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"strings"
	"syscall"
	"testing"

	"github.com/hence/hence/hlc"
)

// TestMain lets the test binary stand in for the command.
func TestMain(m *testing.M) {
	if os.Getenv("HENCE_TEST_MAIN") != "" {
		main()
	}
	os.Exit(m.Run())
}

type process struct {
	*exec.Cmd
	tmp    string
	stdin  io.WriteCloser
	stdout io.ReadCloser
	stderr bytes.Buffer
}

func start(t *testing.T, args ...string) *process {
	t.Helper()
	p := &process{Cmd: exec.CommandContext(t.Context(), os.Args[0], args...), tmp: t.TempDir()}
	p.Env, p.Stderr = append(os.Environ(), "HENCE_TEST_MAIN=1", "TMPDIR="+p.tmp), &p.stderr
	p.stdin, _ = p.StdinPipe() // Start fails if these did
	p.stdout, _ = p.StdoutPipe()
	if err := p.Start(); err != nil {
		t.Fatal(err)
	}
	return p
}

// startSort starts hence sort and feeds it records of 1 MB, the latest first.
func startSort(t *testing.T, records int64) *process {
	t.Helper()
	p := start(t, "sort")
	padding := strings.Repeat("x", 1<<20)
	for ; records > 0; records-- {
		if _, err := fmt.Fprintf(p.stdin, `{"hlc":"%s","msg":"%s"}`+"\n", hlc.NewTimestamp(records, 1), padding); err != nil {
			t.Fatal(err)
		}
	}
	return p
}

func (p *process) wantQuietEnd(t *testing.T, sig syscall.Signal) {
	t.Helper()
	err := p.Wait()
	if status := p.ProcessState.Sys().(syscall.WaitStatus); status.Signal() != sig || p.stderr.Len() > 0 {
		t.Errorf("ended with %v and %q, want %v", err, &p.stderr, sig)
	}
	if left, _ := os.ReadDir(p.tmp); len(left) > 0 {
		t.Errorf("left %v behind", left)
	}
}

// enoughToSpill fills both of the sorter's batches, so the first is on disk.
const enoughToSpill = 52

func TestSignalLeavesNoTemporaryFile(t *testing.T) {
	for _, sig := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM} {
		t.Run(sig.String(), func(t *testing.T) {
			if signal.Ignored(sig) {
				t.Skip("ignored here, as in a shell's background job, and so in the child too")
			}
			p := startSort(t, enoughToSpill)
			if err := p.Process.Signal(sig); err != nil {
				t.Fatal(err)
			}
			p.wantQuietEnd(t, sig)
		})
	}
}

func TestClosedPipeEndsQuietly(t *testing.T) {
	p := startSort(t, enoughToSpill)
	p.stdin.Close()
	want := `{"hlc":"` + hlc.NewTimestamp(1, 1).String()
	got := make([]byte, len(want))
	if _, err := io.ReadFull(p.stdout, got); err != nil || string(got) != want {
		t.Errorf("output starts with %q, %v; want %q", got, err, want)
	}
	p.stdout.Close()
	p.wantQuietEnd(t, syscall.SIGPIPE)
}

func TestInterruptPrintsWhatFollowHolds(t *testing.T) {
	p := start(t, "sort", "-follow", "-wait", "1h")
	defer p.stdin.Close()
	record := func(n int64) string { return "hlc=" + hlc.NewTimestamp(n, 1).String() + "\n" }
	// Writing more than a pipe holds shows that the command is reading, and so has set up its handler.
	fmt.Fprint(p.stdin, record(2)+record(1)+strings.Repeat("\n", 1<<20))
	if err := p.Process.Signal(syscall.SIGINT); err != nil {
		t.Fatal(err)
	}
	out, _ := io.ReadAll(p.stdout)
	if err := p.Wait(); err != nil || strings.Join(strings.Fields(string(out)), "\n")+"\n" != record(1)+record(2) {
		t.Errorf("ended with %v, %q and %.200q", err, &p.stderr, out)
	}
}
