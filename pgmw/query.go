package pgmw

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/hence/hence/hlc/catchup"
)

// Row is the result of a [Query], such as a *sql.Row or a pgx.Row.
type Row interface {
	Scan(dest ...any) error
}

// Query runs a statement that returns one row. Pass the QueryRowContext method of a
// database/sql DB, Conn or Tx, or the QueryRow method of a pgx pool, connection or
// transaction. R is inferred.
type Query[R Row] = func(ctx context.Context, sql string, args ...any) R

// sqlState returns PostgreSQL's code for err, or "" if the server did not send err.
// The errors of pgx and of lib/pq both have this method.
func sqlState(err error) string {
	var fromServer interface{ SQLState() string }
	if errors.As(err, &fromServer) {
		return fromServer.SQLState()
	}
	return ""
}

// onPrimary keeps pgpool from sending a SELECT to a standby.
const onPrimary = "/*NO LOAD BALANCE*/ "

// A setback is an error that may end by itself, as during a restart or a failover.
type setback struct{ error }

func (s setback) Unwrap() error { return s.error }

// queryError returns err as a setback, unless the server has refused the query for good.
func queryError(err error) error {
	// The classes are a lost connection, a conflict with recovery, a lack of resources, and a shutdown.
	if state := sqlState(err); err != nil && (len(state) < 2 || slices.Contains([]string{"08", "40", "53", "57"}, state[:2])) {
		return setback{err}
	}
	return err
}

// poll is the loop of the stage named fn. A setback only prolongs it.
func poll(ctx context.Context, fn string, check func(context.Context) (behind string, err error)) error {
	err := catchup.Poll(ctx, func(ctx context.Context) (string, error) {
		behind, err := check(ctx)
		if errors.As(err, new(setback)) && ctx.Err() == nil {
			return err.Error(), nil
		}
		return behind, err
	})
	if err != nil {
		return fmt.Errorf("%s: %w", fn, err)
	}
	return nil
}
