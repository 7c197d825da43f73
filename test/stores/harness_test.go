package stores_test

import (
	"bytes"
	"encoding/json"
	"net"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"
)

const config = "../../docs/collector.yaml"

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func command(t *testing.T, name string, args ...string) *exec.Cmd {
	t.Helper()
	dir := os.Getenv("HENCE_PROGRAMS")
	if dir == "" {
		t.Fatal("HENCE_PROGRAMS is not set; run these tests with scripts/check-stores.sh")
	}
	return exec.CommandContext(t.Context(), filepath.Join(dir, name), args...)
}

func run(t *testing.T, name string, args ...string) {
	t.Helper()
	if out, err := command(t, name, args...).CombinedOutput(); err != nil {
		t.Fatalf("%s: %v: %s", name, err, out)
	}
}

// start runs a server until the test ends.
func start(t *testing.T, cmd *exec.Cmd) {
	t.Helper()
	var output bytes.Buffer
	cmd.Stdout, cmd.Stderr = &output, &output
	check(t, cmd.Start())
	t.Cleanup(func() {
		if _ = cmd.Wait(); t.Failed() { // the test's context has killed it
			t.Logf("%s:\n%s", filepath.Base(cmd.Path), &output)
		}
	})
}

// A row is a record as VictoriaLogs has it.
type row struct {
	Time  time.Time `json:"_time"`
	Line  string    `json:"_msg"`
	Shift string    `json:"hlc_shift_ns"`
	Pod   string    `json:"k8s.pod.name"`
	Spare string    `json:"hlc_time"`
}

// ship sends the files that match pattern to a new store, and returns them sorted by time
// once want records have arrived.
func ship(t *testing.T, pattern string, want int) []row {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	addr := listener.Addr().String()
	check(t, listener.Close())
	start(t, command(t, "victoria-logs", "-httpListenAddr", addr, "-storageDataPath", t.TempDir(), "-loggerLevel", "WARN"))
	await(t, addr, 0)

	t.Setenv("LOG_FILES", pattern)
	t.Setenv("LOGS_ENDPOINT", "http://"+addr+"/insert/opentelemetry/v1/logs")
	t.Setenv("NO_METRICS", "service: {telemetry: {metrics: {level: none}}}") // they would need port 8888
	configs := []string{"--config", config, "--config", "env:NO_METRICS"}
	run(t, "collector", append(configs, "validate")...)
	start(t, command(t, "collector", configs...))
	rows := await(t, addr, want)
	if len(rows) != want {
		t.Fatalf("%d records became %d", want, len(rows))
	}
	return rows
}

func await(t *testing.T, addr string, want int) (rows []row) {
	t.Helper()
	var err error
	for range 300 {
		if rows, err = query(addr); err == nil && len(rows) >= want {
			return rows
		}
		time.Sleep(100 * time.Millisecond)
	}
	t.Fatalf("%d of %d records arrived: %v", len(rows), want, err)
	return nil
}

func query(addr string) (rows []row, err error) {
	resp, err := http.PostForm("http://"+addr+"/select/logsql/query", url.Values{"query": {"* | sort by (_time)"}, "end": {"2200-01-01"}})
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	for lines := json.NewDecoder(resp.Body); err == nil && lines.More(); {
		rows = append(rows, row{})
		err = lines.Decode(&rows[len(rows)-1])
	}
	return rows, err
}
