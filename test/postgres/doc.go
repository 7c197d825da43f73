// Package postgres tests pgmw on a real primary, a streaming replica and PgBouncer, which
// it starts with scripts/postgres.sh. Without PostgreSQL's programs the tests skip.
package postgres
