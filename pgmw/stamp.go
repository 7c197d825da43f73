package pgmw

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
)

// Both need only the counter and hence.tick, so a database may get the rest of Schema later.
const (
	// A transaction has no id until it writes or locks a row. The time $1 is ignored if it is over $2 ahead.
	tickSQL = `SELECT CASE WHEN txid_current_if_assigned() IS NULL THEN 0
	ELSE hence.tick(CASE WHEN $1::bigint - wall.ns > $2::bigint THEN wall.ns ELSE $1::bigint END, 9223372036854775807) END, ` + nodeSQL + `
	FROM (SELECT (date_part('epoch', statement_timestamp()) * 1e9)::bigint) AS wall (ns)`
	readSQL = `SELECT last_value, ` + nodeSQL + ` FROM hence.clock`
)

var errTooEarly = errors.New("the query ran on a pool, or in a transaction that has neither written nor locked a row, " +
	"so a later write could get an earlier stamp; add RETURNING hence.stamp($1) to the statement that writes, with clock.Now() as $1, " +
	"or call Stamp with the transaction's own method after its writes; code that only reads calls pgmw.Receive")

// Stamp returns a stamp for a transaction that has done its writes. It is what hence.stamp of
// [Schema] gives, but also moves clock past the result, and signs it if clock has keys. That
// takes one round trip. Pass the transaction's own [Query]: a pool is refused, and so is a
// transaction that has neither written nor locked a row.
//
// If one transaction writes after another's write, or has read it, its stamp is the greater,
// whatever the machines' clocks say. Transactions do not wait for or abort each other through Stamp.
//
// The stamp is also after all that clock had issued, and before all that it issues later. If
// clock and the database are further apart than [hlc.WithMaxOffset] allows, Stamp succeeds
// without that promise, and clock reports [hlc.Unordered]. Stamp panics if clock is nil.
func Stamp[R Row](ctx context.Context, q Query[R], clock *hlc.Clock) (string, error) {
	adapt.RequireClock("pgmw.Stamp", clock)
	clock.Adapter().Follow(ctx)
	stamp, err := clock.Adapter().StampVia(func(now hlc.Timestamp, limit time.Duration) (hlc.Timestamp, error) {
		counter, err := scanCounter(q(ctx, tickSQL, now.UnixNano(), int64(limit)))
		if err == nil && counter.UnixNano() == 0 {
			err = errTooEarly
		}
		return counter, err
	})
	if err != nil {
		return "", explain("pgmw.Stamp", err, "SELECT, UPDATE")
	}
	return stamp, nil
}

// Receive orders clock after every version and stamp of the writes that the caller has read.
// Call it after the reads, on the same server, which may be a streaming replica. It takes
// one round trip, writes nothing, and needs [Schema].
//
// The counter is taken as [hlc.Clock.Witness] takes a stored time, and the error wraps
// [hlc.ErrTooFarAhead] if it is past the limit. Receive panics if clock is nil.
func Receive[R Row](ctx context.Context, q Query[R], clock *hlc.Clock) error {
	adapt.RequireClock("pgmw.Receive", clock)
	counter, err := scanCounter(q(ctx, readSQL))
	if err == nil {
		_, err = clock.Witness(counter)
	}
	if err != nil {
		return explain("pgmw.Receive", err, "SELECT")
	}
	return nil
}

func scanCounter(row Row) (hlc.Timestamp, error) {
	var ns, node int64
	err := row.Scan(&ns, &node)
	return hlc.NewTimestamp(ns, hlc.NodeID(node)), err
}

// explain adds the remedy to an error of the function named fn, which needs the given
// privileges on the counter.
func explain(fn string, err error, privileges string) error {
	var remedy string
	switch sqlState(err) {
	case "3F000", "42P01", "42883": // no such schema, relation or function
		remedy = "; run the SQL in pgmw.Schema on this database"
	case "42501": // insufficient privilege
		remedy = "; as the role that ran pgmw.Schema, run: GRANT USAGE ON SCHEMA hence TO your_role; GRANT " + privileges + " ON hence.clock TO your_role"
	}
	if errors.Is(err, hlc.ErrTooFarAhead) {
		remedy = "; that node is the database's counter, so if this machine is right, wait for that time, " +
			"or remove the stamps stored from it and run SELECT setval('hence.clock', 1)"
	}
	return fmt.Errorf("%s: %w%s", fn, err, remedy)
}
