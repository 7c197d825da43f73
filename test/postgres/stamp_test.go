package postgres_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlctest"
	"github.com/hence/hence/pgmw"
)

const (
	rows     = `CREATE TABLE rows AS SELECT generate_series(0, 3) AS id, 0 AS version`
	increase = `UPDATE rows SET version = version + 1 WHERE id = $1 RETURNING version`
)

// A writer updates a row and stamps, in one transaction.
type writer func(ctx context.Context, clock *hlc.Clock, id int) (version int, stamp string, err error)

func sqlWriter(pool *sql.DB) writer {
	return func(ctx context.Context, clock *hlc.Clock, id int) (version int, stamp string, err error) {
		tx := must(pool.BeginTx(ctx, nil))
		check(tx.QueryRowContext(ctx, increase, id).Scan(&version))
		stamp, err = pgmw.Stamp(ctx, tx.QueryRowContext, clock)
		return version, stamp, errors.Join(err, tx.Commit())
	}
}

func pgxWriter(t *testing.T, url string) writer {
	pool := must(pgxpool.New(t.Context(), url+"&pool_max_conns=8"))
	t.Cleanup(pool.Close)
	return func(ctx context.Context, clock *hlc.Clock, id int) (version int, stamp string, err error) {
		err = pgx.BeginFunc(ctx, pool, func(tx pgx.Tx) error {
			check(tx.QueryRow(ctx, increase, id).Scan(&version))
			stamp, err = pgmw.Stamp(ctx, tx.QueryRow, clock)
			return err
		})
		return version, stamp, err
	}
}

func TestStampsFollowTheOrderOfWritesWhateverTheClocksSay(t *testing.T) {
	db := newDatabase(t, pgmw.Schema, rows)
	direct, pooler := db.at(db.cluster.Primary), db.at(db.cluster.Pooler)
	for name, connect := range map[string]func(*testing.T) writer{
		"database/sql": func(*testing.T) writer { return sqlWriter(db.primary) },
		"pq":           func(t *testing.T) writer { return sqlWriter(open(t, "postgres", direct)) },
		"pgx":          func(t *testing.T) writer { return pgxWriter(t, direct) },
		"pooler, pq":   func(t *testing.T) writer { return sqlWriter(open(t, "postgres", pooler)) },
		"pooler, pgx":  func(t *testing.T) writer { return pgxWriter(t, pooler+"&default_query_exec_mode=exec") },
		"pooler, text": func(t *testing.T) writer { return pgxWriter(t, pooler+"&default_query_exec_mode=simple_protocol") },
	} {
		t.Run(name, func(t *testing.T) {
			if strings.HasPrefix(name, "pooler") && pooler == "" {
				t.Skip("needs PgBouncer: apt-get install pgbouncer")
			}
			must(db.primary.Exec(`UPDATE rows SET version = 0; SELECT setval('hence.clock', 1)`))
			const writers, each = 8, 40
			ctx, write := bounded(t), connect(t)
			var stamps [4][writers * each / 4]hlc.Timestamp // by row and version
			var running sync.WaitGroup
			for w := range writers {
				running.Go(func() {
					for n := range each {
						// Each write is by a new process, which has learned nothing.
						clock, id := clockOffBy(time.Duration(w-4)*time.Minute), (w+n)%4
						before := clock.Now()
						version, stamp, err := write(ctx, clock, id)
						at := must(hlc.Parse(must(stamp, err)))
						ordered(t, before, at)
						ordered(t, at, clock.Now())
						stamps[id][version-1] = at
					}
				})
			}
			running.Wait()
			seen := map[int64]bool{}
			for _, row := range stamps {
				for version, at := range row {
					if seen[at.UnixNano()] = true; version > 0 {
						ordered(t, row[version-1], at)
					}
				}
			}
			if len(seen) != writers*each {
				t.Errorf("%d writes have %d times", writers*each, len(seen))
			}
		})
	}
}

// Without the lock, a slow writer would put back the value that it had read.
func TestTheCounterNeverGoesBackOrRepeatsUnderContention(t *testing.T) {
	db := newDatabase(t, pgmw.Schema, items, trigger, `CREATE TABLE ticks (hlc text)`)
	var running sync.WaitGroup
	for _, insert := range []string{
		`INSERT INTO ticks SELECT hence.to_text(hence.tick(1, 0)) FROM generate_series(1, 10000)`,
		`INSERT INTO ticks SELECT hence.stamp() FROM generate_series(1, 10000)`,
		`INSERT INTO items SELECT generate_series(1, 10000)`,
		`INSERT INTO items SELECT generate_series(10001, 20000)`,
	} {
		running.Go(func() { must(db.primary.Exec(insert)) })
	}
	running.Wait()
	if distinct := value[int](db.primary.QueryRow(`SELECT count(*) FROM (SELECT hlc FROM ticks UNION SELECT hlc FROM items) AS all_`)); distinct != 40000 {
		t.Errorf("40000 ticks gave %d values", distinct)
	}
}

