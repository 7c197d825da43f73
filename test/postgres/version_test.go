package postgres_test

import (
	"context"
	"database/sql"
	"fmt"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/pgmw"
)

const (
	items   = `CREATE TABLE items (id int PRIMARY KEY, n int DEFAULT 0, hlc text)`
	trigger = `CREATE TRIGGER hlc BEFORE INSERT OR UPDATE ON items FOR EACH ROW EXECUTE FUNCTION hence.stamp_row()`
)

type querier interface {
	QueryRow(query string, args ...any) *sql.Row
}

// version returns the timestamp that statement selects, which must be in the canonical form.
func version(q querier, statement string, args ...any) hlc.Timestamp {
	text := value[string](q.QueryRow(statement, args...))
	if at := hlc.MustParse(text); at.String() == text {
		return at
	}
	panic(text + " is not canonical")
}

func rising(t *testing.T, stamps ...hlc.Timestamp) {
	t.Helper()
	for i := 1; i < len(stamps); i++ {
		ordered(t, stamps[i-1], stamps[i])
	}
}

func ahead(d time.Duration) hlc.Timestamp {
	return hlc.NewTimestamp(time.Now().Add(d).UnixNano(), 0xab)
}

// contend has writers with wrong clocks call write, which raises one row's n from 0, or fails for a conflict.
func contend(t *testing.T, write func(clock *hlc.Clock) (n int, version hlc.Timestamp, err error)) {
	const writers, each = 6, 15
	var versions [writers * each]hlc.Timestamp
	var running sync.WaitGroup
	for w := range writers {
		running.Go(func() {
			for done := 0; done < each; {
				clock := clockOffBy(time.Duration(w-3) * time.Minute)
				before := clock.Now()
				if n, at, err := write(clock); err == nil {
					ordered(t, before, at)
					versions[n-1], done = at, done+1
				} else if !strings.Contains(err.Error(), "could not serialize") {
					panic(err)
				}
			}
		})
	}
	running.Wait()
	rising(t, versions[:]...)
}

func TestVersionsFollowTheOrderOfWrites(t *testing.T) {
	db := newDatabase(t, pgmw.Schema, items+` PARTITION BY HASH (id)`, trigger,
		`CREATE TABLE part PARTITION OF items FOR VALUES WITH (MODULUS 1, REMAINDER 0)`, `INSERT INTO items VALUES (1)`)
	pools := map[string]*sql.DB{"direct": db.primary}
	if db.cluster.Pooler != "" {
		pools["pooler"] = open(t, "postgres", db.at(db.cluster.Pooler))
	}
	for name, pool := range pools {
		for _, level := range []sql.IsolationLevel{sql.LevelReadCommitted, sql.LevelRepeatableRead, sql.LevelSerializable} {
			for kind, statement := range map[string]string{
				"update":    `UPDATE items SET n = n + 1, hlc = $1 RETURNING n, hlc`,
				"upsert":    `INSERT INTO items VALUES (1, 0, $1) ON CONFLICT (id) DO UPDATE SET n = items.n + 1, hlc = excluded.hlc RETURNING n, hlc`,
				"no column": `UPDATE items SET n = n + 1 RETURNING n, hence.stamp($1)`,
			} {
				t.Run(fmt.Sprint(name, ", ", level, ", ", kind), func(t *testing.T) {
					db.exec(`UPDATE items SET n = 0`)()
					contend(t, func(clock *hlc.Clock) (n int, at hlc.Timestamp, err error) {
						tx := must(pool.BeginTx(t.Context(), &sql.TxOptions{Isolation: level}))
						defer tx.Rollback() //nolint:errcheck // it has nothing to undo after Commit
						if err := tx.QueryRow(statement, clock.Stamp()).Scan(&n, &at); err != nil {
							return n, at, err
						}
						return n, at, tx.Commit()
					})
				})
			}
		}
	}
}

