// Package pgmw orders writes in PostgreSQL, and lets a client read its own.
//
// Two processes that write one row exchange no message, so the later write can get the
// earlier timestamp. With [Schema] and one trigger, the database gives each write a version
// instead. [Stamp] and [Receive] order a process's clock after those versions.
//
// A [Router] sends reads to replicas that have the caller's writes. [OutboxStage] and
// [ReplicaStage] are stages for a [catchup.Gate]. These three do not need the schema.
//
// The package imports no driver. Each function takes the method that queries one row,
// from database/sql or from pgx: see [Query].
package pgmw