func TestALockTimeoutDoesNotFailAWriterThatWaitsForTheCounter(t *testing.T) {
	db := newDatabase(t, pgmw.Schema)
	holder, writer, done := begin(t, db.primary), begin(t, db.primary), make(chan string)
	must(holder.Exec(`SELECT pg_advisory_xact_lock(1751477859, 1)`))
	must(writer.Exec(`SET LOCAL lock_timeout = 1`))
	go func() {
		done <- value[string](writer.QueryRow(`SELECT current_setting('lock_timeout') FROM hence.stamp()`))
	}()
	await(t, db.primary, `SELECT count(*) > 0 FROM pg_locks WHERE locktype = 'advisory' AND clock_timestamp() - waitstart > '50 ms'`)
	if check(holder.Commit()); <-done != "1ms" {
		t.Error("hence.stamp changed the lock_timeout")
	}
}

func TestOpenTransactionsNeitherBlockNorAbortEachOther(t *testing.T) {
	db := newDatabase(t, pgmw.Schema, `CREATE TABLE outbox (stamp text)`)
	for _, level := range []sql.IsolationLevel{sql.LevelReadCommitted, sql.LevelRepeatableRead, sql.LevelSerializable} {
		var open []*sql.Tx
		for range 3 {
			open = append(open, must(db.primary.BeginTx(bounded(t), &sql.TxOptions{Isolation: level})))
		}
		var last hlc.Timestamp
		for turn := range 9 {
			tx, clock := open[turn%3], clockOffBy(-time.Duration(turn)*time.Minute)
			check(pgmw.Receive(bounded(t), tx.QueryRowContext, clock))
			ordered(t, last, clock.Now())
			added := value[hlc.Timestamp](tx.QueryRow(`INSERT INTO outbox VALUES (hence.stamp($1)) RETURNING stamp`, clock.Now()))
			ordered(t, last, added)
			last = must(hlc.Parse(must(pgmw.Stamp(bounded(t), tx.QueryRowContext, clockOffBy(-time.Duration(turn)*time.Minute)))))
			ordered(t, added, last)
		}
		for _, tx := range open {
			if err := tx.Commit(); err != nil {
				t.Errorf("%v: %v", level, err)
			}
		}
	}
}

func TestACancelledOrKilledWriterLeavesNothingLocked(t *testing.T) {
	db := newDatabase(t, pgmw.Schema)
	for _, end := range []string{"pg_cancel_backend", "pg_terminate_backend"} {
		for range 10 {
			// It spends most of its time holding the lock, and keeps its transaction open afterwards.
			tx := begin(t, db.primary)
			pid, ended := value[int](tx.QueryRow(`SELECT pg_backend_pid()`)), make(chan error)
			before := value[int64](db.primary.QueryRow(`SELECT last_value FROM hence.clock`))
			go func() {
				_, err := tx.Exec(`DO $$ BEGIN FOR i IN 1..1e7 LOOP PERFORM hence.tick(1, 0), hence.stamp(); END LOOP; END $$`)
				ended <- err
			}()
			await(t, db.primary, fmt.Sprint(`SELECT last_value > `, before, ` FROM hence.clock`))
			must(db.primary.Exec(`SELECT `+end+`($1)`, pid))
			if <-ended == nil {
				t.Fatal("the query was not ended")
			}
			stamp(t, db.primary, clockOffBy(0))
		}
	}
}

func TestStampIsOneQueryAndLeavesTheSessionAlone(t *testing.T) {
	db := newDatabase(t, pgmw.Schema, items, trigger, `CREATE SEQUENCE ids START 7`)
	tx, queries := begin(t, db.primary), 0
	must(tx.Exec(`INSERT INTO items VALUES (nextval('ids')); SET search_path = ''`))
	must(pgmw.Stamp(t.Context(), func(ctx context.Context, statement string, args ...any) *sql.Row {
		queries++
		return tx.QueryRowContext(ctx, statement, args...)
	}, clockOffBy(0)))
	if id := value[int](tx.QueryRow(`SELECT lastval()`)); id != 7 || queries != 1 {
		t.Errorf("lastval() is %d, after %d queries", id, queries)
	}
}

func TestStampRefusesToComeBeforeTheWrites(t *testing.T) {
	db := newDatabase(t, pgmw.Schema, rows)
	tx := begin(t, db.primary)
	must(tx.Exec(`SELECT FROM rows`))
	for _, q := range []pgmw.Query[*sql.Row]{db.primary.QueryRowContext, db.replica.QueryRowContext, tx.QueryRowContext, tx.QueryRowContext} {
		_, err := pgmw.Stamp(t.Context(), q, clockOffBy(0))
		failsWith(t, err, "hence.stamp($1)", "pgmw.Receive")
	}
	must(tx.Exec(`SELECT FROM rows WHERE id = 1 FOR UPDATE`))
	must(pgmw.Stamp(t.Context(), tx.QueryRowContext, clockOffBy(0)))
}

