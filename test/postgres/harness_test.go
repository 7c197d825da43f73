package postgres_test

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	_ "github.com/jackc/pgx/v5/stdlib"
	_ "github.com/lib/pq"

	"github.com/hence/hence/examples/embedded/postgresd"
	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/hlc/hlctest"
	"github.com/hence/hence/pgmw"
)

// patience bounds what should not hang. Only a failing test waits that long.
const patience = time.Minute

var (
	shared    *postgresd.Cluster
	startOnce = sync.OnceValue(func() (err error) {
		shared, err = postgresd.Start()
		return err
	})
	databases atomic.Int64
)

func TestMain(m *testing.M) {
	code := m.Run()
	if shared != nil {
		check(shared.Close())
	}
	os.Exit(code)
}

func must[T any](v T, err error) T {
	check(err)
	return v
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func skipIfMissing(t *testing.T, err error) {
	t.Helper()
	if errors.Is(err, postgresd.ErrNotInstalled) {
		t.Skip(err)
	}
	check(err)
}

// A database is one test's own, on each server of a cluster.
type database struct {
	cluster          *postgresd.Cluster
	name             string
	primary, replica *sql.DB
}

// newDatabase returns a database in the shared cluster, in which setup has been run.
func newDatabase(t *testing.T, setup ...string) *database {
	skipIfMissing(t, startOnce())
	return create(t, shared, setup...)
}

// newCluster is newDatabase for a test that harms its servers.
func newCluster(t *testing.T, setup ...string) *database {
	t.Parallel()
	return ownCluster(t, setup...)
}

func ownCluster(t *testing.T, setup ...string) *database {
	cluster, err := postgresd.Start()
	skipIfMissing(t, err)
	t.Cleanup(func() { check(cluster.Close()) })
	return create(t, cluster, setup...)
}

func create(t *testing.T, cluster *postgresd.Cluster, setup ...string) *database {
	db := &database{cluster: cluster, name: fmt.Sprint("test", databases.Add(1))}
	admin := open(t, "pgx", cluster.Primary)
	must(admin.Exec("CREATE DATABASE " + db.name))
	db.primary, db.replica = open(t, "pgx", db.at(cluster.Primary)), open(t, "pgx", db.at(cluster.Replica))
	for _, statement := range setup {
		must(db.primary.Exec(statement))
	}
	check(pgmw.ReplicaStage(admin.QueryRowContext, open(t, "pgx", cluster.Replica).QueryRowContext)(bounded(t)))
	return db
}

// at returns the database's URL on the given server.
func (db *database) at(server string) string {
	return strings.Replace(server, "/postgres?", "/"+db.name+"?", 1)
}

// as connects to a server as a new role, which has no privileges.
func (db *database) as(t *testing.T, server string) (role string, pool *sql.DB) {
	role = fmt.Sprint("role", databases.Add(1))
	must(db.primary.Exec("CREATE ROLE " + role + " LOGIN"))
	check(db.stage()(bounded(t)))
	return role, open(t, "pgx", strings.Replace(db.at(server), "postgres@", role+"@", 1))
}

func (db *database) stage() catchup.Stage {
	return pgmw.ReplicaStage(db.primary.QueryRowContext, db.replica.QueryRowContext)
}

// pauseReplay returns once the replica has stopped replaying.
func (db *database) pauseReplay(t *testing.T) (resume func()) {
	await(t, db.replica, `SELECT pg_get_wal_replay_pause_state() = 'paused' FROM pg_wal_replay_pause()`)
	resume = sync.OnceFunc(func() { must(db.replica.Exec(`SELECT pg_wal_replay_resume()`)) })
	t.Cleanup(resume)
	return resume
}

func open(t *testing.T, driver, url string) *sql.DB {
	pool := must(sql.Open(driver, url))
	t.Cleanup(func() { pool.Close() })
	return pool
}

func begin(t *testing.T, pool *sql.DB) *sql.Tx {
	tx := must(pool.Begin())
	t.Cleanup(func() { _ = tx.Rollback() })
	return tx
}

func bounded(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	t.Cleanup(cancel)
	return ctx
}

// impatiently gives a stage a second, which is for one that must not pass.
func impatiently(t *testing.T, stage catchup.Stage) error {
	ctx, cancel := context.WithTimeout(t.Context(), time.Second)
	defer cancel()
	return stage(ctx)
}

func value[T any](row *sql.Row) (v T) {
	check(row.Scan(&v))
	return v
}

// await returns once condition selects true.
func await(t *testing.T, pool *sql.DB, condition string) {
	eventually(t, func() bool { return value[bool](pool.QueryRow(condition)) })
}

func eventually(t *testing.T, holds func() bool) {
	t.Helper()
	for ctx := bounded(t); !holds(); time.Sleep(2 * time.Millisecond) {
		if ctx.Err() != nil {
			t.Fatal("it never came true")
		}
	}
}

func clockOffBy(d time.Duration, opts ...hlc.Option) *hlc.Clock {
	return clockOn(hlctest.NewOffset(d), opts...)
}

func clockOn(source hlc.Source, opts ...hlc.Option) *hlc.Clock {
	return hlc.New(append(opts, hlc.WithSource(source), hlc.WithLogger(slog.New(slog.DiscardHandler)))...)
}

// stamp commits a transaction that calls Stamp, and counts as having written.
func stamp(t *testing.T, pool *sql.DB, clock *hlc.Clock) hlc.Timestamp {
	return must(hlc.Parse(must(stampText(t, pool, clock))))
}

func stampText(t *testing.T, pool *sql.DB, clock *hlc.Clock) (string, error) {
	tx := begin(t, pool)
	must(tx.Exec(`SELECT txid_current()`))
	text, err := pgmw.Stamp(t.Context(), tx.QueryRowContext, clock)
	return text, cmp.Or(err, tx.Commit())
}

func ordered(t *testing.T, earlier, later hlc.Timestamp) {
	t.Helper()
	if later.UnixNano() <= earlier.UnixNano() {
		t.Errorf("%v is not after %v", later, earlier)
	}
}

func failsWith(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("the error is %v, want one with %q", err, part)
		}
	}
}

// A probe sees the queries of a stage, so that a test can act between them.
type probe struct {
	pool *sql.DB
	// before is called with the number of each query, from 1.
	before func(n int)
	asked  []string
}

func (p *probe) query(ctx context.Context, statement string, args ...any) *sql.Row {
	if p.asked = append(p.asked, statement); p.before != nil {
		p.before(len(p.asked))
	}
	return p.pool.QueryRowContext(ctx, statement, args...)
}

// steps makes a stage's nth query wait for actions[n]. When the test ends, all must have been taken.
func steps(t *testing.T, pool *sql.DB, actions map[int]func()) *probe {
	t.Cleanup(func() {
		for n := range actions {
			t.Errorf("the stage returned before its query number %d", n)
		}
	})
	return &probe{pool: pool, before: func(n int) {
		if act := actions[n]; act != nil {
			act()
			delete(actions, n)
		}
	}}
}
