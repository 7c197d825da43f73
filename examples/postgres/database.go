package main

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
)

type database struct{ primary, replica *pgxpool.Pool }

const tables = `
CREATE TABLE products (id text PRIMARY KEY, name text NOT NULL);
CREATE TABLE outbox (id bigserial PRIMARY KEY, product text NOT NULL, name text NOT NULL, stamp text NOT NULL);`

const (
	createView = `CREATE TABLE product_view (id text PRIMARY KEY, name text NOT NULL, hlc text COLLATE "C" NOT NULL)`
	keepNewest = `INSERT INTO product_view (id, name, hlc) VALUES ($1, $2, $3)
		ON CONFLICT (id) DO UPDATE SET name = excluded.name, hlc = excluded.hlc
		WHERE excluded.hlc > product_view.hlc`
)

// prepare creates the tables, and then makes the replica lag.
func (db database) prepare(ctx context.Context) error {
	if _, err := db.primary.Exec(ctx, henceSchema+tables+createView); err != nil {
		return err
	}
	if err := await(ctx, db.replica, `SELECT to_regclass('product_view') IS NOT NULL`); err != nil {
		return err
	}
	if _, err := db.replica.Exec(ctx, `ALTER SYSTEM SET recovery_min_apply_delay = '100ms'`); err != nil {
		return err
	}
	_, err := db.replica.Exec(ctx, `SELECT pg_reload_conf()`)
	return err
}

// await returns once condition selects true.
func await(ctx context.Context, db *pgxpool.Pool, condition string) error {
	for {
		var holds bool
		if err := db.QueryRow(ctx, condition).Scan(&holds); err != nil || holds {
			return err
		}
		time.Sleep(10 * time.Millisecond)
	}
}