func TestTimeStopsNoWrite(t *testing.T) {
	db := newDatabase(t, pgmw.Schema)
	var last hlc.Timestamp
	for _, c := range []struct {
		offset, limit time.Duration
		unordered     bool
		counterLead   time.Duration // at most
	}{
		{16 * time.Minute, 15 * time.Minute, true, 0},
		{2 * time.Minute, time.Minute, true, 0},
		{-16 * time.Minute, 15 * time.Minute, true, 0},
		{14 * time.Minute, 15 * time.Minute, false, 14 * time.Minute},
		{-3 * time.Minute, 15 * time.Minute, true, 14 * time.Minute},
		{time.Hour, hlc.NoLimit, false, time.Hour},
		{0, 15 * time.Minute, true, time.Hour},
	} {
		var reported atomic.Bool
		clock := clockOffBy(c.offset, hlc.WithMaxOffset(c.limit), hlc.WithObserver(func(e hlc.Event) {
			reported.Store(reported.Load() || e.Kind == hlc.Unordered)
		}))
		at := stamp(t, db.primary, clock)
		if ordered(t, last, at); reported.Load() != c.unordered || time.Until(at.Time()) > c.counterLead || clock.Stats().Skew != 0 {
			t.Errorf("%+v: got %v, a skew of %v, and reported is %v", c, at, clock.Stats().Skew, reported.Load())
		}
		last = at
	}
	err := pgmw.Receive(t.Context(), db.primary.QueryRowContext, clockOffBy(0))
	if failsWith(t, err, "SELECT setval('hence.clock', 1)"); !errors.Is(err, hlc.ErrTooFarAhead) {
		t.Errorf("Receive of a counter an hour ahead: %v", err)
	}
}

// The fleet's time is simulated, and lies in the server's past.
func TestAFleetThatSharesOnlyTheDatabaseHeals(t *testing.T) {
	const lead, step = 10 * time.Minute, 10 * time.Second
	for name, c := range map[string]struct {
		life       int // in steps
		readsFirst bool
	}{"long-lived": {1000, false}, "short-lived": {12, false}, "short-lived, reading": {12, true}} {
		db, real := newDatabase(t, pgmw.Schema), hlctest.NewManual(time.Now().Add(-24*time.Hour))
		start, _ := real.Read()
		stamp(t, db.primary, clockOn(hlctest.NewManual(start.Add(lead))))
		tx := begin(t, db.primary)
		must(tx.Exec(`SELECT txid_current()`))
		var pods [3]*hlc.Clock
		consumer := clockOn(real)
		for n := range int((5*time.Minute + 4*lead) / step) {
			real.Advance(step)
			for i := range pods {
				if pods[i] == nil || (n+4*i)%c.life == 0 {
					pods[i] = clockOn(real)
				}
				if c.readsFirst {
					check(pgmw.Receive(t.Context(), db.primary.QueryRowContext, pods[i]))
				}
				check(consumer.Receive(must(pgmw.Stamp(t.Context(), tx.QueryRowContext, pods[i]))).Err)
			}
		}
		now, _ := real.Read()
		for _, at := range []hlc.Timestamp{stamp(t, db.primary, pods[0]), consumer.Now()} {
			if left := at.Time().Sub(now); left > 500*time.Millisecond {
				t.Errorf("%s processes are still %v ahead", name, left)
			}
		}
	}
}

func TestASigningFleetAcceptsTheStamps(t *testing.T) {
	db, keys := newDatabase(t, pgmw.Schema), hlc.WithKeyring(must(hlc.NewKeyring(make([]byte, 32))))
	for _, offset := range []time.Duration{time.Minute, 0} { // the second takes the counter's time, and not its own
		writer := clockOffBy(offset, keys)
		text := must(stampText(t, db.primary, writer))
		receipt := clockOffBy(0, keys).Receive(text)
		if receipt.Err != nil || receipt.Remote.Node() == writer.Node() || strings.HasSuffix(text, "~a.9999") != (offset == 0) {
			t.Errorf("%s of node %v: %v", text, writer.Node(), receipt.Err)
		}
	}
}

func TestStampsOfTwoDatabasesDifferWhereTheirCountersAgree(t *testing.T) {
	wall := hlctest.NewManual(time.Now())
	a := stamp(t, newDatabase(t, pgmw.Schema).primary, clockOn(wall))
	b := stamp(t, newDatabase(t, pgmw.Schema).primary, clockOn(wall))
	if a.UnixNano() != b.UnixNano() || a == b {
		t.Errorf("the stamps are %v and %v", a, b)
	}
}

func TestAReaderComesAfterWhatItHasRead(t *testing.T) {
	db := newDatabase(t, pgmw.Schema, rows)
	ctx, fast := bounded(t), clockOffBy(5*time.Minute)
	check(pgmw.Receive(ctx, db.replica.QueryRowContext, clockOffBy(0))) // before any stamp
	for range 20 {
		version, text, err := sqlWriter(db.primary)(ctx, fast, 0)
		written := must(hlc.Parse(must(text, err)))
		for _, server := range []*sql.DB{db.replica, db.primary} {
			await(t, server, fmt.Sprint(`SELECT version = `, version, ` FROM rows WHERE id = 0`))
			reader := clockOffBy(-5 * time.Minute)
			check(pgmw.Receive(ctx, server.QueryRowContext, reader))
			ordered(t, written, reader.Now())
		}
	}
}
