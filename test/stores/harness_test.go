package stores_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"net"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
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

// start runs a server until the test ends, or stop has shut it down in good order.
func start(t *testing.T, cmd *exec.Cmd) (stop func()) {
	t.Helper()
	var output bytes.Buffer
	cmd.Stdout, cmd.Stderr = &output, &output
	check(t, cmd.Start())
	t.Cleanup(func() {
		if _ = cmd.Wait(); t.Failed() { // the test's context has killed it
			t.Logf("%s:\n%s", filepath.Base(cmd.Path), output.Bytes()[:min(output.Len(), 8000)])
		}
	})
	return func() {
		check(t, cmd.Process.Signal(os.Interrupt))
		check(t, cmd.Wait())
	}
}

// A row is a record as VictoriaLogs has it.
type row struct {
	Time   time.Time `json:"_time"`
	Line   string    `json:"_msg"`
	Shift  string    `json:"hlc_shift_ns"`
	HLC    string    `json:"hlc"`
	Capped string    `json:"hlc_capped"`
	Pod    string    `json:"k8s.pod.name"`
	Spare  string    `json:"hlc_time"`
}

// A site is one machine's log files, its Collector and their store.
type site struct {
	*testing.T
	root, addr string
	env        []string
	mayRepeat  int // how many lines may be stored twice
}

func newSite(t *testing.T) *site {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	check(t, listener.Close())
	s := &site{T: t, root: t.TempDir(), addr: listener.Addr().String()}
	s.env = []string{
		"LOG_FILES=" + filepath.Join(s.root, "pods/*/*/*.log"), "STATE_DIR=" + filepath.Join(s.root, "state"),
		"LOGS_ENDPOINT=http://" + s.addr + "/insert/opentelemetry/v1/logs", "MORE={}",
		"QUIET=service: {telemetry: {logs: {level: warn}, metrics: {level: none}}}", // metrics would need port 8888
	}
	return s
}

// write appends to a pod's log, where the kubelet would.
func (s *site) write(pod, text string) {
	dir := filepath.Join(s.root, "pods", "shop_"+pod+"_49cc7c1fd3702c40b2686ea7486091d6", "app")
	check(s.T, os.MkdirAll(dir, 0o700))
	file, err := os.OpenFile(filepath.Join(dir, "0.log"), os.O_CREATE|os.O_APPEND|os.O_WRONLY, 0o600)
	check(s.T, err)
	_, err = file.WriteString(text)
	check(s.T, errors.Join(err, file.Close()))
}

func (s *site) startStore() {
	start(s.T, command(s.T, "victoria-logs", "-httpListenAddr", s.addr, "-storageDataPath", s.TempDir(), "-loggerLevel", "WARN"))
	s.await(0)
}

func (s *site) startCollector(env ...string) (stop func()) {
	cmd := command(s.T, "collector", "--config", config, "--config", "env:QUIET", "--config", "env:MORE")
	cmd.Env = slices.Concat(s.env, env)
	return start(s.T, cmd)
}

// ship starts a store and a Collector, and awaits want lines.
func (s *site) ship(want int, env ...string) []row {
	s.Helper()
	s.startStore()
	s.startCollector(env...)
	return s.await(want)
}

// await returns the stored records, sorted by time, once they have want different lines.
func (s *site) await(want int) (rows []row) {
	s.Helper()
	var err error
	for end := time.Now().Add(4 * time.Minute); time.Now().Before(end); time.Sleep(100*time.Millisecond + time.Duration(want)*20*time.Microsecond) {
		if rows, err = query(s.addr); err == nil && distinct(rows) >= want {
			break
		}
	}
	if got := len(linesOf(rows)); distinct(rows) != want || got > want+s.mayRepeat || err != nil {
		s.Fatalf("%d lines became %d, of which %d differ: %v", want, got, distinct(rows), err)
	}
	return rows
}

func distinct(rows []row) int {
	return len(slices.Compact(slices.Sorted(slices.Values(linesOf(rows)))))
}

func linesOf(rows []row) (lines []string) {
	for _, row := range rows {
		lines = append(lines, strings.Split(strings.TrimSuffix(row.Line, "\n"), "\n")...)
	}
	return lines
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