func TestEachRowOfABulkStatementGetsItsOwnVersion(t *testing.T) {
	db := newDatabase(t, pgmw.Schema, items, `INSERT INTO items SELECT generate_series(1, 2500)`, trigger)
	conn := must(pgx.Connect(t.Context(), db.at(db.cluster.Primary)))
	defer conn.Close(context.Background())
	last := ahead(0)
	for _, write := range []func(){
		db.exec(`UPDATE items SET hlc = NULL WHERE hlc IS NULL`), // rows from before the trigger
		db.exec(`UPDATE items SET hlc = '` + ahead(time.Minute).String() + `'`),
		func() {
			db.exec(`TRUNCATE items`)()
			must(conn.CopyFrom(t.Context(), pgx.Identifier{"items"}, []string{"id"}, pgx.CopyFromSlice(2500, func(id int) ([]any, error) { return []any{id}, nil })))
		},
	} {
		write()
		after := version(db.primary, `SELECT hence.stamp()`)
		rising(t, last, version(db.primary, `SELECT min(hlc) FROM items`), version(db.primary, `SELECT max(hlc) FROM items`), after)
		if distinct := value[int](db.primary.QueryRow(`SELECT count(DISTINCT hlc) FROM items`)); distinct != 2500 {
			t.Errorf("2500 rows have %d versions", distinct)
		}
		last = after
	}
}

func TestABulkStatementThatWaitsComesAfterWhatItWaitedFor(t *testing.T) {
	db := newDatabase(t, pgmw.Schema, items, trigger, `INSERT INTO items VALUES (1), (2)`)
	other, done := begin(t, db.primary), make(chan hlc.Timestamp)
	must(other.Exec(`SELECT FROM items WHERE id = 2 FOR UPDATE`))
	go func() {
		done <- version(db.primary, `WITH changed AS (UPDATE items SET n = 1 RETURNING id, hlc) SELECT hlc FROM changed WHERE id = 2`)
	}()
	db.awaitBlocked(t)
	waitedFor := version(other, `SELECT hence.stamp()`)
	check(other.Commit())
	ordered(t, waitedFor, <-done)
}

func (db *database) awaitBlocked(t *testing.T) {
	await(t, db.primary, `SELECT count(*) > 0 FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'transactionid'`)
}

func TestARowsVersionRisesAfterTheCounterIsLost(t *testing.T) {
	db := newDatabase(t, pgmw.Schema, items, trigger)
	last := version(db.primary, `INSERT INTO items VALUES (1, 0, $1) RETURNING hlc`, ahead(time.Minute))
	for _, passed := range []any{nil, "", "zzz", ahead(time.Hour), ahead(0)} {
		db.exec(`ALTER SEQUENCE hence.clock RESTART`)()
		at := version(db.primary, `UPDATE items SET hlc = $1 RETURNING hlc`, passed)
		ordered(t, last, at)
		last = at
	}
	restored := ahead(5 * time.Minute)
	db.exec(fmt.Sprint(`ALTER SEQUENCE hence.clock RESTART `, restored.UnixNano()))()
	ordered(t, restored, version(db.primary, `SELECT hence.stamp()`))
}

// The database follows exactly those stamps that Parse accepts and that are within the limit.
func TestBadValuesAreIgnoredAndReported(t *testing.T) {
	db := newDatabase(t, pgmw.Schema, items, trigger, `INSERT INTO items VALUES (1)`)
	warnings, config := 0, must(pgx.ParseConfig(db.at(db.cluster.Primary)))
	config.OnNotice = func(*pgconn.PgConn, *pgconn.Notice) { warnings++ }
	conn := must(pgx.ConnectConfig(t.Context(), config))
	defer conn.Close(context.Background())

	good, rng := ahead(10*time.Minute).String(), rand.New(rand.NewPCG(1, 1))
	values := []string{good, strings.ToLower(good), strings.ToUpper(good), " " + good + "\n", good + "~s.1.2~a.3", good + "," + good, good + "~" + strings.Repeat("x", 300),
		"", "infinity", "now", "'; --", strings.Repeat("é", 1e5), hlc.Timestamp{}.String(), ahead(16 * time.Minute).String(), "9999" + good[4:], "2200-02-30" + good[10:]}
	for range 200 {
		changed := []rune(good)
		changed[rng.IntN(len(changed))] = []rune("0169afgTZ:-. ٣")[rng.IntN(14)]
		values = append(values, string(changed))
	}
	for _, text := range values {
		for _, statement := range []string{`SELECT hence.stamp($1)`, `UPDATE items SET hlc = $1 RETURNING hlc`} {
			must(conn.Exec(t.Context(), `SET synchronous_commit = off; SELECT setval('hence.clock', 1); TRUNCATE items; INSERT INTO items VALUES (1)`))
			floor, at := ahead(-time.Millisecond), hlc.Timestamp{}
			check(conn.QueryRow(t.Context(), statement, text).Scan(&at))
			ceiling := ahead(time.Millisecond)
			if given, err := hlc.Parse(text); err == nil && given.After(ceiling) && given.Before(ahead(15*time.Minute)) {
				floor, ceiling = given, hlc.NewTimestamp(given.UnixNano()+2000, 0)
			}
			if !at.After(floor) || !at.Before(ceiling) {
				t.Errorf("%s with %.60q gave %v", statement, text, at)
			}
		}
	}
	if warnings == 0 || warnings > 3 {
		t.Errorf("there were %d warnings, want one a minute", warnings)
	}
}

