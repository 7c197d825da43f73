package statefile

import (
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"
)

// A power loss keeps only what was synced.
func TestWriteSyncsTheFileAndThenItsName(t *testing.T) {
	file, state := openFile(t, filepath.Join(t.TempDir(), "clock")), State{Ceiling: 7}
	defer file.Close()
	var steps []string
	sync, rename := file.sync, file.rename
	file.sync = func(f *os.File) error {
		content, _ := os.ReadFile(f.Name())
		steps = append(steps, "sync "+f.Name()+" "+string(content))
		return sync(f)
	}
	file.rename = func(from, to string) error {
		steps = append(steps, "rename")
		return rename(from, to)
	}
	want := []string{"sync " + file.path + ".tmp " + string(state.encode()), "rename", "sync " + filepath.Dir(file.path) + " "}
	if runtime.GOOS == "windows" {
		want[2] = "sync " + file.path + " " + string(state.encode())
	}
	if err := file.write(state); err != nil || !slices.Equal(steps, want) {
		t.Errorf("%v; steps %q, want %q", err, steps, want)
	}
	if sync(nil) == nil {
		t.Error("sync does not reach the system")
	}
}

func TestAFileThatIsAMountSaysSo(t *testing.T) {
	file := openFile(t, filepath.Join(t.TempDir(), "clock"))
	defer file.Close()
	file.rename = func(from, to string) error {
		return &os.LinkError{Op: "rename", Old: from, New: to, Err: syscall.EBUSY}
	}
	if err := file.write(State{}); err == nil || !strings.Contains(err.Error(), "mount its directory") {
		t.Errorf("got %v", err)
	}
}
