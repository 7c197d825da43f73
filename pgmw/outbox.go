package pgmw

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"

	"github.com/hence/hence/hlc/catchup"
)

// OutboxStage returns a stage that waits until the relay has sent every row that was unsent
// when the stage was called. Later rows do not hold it up. unsent is a query that selects one
// column, the key of each unsent row, such as
//
//	SELECT id FROM outbox WHERE sent_at IS NULL
//
// The key may have any type, and rows may commit and be sent in any order. Write a key of
// several columns as ROW(a, b), and give the query no LIMIT. A key must not change, and
// must print alike in all of the pool's sessions: a timestamptz needs one time zone.
//
// q is the method of a pool on the primary, whose role is subject to no row policy on the outbox.
// The relay must mark or delete a row only after the broker has acknowledged it. A row that it
// never sends holds up every call, so leave the rows that it has given up on out of unsent.
//
// An empty outbox costs one query. The stage does not need [Schema]. It panics if q is nil
// or unsent is empty.
func OutboxStage[R Row](q Query[R], unsent string) catchup.Stage {
	if unsent = strings.TrimRight(unsent, "; \t\r\n"); q == nil || unsent == "" {
		panic(`pgmw.OutboxStage: the query is missing; pass db.QueryRowContext or pool.QueryRow, and SQL such as "SELECT id FROM outbox"`)
	}
	from := " FROM (\n" + unsent + "\n) AS unsent (key)" // unsent may end in a comment
	box := outbox[R]{
		query: q,
		// A row policy hides rows in silence, but is an error in a query that is planned with row_security
		// off. Only query_to_xml can plan one within this statement.
		keysSQL: onPrimary + `SELECT string_agg(textsend(coalesce(key::text, '')) || decode('00', 'hex'), ''), pg_is_in_recovery(),
	CASE set_config('row_security', 'off', true) WHEN 'off' THEN query_to_xml($1::text, false, true, '') IS NULL END` + from,
		policySQL: `SELECT` + from + ` LIMIT 1`,
		probeSQL:  `SELECT EXISTS (SELECT` + from + ` WHERE key = $1)`,
	}
	return func(ctx context.Context) error {
		wait := outboxWait[R]{outbox: box}
		return poll(ctx, "pgmw.OutboxStage", wait.check)
	}
}

// keyEnd follows each key in a list. No text in PostgreSQL holds it.
const keyEnd = "\x00"

type outbox[R Row] struct {
	query                        Query[R]
	keysSQL, policySQL, probeSQL string
}

// keys lists the keys of the rows that are unsent now.
func (o *outbox[R]) keys(ctx context.Context) (string, error) {
	var list []byte
	var standby bool
	err := o.query(ctx, o.keysSQL, o.policySQL).Scan(&list, &standby, new(bool))
	switch state := sqlState(err); {
	case state == "42501":
		err = fmt.Errorf("%w; GRANT SELECT on the outbox to this role, and if a row policy applies, give the role BYPASSRLS or query a view that the table's owner has made", err)
	case strings.HasPrefix(state, "42"): // bad syntax, or a missing name
		err = fmt.Errorf("%w; pass a SELECT of each unsent row's key", err)
	case standby:
		err = errors.New("a standby answered, which may lack rows of the outbox; pass a pool that reaches only the primary")
	}
	return string(list), queryError(err)
}

// longBacklog is the number of rows from which reading all keys costs much more than looking up one.
const longBacklog = 1000

// An outboxWait is one call of the stage. Rows commit out of key order, so no greatest key
// can stand for the others: it has to remember them all.
type outboxWait[R Row] struct {
	outbox[R]
	awaited string // a list of keys
	count   int    // of those keys; 0 before the first check
	// While this one of a long backlog is unsent, there is no need to read the others. It is
	// picked at random, so about half have gone when it has, in whatever order the relay works.
	sentinel    string
	cannotProbe bool
}

func (w *outboxWait[R]) check(ctx context.Context) (behind string, err error) {
	if w.sentinelUnsent(ctx) {
		return fmt.Sprintf("up to %d rows of the outbox are unsent", w.count), nil
	}
	unsent, err := w.keys(ctx)
	if err != nil {
		return "", err
	}
	if w.count > 0 {
		unsent = common(w.awaited, unsent)
	}
	if w.awaited, w.count = unsent, strings.Count(unsent, keyEnd); w.count == 0 {
		return "", nil
	}
	w.sentinel = keyAround(unsent, rand.IntN(len(unsent)))
	return fmt.Sprintf("%d rows of the outbox are unsent", w.count), nil
}

// sentinelUnsent only ever saves work. If the key's type has no equality, or cannot be read
// from text, the keys are compared in full each time.
func (w *outboxWait[R]) sentinelUnsent(ctx context.Context) (unsent bool) {
	if w.count >= longBacklog && !w.cannotProbe {
		w.cannotProbe = w.query(ctx, w.probeSQL, w.sentinel).Scan(&unsent) != nil
	}
	return unsent
}

// keyAround returns the key that the byte at i belongs to, or ends.
func keyAround(list string, i int) string {
	key, _, _ := strings.Cut(list[strings.LastIndex(list[:i], keyEnd)+1:], keyEnd)
	return key
}

// common returns the keys that are in both lists.
func common(a, b string) string {
	if len(b) < len(a) {
		a, b = b, a
	}
	inA := make(map[string]struct{}, strings.Count(a, keyEnd))
	for key := range strings.SplitAfterSeq(a, keyEnd) {
		inA[key] = struct{}{}
	}
	var both strings.Builder
	for key := range strings.SplitAfterSeq(b, keyEnd) {
		if _, ok := inA[key]; ok {
			both.WriteString(key)
		}
	}
	return both.String()
}