func TestNoSettingChangesAVersion(t *testing.T) {
	db := newDatabase(t, pgmw.Schema, `CREATE COLLATION loose (provider = icu, locale = 'da-u-kn-ks-level1', deterministic = false)`,
		strings.Replace(items, "text", "varchar(47) COLLATE loose", 1), trigger, `INSERT INTO items VALUES (1), (2)`,
		`CREATE FUNCTION clock_timestamp() RETURNS timestamptz LANGUAGE sql AS 'SELECT to_timestamp(0)'`,
		`CREATE FUNCTION to_char(timestamp, text) RETURNS text LANGUAGE sql AS 'SELECT $2'`)
	node := stamp(t, db.primary, clockOffBy(0)).Node()
	for n, setting := range []string{`TimeZone = 'Pacific/Kiritimati'`, `TimeZone = 'America/St_Johns'`, `DateStyle = 'German, DMY'`, `IntervalStyle = sql_standard`,
		`search_path = public, pg_catalog`, `search_path = ''`, `standard_conforming_strings = off`, `extra_float_digits = -15`, `bytea_output = escape`,
		`plpgsql.variable_conflict = use_column`, `plpgsql.extra_errors = 'all'`, `stats_fetch_consistency = snapshot`, `array_nulls = off`, `hence.last = 'x'`, `exit_on_error = on`} {
		tx := begin(t, open(t, "pgx", db.at(db.cluster.Primary))) // a new session parses the functions afresh
		must(tx.Exec(`SET LOCAL ` + setting))
		for turn, statement := range []string{`SELECT hence.stamp($1)`, `UPDATE public.items SET hlc = $1 RETURNING hlc`} {
			given := ahead(time.Minute + time.Duration(2*n+turn)*time.Second)
			if at := version(tx, statement, given); !at.After(given) || at.Time().Sub(given.Time()) > time.Millisecond || at.Node() != node {
				t.Errorf("with %s, %s gave %v after %v", setting, statement, at, given)
			}
		}
		check(tx.Commit())
	}
}

func TestTheTriggerNeedsNoPrivilegeAndLendsNone(t *testing.T) {
	db := newDatabase(t, `ALTER DEFAULT PRIVILEGES REVOKE EXECUTE ON FUNCTIONS FROM PUBLIC`, pgmw.Schema, items, trigger, `GRANT ALL ON items TO PUBLIC`)
	role, pool := db.as(t, db.cluster.Primary)
	given := ahead(time.Minute)
	ordered(t, given, version(pool, `INSERT INTO items VALUES (1, 0, $1) RETURNING hlc`, given))

	db.exec(`GRANT USAGE ON SCHEMA hence TO ` + role + `; GRANT SELECT ON hence.clock TO ` + role)()
	failsWith(t, pool.QueryRow(`SELECT hence.stamp()`).Scan(new(string)), "permission denied")
	_, err := pool.Exec(`CREATE TEMP TABLE mine (); CREATE DOMAIN pg_temp.checked AS text CHECK (VALUE <> ''); ALTER TABLE mine ADD hlc pg_temp.checked;` +
		strings.Replace(trigger, "items", "mine", 1) + `; INSERT INTO mine DEFAULT VALUES`)
	failsWith(t, err, "has the type text")
	tx := begin(t, open(t, "pgx", strings.Replace(db.at(db.cluster.Primary), "postgres@", role+"@", 1)))
	must(tx.Exec(`CREATE DOMAIN pg_temp.text AS varchar CHECK (current_user = session_user); SELECT hence.raise_past('', 'x')`))
	must(tx.Exec(`UPDATE items SET hlc = $1`, ahead(2*time.Minute))) // fails if the role's type runs with the owner's rights
	check(tx.Commit())
	db.exec(`GRANT UPDATE ON hence.clock TO ` + role)()
	ordered(t, given, version(pool, `SELECT hence.stamp()`))
}

func TestATriggerThatCouldSetNothingIsAnError(t *testing.T) {
	db := newDatabase(t, pgmw.Schema, items, strings.Replace(trigger, "BEFORE", "AFTER", 1))
	_, err := db.primary.Exec(`INSERT INTO items VALUES (1)`)
	failsWith(t, err, "BEFORE INSERT OR UPDATE")
}
