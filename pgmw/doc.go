// Package pgmw carries time through PostgreSQL.
//
// Two services that write one row exchange no message, so the later write can get the
// earlier timestamp. [Schema] gives the database one counter, [Stamp] exchanges time with
// it in each writing transaction, and [Receive] reads it. No table needs a column.
//
// [OutboxStage] and [ReplicaStage] are stages for a [catchup.Gate], with which a client
// reads its own writes. They do not need the counter.
//
// The package imports no driver. Each function takes the method that queries one row,
// from database/sql or from pgx: see [Query].
package pgmw
