// Package postgresd runs PostgreSQL through scripts/postgres.sh, on free loopback ports,
// for tests, benchmarks and demos.
package postgresd

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os/exec"
	"path/filepath"
	"strings"
)

// ErrNotInstalled means that this machine cannot run the servers.
var ErrNotInstalled = errors.New("this needs bash and PostgreSQL's programs: install them, on Debian with " +
	"`apt-get install postgresql pgbouncer`, or set HENCE_POSTGRES_BIN to the directory of initdb, and run it again")

// Cluster is a primary and its streaming replica.
type Cluster struct {
	// These are URLs for the superuser. Pooler is that of PgBouncer in transaction mode, in
	// front of the primary, or empty if it is not installed.
	Primary, Replica, Pooler string
	// Bin is the directory of PostgreSQL's programs.
	Bin string

	script, dir string
	running     *exec.Cmd
	lifeline    io.Closer
}

// Start starts a new cluster. It lasts until Close, or until this process ends in any way.
func Start() (*Cluster, error) {
	root, err := exec.Command("go", "list", "-m", "-f", "{{.Dir}}", "github.com/hence/hence").Output()
	if err != nil {
		return nil, fmt.Errorf("postgresd: find scripts/postgres.sh: %w; run this in a clone of hence", err)
	}
	c := &Cluster{script: filepath.Join(strings.TrimSpace(string(root)), "scripts", "postgres.sh")}
	bin, err := exec.Command(c.script, "bindir").Output()
	if err != nil {
		return nil, ErrNotInstalled
	}
	c.Bin = strings.TrimSpace(string(bin))

	// The script stops the servers when cat ends, which it does once its input is closed.
	c.running = exec.Command(c.script, "run", "sh", "-c",
		`printf '%s\n' "$HENCE_POSTGRES" "$HENCE_POSTGRES_REPLICA" "$HENCE_POSTGRES_POOLER" "$HENCE_POSTGRES_DIR"; exec cat`)
	var complaints bytes.Buffer
	c.running.Stderr = &complaints
	if c.lifeline, err = c.running.StdinPipe(); err != nil {
		return nil, err
	}
	out, err := c.running.StdoutPipe()
	if err != nil {
		return nil, err
	}
	if err := c.running.Start(); err != nil {
		return nil, err
	}
	lines := bufio.NewScanner(out)
	for _, field := range []*string{&c.Primary, &c.Replica, &c.Pooler, &c.dir} {
		if !lines.Scan() {
			err := c.Close()
			return nil, fmt.Errorf("postgresd: %w: %s", err, &complaints)
		}
		*field = lines.Text()
	}
	return c, nil
}

// Crash stops the "primary" or the "replica" at once, without a checkpoint.
func (c *Cluster) Crash(server string) error {
	_, err := c.command("crash", c.dir, server)
	return err
}

// Restart starts a server again after Crash, on the same port.
func (c *Cluster) Restart() error {
	_, err := c.command("start", c.dir)
	return err
}

// AddReplica starts a second streaming replica, and returns its URL.
func (c *Cluster) AddReplica() (string, error) { return c.command("add", c.dir) }

func (c *Cluster) command(args ...string) (string, error) {
	out, err := exec.Command(c.script, args...).CombinedOutput()
	if err != nil {
		return "", fmt.Errorf("postgresd: %s: %w: %s", args[0], err, out)
	}
	return strings.TrimSpace(string(out)), nil
}

// Close stops the servers and removes their data.
func (c *Cluster) Close() error {
	_ = c.lifeline.Close()
	return c.running.Wait()
}
