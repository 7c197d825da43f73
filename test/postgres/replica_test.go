package postgres_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/pgmw"
)

const notes = `CREATE TABLE notes (n int)`

func TestReplicaStageWaitsForWhatWasCommittedAndNoMore(t *testing.T) {
	db := newDatabase(t, notes)
	resume := db.pauseReplay(t)
	must(db.primary.Exec(`INSERT INTO notes VALUES (1)`))
	ctx, giveUp := context.WithCancel(t.Context())
	err := pgmw.ReplicaStage(db.primary.QueryRowContext, steps(t, db.replica, map[int]func(){5: giveUp}).query)(ctx)
	if failsWith(t, err, "bytes of write-ahead log behind"); !errors.Is(err, context.Canceled) {
		t.Errorf("the error is %v", err)
	}

	replica := steps(t, db.replica, map[int]func(){4: func() {
		resume()
		check(db.stage()(bounded(t)))
		db.pauseReplay(t)
		must(db.primary.Exec(`INSERT INTO notes VALUES (2)`))
	}})
	check(pgmw.ReplicaStage(db.primary.QueryRowContext, replica.query)(bounded(t)))
	if sum := value[int](db.replica.QueryRow(`SELECT sum(n) FROM notes`)); sum != 1 {
		t.Errorf("the replica's sum is %d", sum)
	}
}

// Left alone, this primary would take ten seconds or more to flush.
func TestReplicaStageOnAPrimaryThatIsSlowToFlush(t *testing.T) {
	db := newCluster(t, notes, `ALTER SYSTEM SET wal_writer_delay = '10s'`, `ALTER SYSTEM SET synchronous_commit = off`,
		`ALTER SYSTEM SET autovacuum = off`, `SELECT pg_reload_conf()`)
	_, primary := db.as(t, db.cluster.Primary)
	_, replica := db.as(t, db.cluster.Replica)
	stage, idle, written := pgmw.ReplicaStage(primary.QueryRowContext, replica.QueryRowContext), begin(t, db.primary), 0
	write := func() {
		must(db.primary.Exec(`INSERT INTO notes VALUES (1)`))
		written++
	}
	for name, disturb := range map[string]func(){
		"an idle primary":        func() {},
		"an asynchronous commit": write,
		"a new segment":          func() { write(); must(db.primary.Exec(`SELECT pg_switch_wal()`)) },
		"an idle transaction":    func() { must(idle.Exec(`INSERT INTO notes VALUES (1)`)) },
		"a full page":            func() { write(); fillPage(t, idle, 0) },
		"just past a header":     func() { fillPage(t, idle, 8) },
	} {
		// The sum of the waits is under the patience only if the stage has the log flushed.
		ctx := bounded(t)
		for range 10 {
			disturb()
			if err := stage(ctx); err != nil {
				t.Fatalf("%s: %v", name, err)
			}
			if read := value[int](db.replica.QueryRow(`SELECT count(*) FROM notes`)); read != written {
				t.Fatalf("%s: read %d of %d notes", name, read, written)
			}
		}
	}
}

// fillPage makes the last record of the log end so many bytes after its page does.
func fillPage(t *testing.T, tx *sql.Tx, over int) {
	const offset = `(pg_current_wal_insert_lsn() - '0/0') % 8192`
	for range 100 {
		// A record has 56 bytes beside its message.
		must(tx.Exec(`SELECT pg_logical_emit_message(false, '', repeat('x', greatest(8192 - `+offset+` - 56 + $1, 300)::int))`, over))
		if at := value[int](tx.QueryRow(`SELECT ` + offset)); at == 24+over {
			return
		}
	}
	t.Fatal("no record ended with its page")
}

func TestReplicaStageFlushesUnseenByLogicalDecoding(t *testing.T) {
	db := newCluster(t, notes, `ALTER SYSTEM SET wal_level = logical`, `ALTER SYSTEM SET wal_writer_delay = '10s'`)
	check(db.cluster.Crash("primary"))
	check(db.cluster.Restart())
	db.primary = open(t, "pgx", db.at(db.cluster.Primary))
	must(db.primary.Exec(`SELECT pg_create_logical_replication_slot('capture', 'test_decoding')`))
	for range 3 {
		must(begin(t, db.primary).Exec(`INSERT INTO notes VALUES (1)`))
		check(db.stage()(bounded(t)))
	}
	const count = `SELECT count(*) FROM pg_logical_slot_peek_changes('capture', NULL, NULL) WHERE data `
	commits, others := value[int](db.primary.QueryRow(count+`~ '^COMMIT'`)), value[int](db.primary.QueryRow(count+`!~ '^(BEGIN|COMMIT)'`))
	if commits == 0 || others != 0 {
		t.Errorf("the decoder saw %d commits and %d changes", commits, others)
	}
}

func TestBothStagesWorkWithEachDriverAndThePooler(t *testing.T) {
	db := newDatabase(t, notes)
	primary, replica := db.at(db.cluster.Primary), db.at(db.cluster.Replica)
	pool := func(url string) *pgxpool.Pool {
		pool := must(pgxpool.New(t.Context(), url))
		t.Cleanup(pool.Close)
		return pool
	}
	const unsent = `SELECT n FROM notes WHERE n < 0`
	pq := open(t, "postgres", primary)
	gates := []*catchup.Gate{
		catchup.New(pgmw.OutboxStage(pq.QueryRowContext, unsent), pgmw.ReplicaStage(pq.QueryRowContext, open(t, "postgres", replica).QueryRowContext)),
	}
	urls := []string{primary}
	if pooler := db.at(db.cluster.Pooler); pooler != "" {
		urls = append(urls, pooler+"&default_query_exec_mode=exec", pooler+"&default_query_exec_mode=simple_protocol")
	}
	for _, url := range urls {
		q := pool(url).QueryRow
		gates = append(gates, catchup.New(pgmw.OutboxStage(q, unsent), pgmw.ReplicaStage(q, pool(replica).QueryRow)))
	}
	for n := range 5 * len(gates) {
		must(db.primary.Exec(fmt.Sprintf(`SET LOCAL synchronous_commit = off; INSERT INTO notes VALUES (%d)`, n)))
		check(gates[n/5].Wait(bounded(t), clockOffBy(0).Now()))
		if last := value[int](db.replica.QueryRow(`SELECT max(n) FROM notes`)); last != n {
			t.Errorf("gate %d: read %d after writing %d", n/5, last, n)
		}
	}
}

