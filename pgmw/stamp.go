package pgmw

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
)

// The counter's node id is new for each database and each run of a server, as a clock's is
// for each process. So stamps differ even where counters agree: in two databases, or after
// a failover has lost the last values.
const nodeSQL = `hashtextextended(current_database(), (date_part('epoch', pg_postmaster_start_time()) * 1e6)::bigint)`

const (
	tickSQL = `SELECT hence.tick($1::bigint, $2::bigint), ` + nodeSQL
	readSQL = `SELECT last_value, ` + nodeSQL + ` FROM hence.clock`
)

// Stamp returns the stamp of a transaction, to store with its outbox event. Call it with
// the transaction's own [Query], after the reads and writes that the event is about and
// before the commit. It takes one round trip, and needs [Schema].
//
// If one transaction writes after another's write, or has read it, its stamp is the
// greater, whatever the machines' clocks say. The stamp is also after all that clock had
// issued, and before all that it issues later. Each call returns a new one, so call Stamp
// once for each event if their order matters. Transactions do not wait for or abort each
// other through Stamp, at any isolation level.
//
// The stamp has the database's node id, and the signature and age that clock would send.
// Whoever may update the counter can therefore move a signing fleet, up to the limit.
//
// Roll the transaction back after an error. It wraps [hlc.ErrTooFarAhead] if clock is
// further ahead of the database server's wall clock than [hlc.WithMaxOffset] allows, or the
// counter that far ahead of this machine's. Give all writers the same limit: one with a
// greater limit can put the counter where the others refuse it. Stamp panics if clock is nil.
func Stamp[R Row](ctx context.Context, q Query[R], clock *hlc.Clock) (string, error) {
	adapt.RequireClock("pgmw.Stamp", clock)
	clock.Adapter().Follow(ctx)
	stamp, err := clock.Adapter().StampVia(func(now hlc.Timestamp, limit time.Duration) (hlc.Timestamp, error) {
		return scanCounter(q(ctx, tickSQL, now.UnixNano(), int64(limit)))
	})
	if err != nil {
		return "", explain("pgmw.Stamp", err, "SELECT, UPDATE")
	}
	return stamp, nil
}

// Receive orders clock after every stamped transaction whose writes the caller has read.
// Call it after the reads, on the same server, which may be a streaming replica. It takes
// one round trip, writes nothing, and needs [Schema]. A transaction that calls [Stamp]
// does not need it.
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
	case "25006": // read-only transaction
		remedy = "; stamp in a writing transaction on the primary, and call pgmw.Receive where you only read"
	case "ZH001": // raised by hence.tick
		return fmt.Errorf("%s: %w: %w; fix the time on whichever machine is wrong, and restart this process if it was this one, or raise hlc.WithMaxOffset on every node",
			fn, hlc.ErrTooFarAhead, err)
	}
	if errors.Is(err, hlc.ErrTooFarAhead) {
		remedy = "; that node is the database's counter, so if this machine is right, wait for that time, " +
			"or remove the stamps stored from it and run SELECT setval('hence.clock', 1)"
	}
	return fmt.Errorf("%s: %w%s", fn, err, remedy)
}
