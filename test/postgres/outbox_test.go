package postgres_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/hence/hence/pgmw"
)

const outbox = `CREATE TABLE outbox (id bigint PRIMARY KEY, sent boolean DEFAULT false)`

// exec returns a step that runs statement on the primary.
func (db *database) exec(statement string) func() {
	return func() { must(db.primary.Exec(statement)) }
}

func TestOutboxStageWaitsForKeysOfAnyType(t *testing.T) {
	db := newDatabase(t, outbox)
	for _, key := range []string{
		`id`, `md5(id::text)::uuid`, `id || E',"\\\n{é} '`, `int8send(id)`, `id / 7.0`, `id / 7.0::float8`, `to_timestamp(id)`,
		`ROW(id, 'a')`, `ARRAY[id, 1]`, `json_build_object('id', id)`, `point(id, 1)`, `nullif(id, 1)`, `repeat('x', id::int - 1)`,
	} {
		for _, backlog := range []int{3, 1200} {
			t.Run(fmt.Sprint(backlog, " of ", key), func(t *testing.T) {
				db.exec(fmt.Sprintf(`TRUNCATE outbox; INSERT INTO outbox SELECT generate_series(1, %d)`, backlog))()
				relay := steps(t, db.primary, map[int]func(){
					2: db.exec(`INSERT INTO outbox VALUES (2000)`), // is never sent
					4: db.exec(`UPDATE outbox SET sent = true WHERE id BETWEEN 2 AND 1999`),
					8: db.exec(`DELETE FROM outbox WHERE id = 1`),
				})
				check(pgmw.OutboxStage(relay.query, `SELECT `+key+` FROM outbox WHERE NOT sent`)(bounded(t)))
			})
		}
	}
}

func TestOutboxStageWithRowsThatCommitOutOfOrder(t *testing.T) {
	db := newDatabase(t, outbox)
	early, never := begin(t, db.primary), begin(t, db.primary)
	must(never.Exec(`INSERT INTO outbox VALUES (1)`))
	must(early.Exec(`INSERT INTO outbox VALUES (2)`))
	db.exec(`INSERT INTO outbox VALUES (3, true), (4, false)`)()
	check(early.Commit())
	relay := steps(t, db.primary, map[int]func(){
		2: func() { check(never.Commit()) }, // after the call, so it does not count
		3: db.exec(`UPDATE outbox SET sent = true WHERE id = 4`),
		6: db.exec(`UPDATE outbox SET sent = true WHERE id = 2`),
	})
	check(pgmw.OutboxStage(relay.query, "SELECT id FROM outbox WHERE NOT sent -- a comment")(bounded(t)))
}

func TestOutboxStageReadsAMillionKeysOnlyAFewTimes(t *testing.T) {
	db := newDatabase(t, strings.Replace(outbox, "TABLE", "UNLOGGED TABLE", 1), `INSERT INTO outbox SELECT generate_series(1, 1000000)`)
	relay := steps(t, db.primary, map[int]func(){
		6: db.exec(`BEGIN; TRUNCATE outbox; INSERT INTO outbox VALUES (0), (-1), (1000001), (500000); COMMIT`),
		9: db.exec(`DELETE FROM outbox WHERE id = 500000`),
	})
	check(pgmw.OutboxStage(relay.query, `SELECT id FROM outbox;`)(bounded(t)))
	if slices.Contains(relay.asked[1:6], relay.asked[0]) {
		t.Errorf("while nothing was sent, the queries were %q", relay.asked[:6])
	}
}

func TestOutboxStageSaysWhatIsWrong(t *testing.T) {
	db := newDatabase(t, outbox)
	const unsent = `SELECT id FROM outbox`
	counted := &probe{pool: db.primary}
	if err := pgmw.OutboxStage(counted.query, unsent)(bounded(t)); err != nil || len(counted.asked) != 1 {
		t.Errorf("an empty outbox gave %v after %q", err, counted.asked)
	}

	db.exec(`INSERT INTO outbox VALUES (1), (2)`)()
	ctx, giveUp := context.WithCancel(t.Context())
	err := pgmw.OutboxStage(steps(t, db.primary, map[int]func(){3: giveUp}).query, unsent)(ctx)
	if failsWith(t, err, "2 rows of the outbox are unsent"); !errors.Is(err, context.Canceled) {
		t.Errorf("the error is %v", err)
	}

	_, stranger := db.as(t, db.cluster.Primary)
	failsWith(t, pgmw.OutboxStage(stranger.QueryRowContext, unsent)(bounded(t)), "permission denied", "GRANT SELECT")
	failsWith(t, pgmw.OutboxStage(db.primary.QueryRowContext, "outbox")(bounded(t)), "pass a SELECT")
}

func TestOutboxStageTakesNoOutboxThatItCannotSeeForEmpty(t *testing.T) {
	db := newDatabase(t, outbox, `CREATE VIEW unsent AS SELECT id FROM outbox`, `GRANT SELECT ON outbox, unsent TO PUBLIC`)
	failsWith(t, impatiently(t, pgmw.OutboxStage(db.replica.QueryRowContext, `SELECT id FROM outbox`)), "a standby answered")

	_, tenant := db.as(t, db.cluster.Primary)
	direct, viewed := pgmw.OutboxStage(tenant.QueryRowContext, `SELECT id FROM outbox`), pgmw.OutboxStage(tenant.QueryRowContext, `SELECT id FROM unsent`)
	check(direct(bounded(t)))
	db.exec(`ALTER TABLE outbox ENABLE ROW LEVEL SECURITY; INSERT INTO outbox VALUES (1)`)()
	failsWith(t, direct(bounded(t)), "row-level security", "BYPASSRLS")
	failsWith(t, impatiently(t, viewed), "1 rows")
	db.exec(`DELETE FROM outbox`)()
	check(viewed(bounded(t)))
	if setting := value[string](tenant.QueryRow(`SHOW row_security`)); setting != "on" {
		t.Errorf("the stage left row_security %s", setting)
	}
}