func TestOneServerAsBothPassesAtOnce(t *testing.T) {
	db := newDatabase(t, notes)
	must(begin(t, db.primary).Exec(`INSERT INTO notes VALUES (1)`))
	counted := &probe{pool: db.primary}
	check(pgmw.ReplicaStage(counted.query, counted.query)(bounded(t)))
	if len(counted.asked) != 2 {
		t.Errorf("the queries were %q", counted.asked)
	}
}

func TestReplicaStageRefusesServersThatAreNoPair(t *testing.T) {
	other, db := newCluster(t, notes), newDatabase(t)
	stage := func(primary, replica *sql.DB) error {
		return pgmw.ReplicaStage(primary.QueryRowContext, replica.QueryRowContext)(bounded(t))
	}
	failsWith(t, stage(db.replica, db.primary), "swapped")
	failsWith(t, stage(db.replica, db.replica), "swapped")
	failsWith(t, stage(db.primary, other.replica), "another cluster")
	failsWith(t, stage(other.primary, db.replica), "another cluster")
	failsWith(t, stage(db.primary, other.primary), "another cluster")
	failsWith(t, stage(db.primary, newDatabase(t).primary), "neither the first nor a streaming replica")

	// A name that comes to lead elsewhere is noticed, although the stage has passed before.
	replica := &probe{pool: other.replica}
	kept := pgmw.ReplicaStage(other.primary.QueryRowContext, replica.query)
	check(kept(bounded(t)))
	replica.pool = db.replica
	failsWith(t, kept(bounded(t)), "another cluster")

	replica.pool = other.replica
	must(other.replica.Exec(`SELECT pg_promote()`))
	failsWith(t, kept(bounded(t)), "promoted")
	check(stage(other.replica, other.replica))
}

// The primary's answer is held at an earlier moment, as that of a new primary is if the
// replica had replayed more of the old one's log.
func TestAReplicaPastThePrimarysEndIsAnError(t *testing.T) {
	db := newDatabase(t, notes)
	db.primary.SetMaxOpenConns(1)
	must(db.primary.Exec(`CREATE FUNCTION public.pg_current_wal_insert_lsn() RETURNS pg_lsn LANGUAGE sql AS $$ SELECT '0/100'::pg_lsn $$;
		SET search_path = public, pg_catalog`))
	failsWith(t, db.stage()(bounded(t)), "past the end")
}

func TestAReplicaOnAnotherTimelineHoldsTheStageUntilItFollows(t *testing.T) {
	db := newCluster(t, notes)
	strayURL := db.at(must(db.cluster.AddReplica()))
	old, promoted, stray := db.primary, db.replica, open(t, "pgx", strayURL)
	role, _ := db.as(t, db.cluster.Primary)
	check(pgmw.ReplicaStage(old.QueryRowContext, stray.QueryRowContext)(bounded(t)))
	follow := func(url string) {
		must(stray.Exec(`ALTER SYSTEM SET primary_conninfo = '` + url + `'`))
		must(stray.Exec(`SELECT pg_reload_conf()`))
	}
	follow("")
	await(t, stray, `SELECT NOT EXISTS (SELECT FROM pg_stat_wal_receiver)`)
	must(old.Exec(`INSERT INTO notes VALUES (0)`)) // so that the fork is past all that stray has
	check(db.stage()(bounded(t)))
	must(promoted.Exec(`SELECT pg_promote()`))
	must(promoted.Exec(`INSERT INTO notes VALUES (1); GRANT pg_read_all_stats TO ` + role))
	stage := pgmw.ReplicaStage(promoted.QueryRowContext, open(t, "pgx", strings.Replace(strayURL, "postgres@", role+"@", 1)).QueryRowContext)
	failsWith(t, impatiently(t, stage), "failover", "timeline 2")

	follow(db.cluster.Replica)
	check(stage(bounded(t)))
	if sum := value[int](stray.QueryRow(`SELECT sum(n) FROM notes`)); sum != 1 {
		t.Errorf("the replica's sum is %d", sum)
	}

	// The old primary was not fenced, and its positions are soon passed on the other timeline.
	must(promoted.Exec(`INSERT INTO notes SELECT generate_series(1, 10000)`))
	check(stage(bounded(t)))
	must(old.Exec(`INSERT INTO notes VALUES (2)`))
	failsWith(t, impatiently(t, pgmw.ReplicaStage(old.QueryRowContext, stray.QueryRowContext)), "failover")
}

func TestARestartOnlyProlongsTheWait(t *testing.T) {
	db := newCluster(t, notes)
	for _, stage := range []catchup.Stage{db.stage(), pgmw.OutboxStage(open(t, "postgres", db.at(db.cluster.Primary)).QueryRowContext, `SELECT n FROM notes`)} {
		check(stage(bounded(t)))
		check(db.cluster.Crash("primary"))
		failsWith(t, impatiently(t, stage), "connection refused", "deadline")
		passed := make(chan error)
		go func() { passed <- stage(bounded(t)) }()
		check(errors.Join(db.cluster.Restart(), <-passed))
	}
}
