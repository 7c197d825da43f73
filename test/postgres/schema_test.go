package postgres_test

import (
	"database/sql"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/pgmw"
)

func TestSchemaRunsAgainAtOnceAndAsAnyRole(t *testing.T) {
	db := newDatabase(t)
	var running sync.WaitGroup
	for range 8 {
		running.Go(func() {
			if _, err := db.primary.Exec(pgmw.Schema); err != nil {
				t.Error(err)
			}
		})
	}
	running.Wait()
	ahead := stamp(t, db.primary, clockOffBy(time.Minute))

	role, other := db.as(t, db.cluster.Primary)
	must(db.primary.Exec(`GRANT USAGE ON SCHEMA hence TO ` + role))
	migration := begin(t, other)
	must(must(migration.Prepare(pgmw.Schema)).Exec())
	ordered(t, ahead, stamp(t, db.primary, clockOffBy(0)))
	check(migration.Commit())
}

func TestEachStoredSchemaStillWorks(t *testing.T) {
	files := must(filepath.Glob("../../pgmw/testdata/schema-*.golden"))
	if len(files) == 0 {
		t.Fatal("no golden file")
	}
	for _, file := range files {
		db := newDatabase(t)
		db.run(t, "psql", "-v", "ON_ERROR_STOP=1", "-f", file)
		ahead, reader := stamp(t, db.primary, clockOffBy(time.Minute)), clockOffBy(0)
		check(pgmw.Receive(t.Context(), db.primary.QueryRowContext, reader))
		ordered(t, ahead, reader.Now())
		released := func() hlc.Timestamp { // what Stamp asked when the schema had only hence.tick
			return hlc.NewTimestamp(value[int64](db.primary.QueryRow(`SELECT hence.tick($1::bigint, $2::bigint)`, time.Now().UnixNano(), int64(time.Minute))), 0)
		}
		stamps := []hlc.Timestamp{ahead, released()}
		db.run(t, "psql", "-v", "ON_ERROR_STOP=1", "-f", "../../pgmw/schema.sql", "-c", items, "-c", trigger)
		stamps = append(stamps, version(db.primary, `INSERT INTO items VALUES (1) RETURNING hlc`), released(), stamp(t, db.primary, clockOffBy(0)),
			version(db.primary, `SELECT hence.stamp()`))
		rising(t, stamps...)
	}
}

// run runs one of PostgreSQL's programs on the database.
func (db *database) run(t *testing.T, program string, args ...string) {
	t.Helper()
	args = append(args, "-d", db.at(db.cluster.Primary))
	if out, err := exec.Command(filepath.Join(db.cluster.Bin, program), args...).CombinedOutput(); err != nil {
		t.Fatalf("%s: %v: %s", program, err, out)
	}
}

func stampOrReceive(t *testing.T) map[string]func(*sql.DB) error {
	return map[string]func(*sql.DB) error{
		"Stamp": func(pool *sql.DB) error {
			_, err := stampText(t, pool, clockOffBy(0))
			return err
		},
		"Receive": func(pool *sql.DB) error { return pgmw.Receive(t.Context(), pool.QueryRowContext, clockOffBy(0)) },
	}
}

func TestAMissingSchemaSaysWhatToRun(t *testing.T) {
	db := newDatabase(t, pgmw.Schema)
	for _, drop := range []string{`DROP SCHEMA hence CASCADE`, `DROP SEQUENCE hence.clock`} {
		for _, call := range stampOrReceive(t) {
			for _, pool := range []*sql.DB{db.primary, open(t, "postgres", db.at(db.cluster.Primary))} {
				must(db.primary.Exec(drop))
				failsWith(t, call(pool), "run the SQL in pgmw.Schema")
				must(db.primary.Exec(pgmw.Schema))
				check(call(pool))
			}
		}
	}
}

func TestAMissingPrivilegeSaysWhatToRun(t *testing.T) {
	db := newDatabase(t, `ALTER DEFAULT PRIVILEGES REVOKE EXECUTE ON FUNCTIONS FROM PUBLIC`, pgmw.Schema)
	ahead := stamp(t, db.primary, clockOffBy(time.Minute))
	for name, call := range stampOrReceive(t) {
		for _, some := range []string{"", "GRANT USAGE ON SCHEMA hence TO your_role; GRANT UPDATE ON hence.clock TO your_role"} {
			role, pool := db.as(t, db.cluster.Primary)
			must(db.primary.Exec(strings.ReplaceAll(some, "your_role", role)))
			err := call(pool)
			if err == nil {
				t.Fatalf("%s worked after %q", name, some)
			}
			must(db.primary.Exec(strings.ReplaceAll(regexp.MustCompile("GRANT .*").FindString(err.Error()), "your_role", role)))
			check(call(pool))
		}
	}
	ordered(t, ahead, stamp(t, db.primary, clockOffBy(0)))
}

// writeAhead commits transactions whose stamps are ahead of every wall clock, and returns the last.
func writeAhead(t *testing.T, db *database) (last hlc.Timestamp) {
	for n := range 50 { // more than nextval would log ahead
		_, text, err := sqlWriter(db.primary)(t.Context(), clockOffBy(time.Minute+time.Duration(n%40)*time.Second), 0)
		last = must(hlc.Parse(must(text, err)))
	}
	return last
}

func TestTheOrderSurvivesACrashAndAPromotion(t *testing.T) {
	db := newCluster(t, pgmw.Schema, rows)
	last := writeAhead(t, db)
	check(db.cluster.Crash("primary"))
	check(db.cluster.Restart())
	db.primary = open(t, "pgx", db.at(db.cluster.Primary))
	ordered(t, last, stamp(t, db.primary, clockOffBy(0)))

	last = writeAhead(t, db)
	check(db.stage()(bounded(t)))
	check(db.cluster.Crash("primary"))
	must(db.replica.Exec(`SELECT pg_promote()`))
	ordered(t, last, stamp(t, db.replica, clockOffBy(0)))
}

// The server restarts by itself, keeps its start time, and may have lost the counter's last values.
func TestOneBackendsCrashChangesTheNodeID(t *testing.T) {
	db := newCluster(t, pgmw.Schema)
	before := stamp(t, db.primary, clockOffBy(0))
	if at := version(db.primary, `SELECT hence.stamp()`); at.Node() != before.Node() {
		t.Errorf("Stamp gave %v, and hence.stamp %v", before, at)
	}
	tx := begin(t, db.primary)
	check(must(os.FindProcess(value[int](tx.QueryRow(`SELECT pg_backend_pid()`)))).Kill())
	eventually(t, func() bool {
		var after hlc.Timestamp
		return db.primary.QueryRow(`SELECT hence.stamp()`).Scan(&after) == nil && after.Node() != before.Node()
	})
}

func TestTheOrderSurvivesADumpAndRestore(t *testing.T) {
	db, restored := newDatabase(t, pgmw.Schema, rows), newDatabase(t)
	last, dump := writeAhead(t, db), filepath.Join(t.TempDir(), "dump")
	db.run(t, "pg_dump", "--format=custom", "-f", dump)
	restored.run(t, "pg_restore", dump)
	ordered(t, last, stamp(t, restored.primary, clockOffBy(0)))
}
