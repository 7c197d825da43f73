package pgmw

import (
	"context"
	"errors"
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
